"""Every key in the store, and its format version. docs/internals/architecture.md describes what each holds."""

from typing import Literal, get_args

from swarmeda.spec.answers import Status

FORMAT = 3

QueueName = Literal["benchmarks", "experiments", "callbacks", "timers"]
QUEUES: tuple[QueueName, ...] = get_args(QueueName)

ETAG = "stamp"  # the field of a job's hash that every commit checks and replaces

PREFIX = "swarmeda:"
FORMAT_KEY = "swarmeda:format"
CHANGES = "swarmeda:changes"  # a channel
PROBE = "swarmeda:probe"  # never exists: trying to change it shows whether the store takes writes
BARRIER = "swarmeda:barrier"  # a replica that has a write to it has all earlier writes too
COUNTERS = "swarmeda:counters"
API_KEYS = "swarmeda:api-keys"
API_KEYS_USED = "swarmeda:api-keys:used"
WORKERS = "swarmeda:workers"
ENDED = "swarmeda:ended"
LAST_USED = "swarmeda:last-used"  # the ended jobs that are not in the archive
UNUSED_FILES = "swarmeda:unused-files"  # of the archive, by the time at which to delete them
INDEXED_OWNERS = "swarmeda:indexed-owners"  # whose jobs from older releases are in the index too
NOTIFICATIONS = "swarmeda:agenda:notifications"
OPEN_EXPERIMENTS = "swarmeda:open-experiments"
ENDED_EXPERIMENTS = "swarmeda:ended-experiments"


def job(job_id: str) -> str:
    return f"swarmeda:job:{job_id}"


def evaluations(job_id: str) -> str:
    return f"{job(job_id)}:evaluations"


def series(job_id: str) -> str:
    return f"{job(job_id)}:series"


def trace(job_id: str) -> str:
    return f"{job(job_id)}:trace"


def journal(job_id: str) -> str:
    return f"{job(job_id)}:journal"


def seen(job_id: str) -> str:
    return f"{job(job_id)}:seen"


def priority(job_id: str) -> str:
    return f"{job(job_id)}:priority"


def replies(job_id: str, volume: int) -> str:
    return f"{job(job_id)}:replies:{volume % 2}"


def lasting_of_job(job_id: str) -> list[str]:
    """What a backup and the archive keep."""
    parts = (job, evaluations, series, trace, journal, seen)
    return [*(part(job_id) for part in parts), replies(job_id, 0), replies(job_id, 1)]


def all_of_job(job_id: str) -> list[str]:
    return [*lasting_of_job(job_id), priority(job_id)]


def creation_reply(digest: str) -> str:
    return f"swarmeda:reply:{digest}"


def job_list(owner: str, status: str | None = None) -> str:
    return f"swarmeda:jobs:{owner}:{status or 'all'}"


def index(owner: str) -> str:
    return f"swarmeda:index:{owner}"


def experiment(experiment_id: str) -> str:
    return f"swarmeda:experiment:{experiment_id}"


def uncollected(experiment_id: str) -> str:
    return f"{experiment(experiment_id)}:uncollected"


def collected(experiment_id: str) -> str:
    return f"{experiment(experiment_id)}:collected"


def all_of_experiment(experiment_id: str) -> list[str]:
    return [part(experiment_id) for part in (experiment, uncollected, collected)]


def experiment_list(owner: str) -> str:
    return f"swarmeda:experiments:{owner}"


def scheduler(queue: QueueName) -> str:
    return f"swarmeda:agenda:{queue}"


def lists_of_job(owner: str) -> list[str]:
    """Every sorted set that may hold the id of one of this owner's jobs."""
    by_status = (job_list(owner, status) for status in (None, *get_args(Status)))
    return [*by_status, *map(scheduler, QUEUES), NOTIFICATIONS, ENDED, LAST_USED]


def queue_name(queue: QueueName) -> str:
    return f"swarmeda-{queue}"
