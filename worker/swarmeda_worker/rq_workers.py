"""RQ's workers, adapted to our two kinds of work."""

import logging
import signal
import time

from rq import SimpleWorker, Worker
from rq.serializers import JSONSerializer
from rq.timeouts import TimerDeathPenalty
from rq.worker import BaseWorker, DequeueStrategy

from swarmeda.store.connection import TIMEOUT_SECONDS, connect
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda.store.keys import QueueName
from swarmeda.store.scheduler import wake_ups_of
from swarmeda.store.sentinels import names_sentinels
from swarmeda_worker.orphans import die_with_parent
from swarmeda_worker.runtime import runtime

log = logging.getLogger("swarmeda")

_RESTART_SECONDS = 0.5
# RQ waits for a task 15 seconds less than this, and only then notices that the store's machine is gone. It writes after
# each wait, so waits are short only where a failover is possible.
_WORKER_TTL_SECONDS = 30
_WORKER_TTL_SECONDS_WITH_FAILOVER = 18


class _Adapted(BaseWorker):
    max_connection_wait_time = 1.0  # RQ's own grows to a minute, which would delay recovery
    log_level = "WARNING"

    @property
    def connection_timeout(self) -> int:
        return self.dequeue_timeout + TIMEOUT_SECONDS

    def subscribe(self) -> None:
        """RQ's remote commands are of no use here, and their thread would make forking unsafe."""


class ForkingWorker(_Adapted, Worker):
    """For benchmarks. Each task runs in a fork, which frees its memory at the end, and whose crash harms no other."""

    def setup_work_horse_signals(self) -> None:
        super().setup_work_horse_signals()  # type: ignore[no-untyped-call]
        die_with_parent()

    def handle_warm_shutdown_request(self) -> None:
        runtime().stopping.set()

    def teardown(self) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # RQ's handler raises, and nothing would catch it from here on
        super().teardown()  # type: ignore[no-untyped-call]


class ThreadWorker(_Adapted, SimpleWorker):
    """For callbacks and timers, which mostly wait. Signals belong to the main thread."""

    death_penalty_class = TimerDeathPenalty
    log_level = "CRITICAL"  # during an outage, RQ would log every try

    def _install_signal_handlers(self) -> None:
        pass


def work_until_stopped(kind: type[_Adapted], *queues: QueueName) -> None:
    """An RQ worker quits when the store fails at a bad moment, so start another."""
    shared = runtime()
    ttl = _WORKER_TTL_SECONDS_WITH_FAILOVER if names_sentinels(shared.store.url) else _WORKER_TTL_SECONDS
    while not shared.stopping.is_set():
        connection = connect(shared.store.url)  # its own, because RQ changes the timeout
        try:
            shared.store.check()
            wake_ups = [wake_ups_of(queue, connection) for queue in queues]
            worker = kind(wake_ups, connection=connection, serializer=JSONSerializer, worker_ttl=ttl)
            worker.work(logging_level=kind.log_level, dequeue_strategy=DequeueStrategy.ROUND_ROBIN)
        except (RedisError, NewerFormatError) as error:
            log.debug("the store cannot be used: %s", error)
        finally:
            connection.connection_pool.close()
        if not shared.stopping.is_set():
            time.sleep(_RESTART_SECONDS)
