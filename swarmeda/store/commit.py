"""The one way in which anything durable is written: all of a list of commands, if some conditions still hold."""

import hashlib
from importlib.resources import files
from typing import Any

from redis.exceptions import NoScriptError

from swarmeda.store import keys
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.errors import UnconfirmedError

Argument = str | bytes | int | float

MISSING = ""

# What a commit may do, and the type of key that each command needs. Lua cannot undo, so the script checks types first.
COMMANDS = {
    **dict.fromkeys(("DEL", "UNLINK", "EXPIRE", "PEXPIRE", "SET", "PUBLISH"), "any"),
    **dict.fromkeys(("HSET", "HDEL", "HINCRBY", "HINCRBYFLOAT"), "hash"),
    **dict.fromkeys(("ZADD", "ZREM", "ZREMRANGEBYSCORE"), "zset"),
    **dict.fromkeys(("SADD", "SREM"), "set"),
    "RPUSH": "list",
}

_SCRIPT = (files(__package__) / "commit.lua").read_bytes()
_DIGEST = hashlib.sha1(_SCRIPT, usedforsecurity=False).hexdigest()
_MAX_WORDS = 7000  # in one command: Lua can unpack no more
_CONFIRM_MILLISECONDS = 2000  # less than the socket's timeout


class Commit:
    """A full store refuses a script only at its first write, and lets deletions through. So a commit that begins by
    adding data is refused whole, and one that begins by deleting always works."""

    def __init__(self) -> None:
        self._types: dict[Argument, str] = {keys.FORMAT_KEY: "any"}  # of every key that it touches
        self._conditions: list[Argument] = []
        self._commands: list[Argument] = []
        self._condition_count = 0

    def require(self, allowed: str | bytes | tuple[str, str], name: str, key: str, *rest: Argument) -> None:
        """The command must give this answer, or one of these two."""
        first, second = allowed if isinstance(allowed, tuple) else (allowed, allowed)
        self._types.setdefault(key, "any")  # a wrong type stops a condition before any write
        self._conditions += (first, second, len(rest) + 2, name, key, *rest)
        self._condition_count += 1

    def add(self, name: str, key: str, *rest: Argument) -> None:
        if len(rest) > _MAX_WORDS:
            raise ValueError(f"{name} has {len(rest):,} arguments: split it")
        if (kind := COMMANDS[name]) != "any":
            self._types[key] = kind
        elif name != "PUBLISH":  # a channel is no key
            for each in (key, *rest) if name in ("DEL", "UNLINK") else (key,):
                self._types.setdefault(each, kind)
        self._commands += (len(rest) + 2, name, key, *rest)

    def apply(self, connection: Redis, replicated: bool = True) -> bool:
        """False if a condition did not hold, and then nothing was written. What a failover may undo with no harm
        need not be `replicated`."""
        types, replicas = self._types, connection.connection_pool.replicas if replicated else 0
        head = (keys.FORMAT, " ".join(types.values()), self._condition_count)
        words = ("EVALSHA", _DIGEST, len(types), *types, *head, *self._conditions, *self._commands)
        try:
            refusal = _run(connection, words, replicas)
        except NoScriptError:
            refusal = _run(connection, ("EVAL", _SCRIPT, *words[2:]), replicas)
        if refusal and refusal[0] == 0:
            check_format(refusal[1])
        return not refusal


def confirm(connection: Redis, answer: str | bytes, name: str, key: str, *rest: Argument) -> bool:
    """Whether what was just read still holds and has reached the replicas, where the settings ask for any.

    A repeated request finds its own earlier commit and writes nothing, yet that commit may be one that no replica got.
    """
    if not connection.connection_pool.replicas:
        return True
    barrier = Commit()
    barrier.require(answer, name, key, *rest)
    barrier.add("SET", keys.BARRIER, "")
    return barrier.apply(connection)


def _run(connection: Redis, words: tuple[Argument, ...], replicas: int) -> Any:
    if not replicas:
        return connection.execute_command(*words)
    both = connection.pipeline(transaction=False)  # WAIT speaks only of its own connection's writes
    refusal, confirmed = both.execute_command(*words).wait(replicas, _CONFIRM_MILLISECONDS).execute(False)
    for answer in (refusal, confirmed):
        if isinstance(answer, Exception):  # raised here, because the pipeline would quote the command, with its secrets
            raise answer
    if not refusal and confirmed < replicas:
        connection.connection_pool.reconnect()  # they may have left it for a new primary
        raise UnconfirmedError(f"the write has reached {confirmed} of the {replicas} replicas in SWARMEDA_REPLICAS")
    return refusal
