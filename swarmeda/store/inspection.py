"""Finds out whether a store can keep jobs safely."""

import contextlib
from typing import Any

from redis.exceptions import NoPermissionError, ResponseError

from swarmeda.store.connection import Redis

_CLUSTER = "the store is a Redis Cluster, which swarmeda does not support: use a single Redis or Valkey, or Sentinel"
_SENTINEL = "the store's URL leads to a Sentinel: write it as redis+sentinel://HOST:PORT,HOST:PORT/NAME/DB"


def unsupported_reason(connection: Redis) -> str | None:
    try:
        info = connection.info()
    except NoPermissionError:  # the check of permissions names it
        return None
    except ResponseError as error:
        if "cluster mode" in str(error):  # the URL names a database other than 0
            return _CLUSTER
        if "DB index is out of range" in str(error):  # as a cluster of Valkey says, too
            return "the store lacks the database in its URL: use /0. If it is a Redis Cluster, that is not supported"
        raise
    return {"cluster": _CLUSTER, "sentinel": _SENTINEL}.get(info.get("redis_mode") or info.get("server_mode"))


def durability_warnings(connection: Redis) -> list[str]:
    """Mostly from INFO, because managed stores and the documented ACL user deny CONFIG."""
    state: dict[str, Any] = connection.info()
    with contextlib.suppress(ResponseError):
        state |= connection.config_get("appendfsync")  # INFO does not have it
    warnings = []
    if (policy := state.get("maxmemory_policy", "noeviction")) != "noeviction":
        warnings.append(f"this store evicts data when it is full ({policy}): set maxmemory-policy noeviction")
    if evicted := state.get("evicted_keys"):
        warnings.append(f"this store has already evicted {evicted:,} keys, so jobs or their rows may be missing")
    if not state.get("aof_enabled", 1) or state.get("appendfsync", "always") != "always":
        warnings.append("a crash of this store can lose results: set appendonly yes and appendfsync always")
    return warnings
