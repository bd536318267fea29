"""Why a job refuses. Bad input is a pydantic `ValidationError`, here as everywhere."""


class NotFoundError(Exception):
    """It does not exist, or it is another owner's."""


class ConflictError(Exception):
    """The request is well formed, but does not suit the job's kind or status."""
