"""RQ's workers, fitted to our two kinds of work."""

import logging
import signal
import time

from rq import SimpleWorker, Worker
from rq.serializers import JSONSerializer
from rq.timeouts import TimerDeathPenalty
from rq.worker import BaseWorker, DequeueStrategy

from swarmeda.store.connection import TIMEOUT_SECONDS, connect
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda.store.keys import Lane
from swarmeda.store.scheduler import queue_of
from swarmeda.store.sentinels import names_sentinels
from swarmeda_worker.orphans import die_with_parent
from swarmeda_worker.runtime import runtime

log = logging.getLogger("swarmeda")

_RESTART_SECONDS = 0.5
# RQ waits for a job 15 seconds less than this, and only then notices that the store's machine has vanished. After each
# wait it writes, so they are short only where another machine would be ready.
_WORKER_TTL_SECONDS = 30
_WORKER_TTL_SECONDS_WITH_FAILOVER = 18


class _Fitted(BaseWorker):
    max_connection_wait_time = 1.0  # RQ's own grows to a minute, which would delay recovery
    log_level = "WARNING"

    @property
    def connection_timeout(self) -> int:
        return self.dequeue_timeout + TIMEOUT_SECONDS

    def subscribe(self) -> None:
        """RQ's remote commands are of no use here, and their thread would make forking unsafe."""


class ForkingWorker(_Fitted, Worker):
    """For benchmarks. Each turn runs in a fork, which returns its memory and may crash alone."""

    def setup_work_horse_signals(self) -> None:
        super().setup_work_horse_signals()  # type: ignore[no-untyped-call]
        die_with_parent()

    def handle_warm_shutdown_request(self) -> None:
        runtime().stopping.set()

    def teardown(self) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # RQ's handler raises, and nothing would catch it from here on
        super().teardown()  # type: ignore[no-untyped-call]


class ThreadWorker(_Fitted, SimpleWorker):
    """For callbacks and timers, which mostly wait. Signals belong to the main thread."""

    death_penalty_class = TimerDeathPenalty
    log_level = "CRITICAL"  # during an outage, each of the many threads would log every try

    def _install_signal_handlers(self) -> None:
        pass


def work_until_stopped(kind: type[_Fitted], *lanes: Lane) -> None:
    """An RQ worker quits when the store fails at a bad moment, so start another."""
    shared = runtime()
    ttl = _WORKER_TTL_SECONDS_WITH_FAILOVER if names_sentinels(shared.store.url) else _WORKER_TTL_SECONDS
    while not shared.stopping.is_set():
        connection = connect(shared.store.url)  # its own, because RQ changes the timeout
        try:
            shared.store.check()
            queues = [queue_of(lane, connection) for lane in lanes]
            worker = kind(queues, connection=connection, serializer=JSONSerializer, worker_ttl=ttl)
            worker.work(logging_level=kind.log_level, dequeue_strategy=DequeueStrategy.ROUND_ROBIN)
        except (RedisError, NewerFormatError) as error:
            log.debug("the store cannot be used: %s", error)
        finally:
            connection.connection_pool.close()
        if not shared.stopping.is_set():
            time.sleep(_RESTART_SECONDS)
