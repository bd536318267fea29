"""What the threads and forks of one worker process share. RQ tasks take only JSON, so they find it here."""

import functools
import threading
from dataclasses import dataclass, field

from swarmeda.config.settings import Settings, load_settings
from swarmeda.store import Store


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    store: Store
    callback_slots: threading.Semaphore  # one for each callback job that it may serve at once
    stopping: threading.Event = field(default_factory=threading.Event)  # start nothing new
    out_of_time: threading.Event = field(default_factory=threading.Event)  # give up what is in flight, too
    claims: set[str] = field(default_factory=set)  # the tokens that this process holds


@functools.cache
def runtime() -> Runtime:
    settings = load_settings()
    return Runtime(settings, Store(settings), threading.Semaphore(settings.callback_jobs))
