"""API keys with limited access: the request that makes one, and the answers about them."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from swarmeda.parsing.validation import Model, is_id, spelled
from swarmeda.spec.answers import Answer

Access = Literal["read", "evaluate", "write"]  # each includes those before it

MAX_JOBS_OF_KEY = 1000


def _check_job_id(text: str) -> str:
    if not is_id(text):
        raise ValueError("is not a job's id: copy it from GET /v1/jobs")
    return text


def _read_time(given: Any) -> datetime:
    try:
        moment = given if isinstance(given, datetime) else datetime.fromisoformat(given)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be a date or a time, such as 2030-01-31 or 2030-01-31T18:00:00Z") from None


class KeySpec(Model):
    name: str = Field(min_length=1, max_length=100, description="Who or what uses it. It is shown as `told_by`")
    access: Annotated[Access, spelled(Access)]
    jobs: list[Annotated[str, AfterValidator(_check_job_id)]] | None = Field(
        None, min_length=1, max_length=MAX_JOBS_OF_KEY, description="It reaches only these. By default, all jobs"
    )
    expires_at: Annotated[datetime, BeforeValidator(_read_time)] | None = Field(
        None, description="In UTC, unless it names a zone. By default, never"
    )


class KeyInfo(Answer):
    """An API key, without its secret.

    \f
    Example:
        print([key.name for key in client.keys()])
    """

    id: str
    name: str
    access: Access
    jobs: list[str] | None = Field(description="Null if it reaches all of the owner's jobs")
    created_at: datetime
    expires_at: datetime | None
    last_used_at: datetime | None = Field(description="Up to a minute behind; null if it was never used")


class NewKey(KeyInfo):
    """An API key that was just made, with its secret.

    \f
    Example:
        secret = client.create_key("dashboard", "read").key
    """

    key: str = Field(repr=False, description="Shown only here. The server keeps a hash of it")


class Me(Answer):
    """The API key in use.

    \f
    Example:
        print(client.me().owner)
    """

    owner: str
    name: str | None = Field(description="The owner's, for a key in SWARMEDA_API_KEYS; null on a server without keys")
    access: Access
    jobs: list[str] | None = Field(None, description="Null if it reaches all of the owner's jobs")
    manages_keys: bool = Field(False, description="Whether it may make, list and revoke keys")
