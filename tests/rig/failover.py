"""A primary and its replica, watched by three Sentinels."""

import contextlib

import redis

from tests.rig.api import until

_NAME = "main"
# Sentinel's own periods would make each failover take a quarter of a minute.
_HASTE = ("info-period", 500, "ping-period", 200, "publish-period", 300, "ask-period", 200, "tilt-period", 1000)


class ReplicatedStore:
    def __init__(self, rig):
        first = rig.store()
        self.servers = [first, rig.store(f"replicaof 127.0.0.1 {first.port}")]
        watch = (
            f"sentinel monitor {_NAME} 127.0.0.1 {first.port} 2",
            f"sentinel down-after-milliseconds {_NAME} 1000",
            f"sentinel failover-timeout {_NAME} 2000",
        )
        self.sentinels = [rig.store(*watch, sentinel=True) for _ in range(3)]
        for sentinel in self.sentinels:
            with contextlib.suppress(redis.ResponseError):  # before Redis 7
                sentinel.redis.execute_command("SENTINEL", "DEBUG", *_HASTE)
        hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in self.sentinels)
        self.url = f"redis+sentinel://{hosts}/{_NAME}/0"
        self.settle()

    @property
    def primary(self):
        port = self._views()[0]["port"]
        return next(server for server in self.servers if server.port == port)

    @property
    def replica(self):
        return self.servers[self.primary is self.servers[0]]

    def settle(self):
        """Waits until all agree on the primary, and its replica has caught up."""

        def is_settled():
            with contextlib.suppress(redis.RedisError):
                known = {
                    (view["port"], view["flags"], view["num-slaves"], view["num-other-sentinels"])
                    for view in self._views()
                }
                primary, replica = self.primary, self.replica.redis.info("replication")
                following = (replica.get("master_port"), replica.get("master_link_status"))
                return known == {(primary.port, "master", 1, 2)} and following == (primary.port, "up")

        until(is_settled, 120)

    def await_failover(self, old):
        until(lambda: self.primary is not old, 120)

    def switch_over(self):
        """As an operator does it, with the primary alive."""
        old = self.primary

        def has_moved():
            if self.primary is not old:
                return True
            # It may not yet know that the replica is fit, and it drops an order that a stalled replica is slow to obey.
            with contextlib.suppress(redis.ResponseError):
                self.sentinels[0].redis.execute_command("SENTINEL", "FAILOVER", _NAME)
            return False

        until(has_moved, 120)

    def _views(self):
        alive = (sentinel for sentinel in self.sentinels if sentinel.popen.poll() is None)
        return [sentinel.redis.sentinel_master(_NAME) for sentinel in alive]
