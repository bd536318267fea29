"""When a failed request is sent again. The count is stored with the job, so it survives a worker's crash."""

from swarmeda.jobs.summary import timestamp
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.store.job import StoredJob

ANSWER_START_BYTES = 4096  # searched for secrets, before the text is cut to the length below
_QUOTED_CHARACTERS = 300
_FIRST_PAUSE_SECONDS = 0.5
_MAX_DOUBLINGS = 7  # a pause of about a minute


class DeliveryError(Exception):
    """The message completes a sentence that begins with "the callback". `answer` may hold secrets."""

    def __init__(self, message: str, retry: bool = False, retry_after: float = 0.0, answer: bytes = b"") -> None:
        super().__init__(message)
        self.retry = retry
        self.retry_after = retry_after
        self.answer = answer

    def pause(self, earlier_failures: int) -> float:
        return max(_FIRST_PAUSE_SECONDS * 2 ** min(earlier_failures, _MAX_DOUBLINGS), self.retry_after)


def record_failure(job: StoredJob, error: DeliveryError, attempt: int, objective: CallbackObjective) -> None:
    """Schedules the next try or fails the job, and shows which in the job's `callback`.

    `attempt` is the job's count of retries when the request was sent, so requests that fail together count once.
    """
    record, quoted = job.record, _quote(error.answer, objective)
    failures = max(record.retries, attempt + 1)
    if not error.retry:
        job.fail(f"the callback {error}{quoted}")
    elif attempt == record.retries >= objective.retries:
        job.fail(f"the callback {error}, on the last of {failures} tries{quoted}")
    else:
        record.retries += attempt == record.retries
        record.retry_at = max(record.retry_at, job.now + error.pause(attempt))
    next_try_at = None if record.ended else timestamp(record.retry_at)
    record.callback = {"failures": failures, "last_error": f"{error}{quoted}", "next_try_at": next_try_at}


def _quote(answer: bytes, objective: CallbackObjective) -> str:
    text = objective.without_secrets(answer[:ANSWER_START_BYTES].decode(errors="replace"))
    cut = "…" if len(text) > _QUOTED_CHARACTERS else ""
    text = "".join(character if character.isprintable() else " " for character in text[:_QUOTED_CHARACTERS])
    return f". Its answer was: {' '.join(text.split())}{cut}" if text.strip() else ""
