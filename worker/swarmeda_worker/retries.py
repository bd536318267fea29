"""When a failed request is sent again. The count lives in the job, so it outlasts turns and crashes."""

from swarmeda.store.job import StoredJob

_FIRST_PAUSE_SECONDS = 0.5
_MAX_DOUBLINGS = 7  # a pause of about a minute


class DeliveryError(Exception):
    """The message completes a sentence that begins with "the callback"."""

    def __init__(self, message: str, retry: bool = False, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry = retry
        self.retry_after = retry_after


def back_off(job: StoredJob, error: DeliveryError, attempt: int, allowed: int) -> str | None:
    """Schedule the next try, or return the cause if there is to be none.

    `attempt` is the job's count of retries when the request left, so requests that fail together count once.
    """
    record = job.record
    if not error.retry:
        return str(error)
    if attempt == record.retries:
        if attempt >= allowed:
            return f"{error}, on the last of {attempt + 1} tries"
        record.retries += 1
    pause = _FIRST_PAUSE_SECONDS * 2 ** min(attempt, _MAX_DOUBLINGS)
    record.retry_at = max(record.retry_at, job.now + max(pause, error.retry_after))
    return None
