"""What the threads and forks of one worker process share. RQ tasks take only JSON, so they find it here."""

import functools
import threading
from dataclasses import dataclass, field

from swarmeda.config.settings import Settings, load_settings
from swarmeda.store import Store
from swarmeda.store.keys import QueueName
from swarmeda_worker.process_pool import ProcessPool

THREAD_QUEUES: tuple[QueueName, ...] = ("timers", "callbacks")


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    store: Store
    pool: ProcessPool
    thread_slots: dict[QueueName, threading.Semaphore]  # for the queues whose jobs are each served by a thread
    stopping: threading.Event = field(default_factory=threading.Event)  # start nothing new
    out_of_time: threading.Event = field(default_factory=threading.Event)  # give up what is in flight, too
    claims: set[str] = field(default_factory=set)  # the tokens that this process holds


@functools.cache
def runtime() -> Runtime:
    settings = load_settings()
    slots = {queue: threading.Semaphore(settings.callback_jobs) for queue in THREAD_QUEUES}
    return Runtime(settings, Store(settings), ProcessPool(settings), slots)
