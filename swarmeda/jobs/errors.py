"""Why a job refuses. Bad input is a pydantic `ValidationError`, here as everywhere."""


class NotFoundError(Exception):
    """It does not exist, or it is another owner's."""


class ConflictError(Exception):
    """The request is well formed, but does not suit the job's kind or status."""


class SpaceChangedError(ConflictError):
    """The job's rows were written anew for another space after its spec was read."""

    def __str__(self) -> str:
        return "the job's space has just been changed: repeat the request"


class StaleVersionError(Exception):
    """Someone has edited it since the version that `If-Match` names."""


def check_version(what: str, current: int, expected: int | None) -> None:
    if expected not in (None, current):
        raise StaleVersionError(f"{what} is at version {current}, not {expected}: read it again, then repeat your edit")
