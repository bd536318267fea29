"""Finds out what the store's user may not do, and changes nothing."""

from redis.exceptions import NoPermissionError, ResponseError

from swarmeda.store import keys
from swarmeda.store.connection import Redis

# The commands that commits use, and one of each other kind in use, by how many arguments follow the key.
_ARGUMENTS = {
    0: "GET DEL UNLINK EXISTS TYPE HGETALL",
    1: "SET EXPIRE PEXPIRE HGET HMGET HEXISTS HDEL ZREM ZSCORE SADD SREM SISMEMBER SMISMEMBER RPUSH",
    2: "HSET HINCRBY HINCRBYFLOAT ZADD ZREMRANGEBYSCORE ZRANGEBYSCORE ZRANGEBYLEX ZREVRANGEBYLEX LRANGE",
}
_NEEDED = {
    "the keys swarmeda:*": ("GET", keys.PROBE),
    "the keys rq:*": ("GET", "rq:probe"),
    **{name: (name, keys.PROBE, *"1" * count) for count, names in _ARGUMENTS.items() for name in names.split()},
    **{name: (name, "return", 0) for name in ("EVAL", "EVALSHA")},
    "TIME": ("TIME",),
    "INFO": ("INFO",),
    "BLPOP": ("BLPOP", "rq:probe", 1),
}


def missing_permissions(connection: Redis) -> list[str]:
    needed = _NEEDED | ({"WAIT": ("WAIT", 0, 1)} if connection.connection_pool.replicas else {})
    missing = _refused(connection, needed)
    on_keys = [name for name in missing if name.startswith("the keys")]
    return on_keys or missing  # without its keys, every command is refused


def may_announce(connection: Redis) -> bool:
    return not _refused(connection, {"PUBLISH": ("PUBLISH", keys.CHANGES, "")})


def _refused(connection: Redis, commands: dict[str, tuple[str | int, ...]]) -> list[str]:
    """Redis checks a command against the ACL as it queues it, so a transaction that is discarded runs nothing."""
    link, refused = connection.connection_pool.get_connection(), []
    try:
        link.send_command("MULTI")
        try:
            link.read_response()
        except NoPermissionError:
            return ["MULTI"]
        for name, words in commands.items():
            link.send_command(*words)
            try:
                link.read_response()
            except ResponseError as error:
                if isinstance(error, NoPermissionError):
                    refused.append(name)
        return refused
    finally:
        link.disconnect()  # which discards it
        connection.connection_pool.release(link)
