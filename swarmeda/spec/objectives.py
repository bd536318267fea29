"""The three ways in which a job's points get their values."""

import re
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator

from swarmeda.parsing.validation import Integer, Model, Number, refuse, tagged
from swarmeda.spec.benchmark import BenchmarkObjective

MAX_LEASE_SECONDS = 30 * 86_400
DEFAULT_LEASE_SECONDS = 3600

_HEADER_NAME = re.compile(r"[-!#$%&'*+.^_`|~0-9A-Za-z]+")
_HEADER_VALUE = re.compile(r"([!-~]([ -~]*[!-~])?)?")
_OUR_HEADERS = {"host", "content-length", "content-type", "transfer-encoding", "connection", "accept-encoding"}


def _check_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable()
    except ValueError:
        valid = False
    if not valid or " " in url:
        raise ValueError("must be an http or https URL, such as http://127.0.0.1:9000/evaluate")
    if parts.username is not None:
        raise ValueError("must not hold a user name or password, because it is shown with the job: use headers")
    return url


Url = Annotated[str, Field(max_length=2048), AfterValidator(_check_url)]


class LeasedObjective(Model):
    max_leases: Integer = Field(
        5, ge=1, le=1_000_000, description="A trial whose lease runs out this often is recorded as failed"
    )


class ExternalObjective(LeasedObjective):
    """Clients ask for points and tell their values."""

    type: Literal["external"]


class CallbackObjective(LeasedObjective):
    """A worker posts points to a URL."""

    type: Literal["callback"]
    url: Url
    batch_size: Integer = Field(1, ge=1, le=10_000, description="Points per request")
    concurrency: Integer | None = Field(None, ge=1, le=256, description="Requests at once; by default `parallelism`")
    timeout_seconds: Number = Field(60, gt=0, le=86_400, description="For one request, from start to end")
    retries: Integer = Field(6, ge=0, le=10_000, description="In a row, after which the job fails")
    lease_seconds: Number = Field(
        DEFAULT_LEASE_SECONDS, gt=0, le=MAX_LEASE_SECONDS, description="How long results may take after a 202"
    )
    headers: dict[str, str] = Field({}, exclude=True, repr=False, description="Sent with each request; never shown")
    secret: str | None = Field(
        None, min_length=1, exclude=True, repr=False, description="Signs requests as Standard Webhooks; never shown"
    )

    @field_validator("headers")
    @classmethod
    def _check_headers(cls, headers: dict[str, str]) -> dict[str, str]:
        for name, text in headers.items():
            if not _HEADER_NAME.fullmatch(name):
                raise ValueError("holds an invalid header name: use letters, digits and dashes")
            if name.lower() in _OUR_HEADERS or name.lower().startswith("webhook-"):
                refuse((name,), "is set by swarmeda: remove it")
            if not _HEADER_VALUE.fullmatch(text):
                refuse((name,), "must be one line of ASCII, with no space at either end")
        return headers

    @field_validator("secret")
    @classmethod
    def _check_secret(cls, secret: str | None) -> str | None:
        base64 = r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=?|[A-Za-z0-9+/]{2}(==)?)"
        if secret and secret.startswith("whsec_") and not re.fullmatch(base64, secret.removeprefix("whsec_")):
            raise ValueError("must go on in base64 after whsec_")
        return secret

    def secrets(self) -> dict[str, Any]:
        return {"headers": self.headers, "secret": self.secret}

    def without_secrets(self, text: str) -> str:
        """For a message that may quote the callback's answer, which may in turn echo what it was sent."""
        values = [value for value in (self.secret, *self.headers.values()) if value]
        tokens = [value.split()[-1] for value in values if " " in value.strip()]  # as after "Bearer"
        for secret in (each for each in values + tokens if len(each) > 3):  # a shorter one would garble every number
            # Quotes are cut short, so look for the beginning too.
            text = re.sub(re.escape(secret) if len(secret) < 16 else rf"{re.escape(secret[:16])}[^\s'\"]*", "***", text)
        return text


Objective = Annotated[
    BenchmarkObjective | CallbackObjective | ExternalObjective,
    tagged(BenchmarkObjective, CallbackObjective, ExternalObjective),
]
