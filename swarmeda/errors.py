"""The exceptions that the public Python interface raises."""

import contextlib
from collections.abc import Iterator, Sequence


class SwarmedaError(Exception):
    """The base class of swarmeda's exceptions.

    Example:
        try:
            job.wait(timeout=0)
        except swarmeda.SwarmedaError as error:
            print(error)
    """


class SpecError(SwarmedaError, ValueError):
    """The arguments do not make a valid job or request. The message names each field that is wrong.

    Example:
        try:
            swarmeda.minimize(sum, bounds=[(1, 0)])
        except swarmeda.SpecError as error:
            print(error)
    """


class UnreachableError(SwarmedaError):
    """The server, or its store, did not answer within the client's `retry_seconds`.

    Example:
        try:
            job.info()
        except swarmeda.UnreachableError:
            print("try again later")
    """


class JobFailedError(SwarmedaError):
    """The job that `wait` or `optimize` followed has ended as `failed`. The message holds the cause.

    Example:
        try:
            job.wait(timeout=0)
        except swarmeda.JobFailedError as error:
            print(error)
    """


class ApiError(SwarmedaError):
    """The server refused a request.

    Attributes:
        status: The HTTP status, such as 403 if the key lacks access, or 412 if `if_match` is out of date.
        errors: A dict with a `pointer` and a `detail` for each field that is wrong.

    Example:
        try:
            job.resume()
        except swarmeda.ApiError as error:
            print(error.status, error)
    """

    def __init__(self, detail: str, status: int = 0, errors: Sequence[dict[str, str]] = ()) -> None:
        super().__init__(detail)
        self.status = status
        self.errors = list(errors)


class NotFoundError(ApiError):
    """Status 404: the job does not exist, or your key cannot reach it.

    Example:
        try:
            client.job("no-such-job")
        except swarmeda.NotFoundError as error:
            print(error)
    """


class InvalidRequestError(ApiError, SpecError):
    """Status 422. It is also a `SpecError`, so one handler works for `minimize` and for the client.

    Example:
        try:
            job.ask(count=0)
        except swarmeda.InvalidRequestError as error:
            print(error.errors)
    """


@contextlib.contextmanager
def needs_extra(extra: str, feature: str) -> Iterator[None]:
    """Wrap the import of an optional package in this. The extra must have the package's name."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != extra:
            raise
        text = f"{feature} needs {extra}: install the extra, with pip install 'swarmeda[{extra}]'"
        raise ModuleNotFoundError(text, name=extra) from None
