"""The three ways in which a job's points get their values."""

import json
import re
from typing import Annotated, Any, Literal, Self, TypeVar
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from swarmeda.parsing.validation import Integer, Model, Number, refuse, spelled, tagged
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.metrics import MetricName
from swarmeda.spec.outcomes import Outcome

AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)

MAX_LEASE_SECONDS = 30 * 86_400
DEFAULT_LEASE_SECONDS = 3600
_MAX_CONCURRENCY = 256
_MAX_TIMEOUT_SECONDS = 86_400
_MAX_RETRIES = 10_000

_BASE64 = re.compile(r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=?|[A-Za-z0-9+/]{2}(==)?)")
_JSON_POINTER = re.compile(r"(/([^/~]|~[01])*)*")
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


def is_secret(text: str) -> bool:
    return _BASE64.fullmatch(text.removeprefix("whsec_")) is not None


def _check_secret(secret: str) -> str:
    if not is_secret(secret):
        raise ValueError("must be whsec_ and then random bytes in base64, as from `openssl rand -base64 32`")
    return secret


def _check_headers(headers: dict[str, str]) -> dict[str, str]:
    for name, text in headers.items():
        if not _HEADER_NAME.fullmatch(name):
            raise ValueError("holds an invalid header name: use letters, digits and dashes")
        if name.lower() in _OUR_HEADERS or name.lower().startswith("webhook-"):
            refuse((name,), "is set by swarmeda: remove it")
        if not _HEADER_VALUE.fullmatch(text):
            refuse((name,), "must be one line of ASCII, with no space at either end")
    return headers


def _check_pointer(pointer: str) -> str:
    if not _JSON_POINTER.fullmatch(pointer):
        raise ValueError("must be a JSON Pointer, such as /outputs/power or /rows/0")
    return pointer


def _check_json(item: Any) -> Any:
    try:
        json.dumps(item, allow_nan=False)
    except (TypeError, ValueError):
        raise ValueError("must be plain JSON, with no NaN or Infinity") from None
    return item


def _name_the_value(response: Any) -> Any:
    return {"value": response} if isinstance(response, str) else response


Url = Annotated[str, Field(max_length=2048), AfterValidator(_check_url)]
Secret = Annotated[str, AfterValidator(_check_secret)]
Headers = Annotated[dict[str, str], AfterValidator(_check_headers)]
Method = Literal["POST", "PUT", "GET"]
Pointer = Annotated[str, Field(max_length=1000), AfterValidator(_check_pointer)]
Pointers = Annotated[
    dict[MetricName, Pointer],
    Field(min_length=1),
    BeforeValidator(_name_the_value, json_schema_input_type=dict[str, str] | str),
]


class LeasedObjective(Model):
    max_leases: Integer = Field(
        5, ge=1, le=1_000_000, description="A trial whose lease runs out this often is recorded as failed"
    )


class ExternalObjective(LeasedObjective):
    """Clients ask for points and tell their values."""

    type: Literal["external"]


class CallbackChange(Model):
    """What is left out stays. A `url` of another origin drops `headers` and `secret`, unless they are sent again."""

    type: Literal["callback"] = "callback"
    url: Url | None = None
    request: Annotated[Any, AfterValidator(_check_json)] = Field(None, description="For a callback that has one")
    headers: Headers | None = Field(None, repr=False, description="Replaces all headers; null removes them")
    secret: Secret | None = Field(None, repr=False, description="Null removes it")
    concurrency: Integer | None = Field(None, ge=1, le=_MAX_CONCURRENCY)
    timeout_seconds: Number | None = Field(None, gt=0, le=_MAX_TIMEOUT_SECONDS)
    lease_seconds: Number | None = Field(None, gt=0, le=MAX_LEASE_SECONDS)
    retries: Integer | None = Field(None, ge=0, le=_MAX_RETRIES)


class CallbackObjective(LeasedObjective):
    """A worker sends points to a URL."""

    type: Literal["callback"]
    url: Url = Field(description="`{name}` in its path or query becomes that parameter")
    method: Annotated[Method, spelled(Method)] = "POST"
    request: Annotated[Any, AfterValidator(_check_json)] = Field(
        None, description="The JSON body for one trial. `{name}` in its strings becomes that parameter"
    )
    response: Pointers | None = Field(None, description="A JSON Pointer into the answer for `value` or each metric")
    batch_size: Integer = Field(1, ge=1, le=10_000, description="Points per request")
    concurrency: Integer | None = Field(
        None, ge=1, le=_MAX_CONCURRENCY, description="Requests at once; by default `parallelism`"
    )
    timeout_seconds: Number = Field(60, gt=0, le=_MAX_TIMEOUT_SECONDS, description="For one request, from start to end")
    retries: Integer = Field(6, ge=0, le=_MAX_RETRIES, description="In a row, after which the job fails")
    lease_seconds: Number = Field(
        DEFAULT_LEASE_SECONDS, gt=0, le=MAX_LEASE_SECONDS, description="How long results may take after a 202"
    )
    headers: Headers = Field({}, exclude=True, repr=False, description="Sent with each request; never shown")
    secret: Secret | None = Field(
        None, exclude=True, repr=False, description="Signs requests as Standard Webhooks; never shown"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method == "GET" and self.request is not None:
            refuse(("request",), "does not go with GET, which has no body: put {name} in the url, or use POST")
        if self.batch_size > 1 and (self.response or not self.sends_trials):
            refuse(("batch_size",), "must be 1 with `request`, `response` or GET: raise `concurrency` instead")
        return self

    @property
    def sends_trials(self) -> bool:
        """Whether the body is swarmeda's own `{"job", "trials"}`."""
        return self.request is None and self.method != "GET"

    def with_change(self, change: CallbackChange) -> Self:
        fields = change.model_dump(exclude_none=True)
        if change.request is not None and self.request is None:
            refuse(("objective", "request"), "can only replace a `request`, and this callback has none: post a new job")
        has_moved = _origin(change.url or self.url) != _origin(self.url)
        for name, empty in (("headers", dict[str, str]()), ("secret", None)):
            if has_moved or name in change.model_fields_set:
                fields.setdefault(name, empty)
        return self.model_copy(update=fields)

    def secrets(self) -> dict[str, Any]:
        return {"headers": self.headers, "secret": self.secret}

    def mask_result(self, result: AnyOutcome) -> AnyOutcome:
        fields = {name: given for name in ("error", "notes", "attributes") if (given := getattr(result, name))}
        masked = {name: self.without_secrets(given) for name, given in fields.items()}
        return result.model_copy(update=masked) if masked else result

    def without_secrets(self, item: Any) -> Any:
        """Masks them in a text or a JSON value from the callback, which may echo the headers that it was sent."""
        if isinstance(item, dict):
            return {self.without_secrets(key): self.without_secrets(part) for key, part in item.items()}
        if isinstance(item, list):
            return [self.without_secrets(part) for part in item]
        if not isinstance(item, str):
            return item
        values = [value for value in (self.secret, *self.headers.values()) if value]
        tokens = [value.split()[-1] for value in values if " " in value]  # as after "Bearer"
        for secret in (each for each in values + tokens if len(each) > 3):  # a shorter one would garble every number
            item = re.sub(_pattern_of(secret), "***", item)
        return item


def _pattern_of(secret: str) -> str:
    """Also matches it with backslash escapes, as in JSON, and a long one that a quotation has cut short."""
    start, rest = ([rf"\\?{re.escape(character)}" for character in part] for part in (secret[:16], secret[16:]))
    return "".join(start) + (rf"(?:{''.join(rest)}|[^\s'\"]*)" if rest else "")


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


Objective = Annotated[
    BenchmarkObjective | CallbackObjective | ExternalObjective,
    tagged(BenchmarkObjective, CallbackObjective, ExternalObjective),
]
