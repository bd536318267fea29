"""The one way in which anything durable is written: all of a list of commands, if some conditions still hold."""

from importlib.resources import files

from redis.commands.core import Script

from swarmeda.store import keys
from swarmeda.store.connection import Redis, check_format

Argument = str | bytes | int | float

MISSING = ""


def load_script(name: str) -> Script:
    """Run it with `script(keys, arguments, connection)`."""
    return Script(None, (files(__package__) / name).read_bytes())  # type: ignore[arg-type]


_COMMIT = load_script("commit.lua")


class Commit:
    """A full store refuses a script only at its first write, and lets deletions through. So a commit that begins by
    adding data is refused whole, and one that begins by deleting always works."""

    def __init__(self) -> None:
        self._conditions: list[Argument] = []
        self._commands: list[Argument] = []
        self._condition_count = 0

    def require(self, allowed: str | tuple[str, str], *command: Argument) -> None:
        """The command must give this answer, or one of these two."""
        first, second = (allowed, allowed) if isinstance(allowed, str) else allowed
        self._conditions += (first, second, len(command), *command)
        self._condition_count += 1

    def add(self, *command: Argument) -> None:
        self._commands += (len(command), *command)

    def apply(self, connection: Redis) -> bool:
        """False if a condition did not hold, and then nothing was written."""
        refusal = _COMMIT(
            [keys.FORMAT_KEY], [keys.FORMAT, self._condition_count, *self._conditions, *self._commands], connection
        )
        if refusal and refusal[0] == 0:
            check_format(refusal[1])
        return not refusal
