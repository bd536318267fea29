"""One process's way in to the store."""

from swarmeda.config.settings import Settings
from swarmeda.store import keys
from swarmeda.store.api_keys import ApiKeys
from swarmeda.store.archive.moving import Archive
from swarmeda.store.connection import check_format, connect
from swarmeda.store.errors import RedisError, is_full
from swarmeda.store.experiments.catalogue import Experiments
from swarmeda.store.experiments.collector import Collector
from swarmeda.store.jobs import Jobs
from swarmeda.store.scheduler import Scheduler
from swarmeda.store.writer import Writer


class Store:
    """Safe to share between threads. It connects on first use."""

    def __init__(self, settings: Settings) -> None:
        assert settings.redis_url
        self.url = settings.redis_url
        self.redis = connect(self.url, settings.replicas)
        self.scheduler = Scheduler(self.redis, settings.recovery_seconds)
        self.writer = Writer(self.redis, self.scheduler, settings.max_job_bytes)
        self.archive = Archive(self.redis, settings.archive, settings.archive_days)
        self.jobs = Jobs(self.redis, self.writer, self.archive)
        self.api_keys = ApiKeys(self.redis)
        self.experiments = Experiments(self.redis, self.writer, self.jobs)
        self.collector = Collector(self.redis, self.writer, self.jobs, self.experiments)

    def check(self) -> None:
        """Raises unless the store answers and is in a format that this release reads."""
        check_format(self.redis.get(keys.FORMAT_KEY))

    def is_full(self) -> bool:
        """Whether it refuses writes for lack of memory or disk. Raises if it refuses them for another reason."""
        try:
            self.redis.set(keys.PROBE, "", xx=True)
        except RedisError as error:
            if is_full(error):
                return True
            raise
        return False

    def close(self) -> None:
        self.redis.connection_pool.close()
