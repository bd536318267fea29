"""The exceptions that the public Python interface raises."""

import contextlib
from collections.abc import Iterator, Sequence


class SwarmedaError(Exception):
    """The root of them all."""


class SpecError(SwarmedaError, ValueError):
    """The arguments do not make a valid job or request."""


class UnreachableError(SwarmedaError):
    """The server, or its store, did not answer, and the retries ran out."""


class JobFailedError(SwarmedaError):
    """The job that was waited for ended as `failed`. The message holds the cause."""


class ApiError(SwarmedaError):
    """The server refused a request. `errors` holds a `pointer` and a `detail` for each field at fault."""

    def __init__(self, detail: str, status: int = 0, errors: Sequence[dict[str, str]] = ()) -> None:
        super().__init__(detail)
        self.status = status
        self.errors = list(errors)


class NotFoundError(ApiError):
    """404: it does not exist, or it is another owner's."""


class InvalidRequestError(ApiError, SpecError):
    """422. It is a `SpecError`, so one handler serves `minimize` and the client."""


@contextlib.contextmanager
def needs_extra(extra: str, feature: str) -> Iterator[None]:
    """Around the import of a package that has an extra of its own name."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != extra:
            raise
        text = f"{feature} needs {extra}: install the extra, with pip install 'swarmeda[{extra}]'"
        raise ModuleNotFoundError(text, name=extra) from None
