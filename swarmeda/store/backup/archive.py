"""The file: a line that names its version, the Redis commands that rebuild the store, and a SHA-256 of all that.

Plain commands, and not DUMP's payloads, because those do not pass between Redis and Valkey, or to an older release.
A command is the number of its words, their lengths, and the words. The last one is END, with a summary.
"""

import hashlib
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import IO

import orjson

from swarmeda.store import keys

VERSION = 1
WRITERS = {b"string": b"SET", b"hash": b"HSET", b"list": b"RPUSH", b"set": b"SADD", b"zset": b"ZADD"}
EXPIRE = b"PEXPIRE"
BLOCK_BYTES = 2**20

_END = b"END"
_DIGEST_BYTES = hashlib.sha256().digest_size

Command = Sequence[bytes]


class BackupError(Exception):
    """The message is one line and names the cure."""


@dataclass
class Summary:
    jobs: int = 0  # with the runs of experiments
    experiments: int = 0
    format: int = keys.FORMAT  # of the store. Its jobs may be in older ones


def encode(command: Command) -> bytes:
    return b"".join((struct.pack(f">{len(command) + 1}I", len(command), *map(len, command)), *command))


class ArchiveWriter:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._digest = file, hashlib.sha256()
        self.write(b"swarmeda backup %d\n" % VERSION)

    def write(self, data: bytes) -> None:
        self._digest.update(data)
        self._file.write(data)

    def finish(self, summary: Summary) -> None:
        self.write(encode((_END, orjson.dumps(asdict(summary)))))
        self._file.write(self._digest.digest())
        self._file.flush()


class ArchiveReader:
    """Checks the whole file as it is made, so one that exists can be restored."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._size = file.seek(0, 2) - _DIGEST_BYTES
        file.seek(0)
        if not (found := re.fullmatch(rb"swarmeda backup (\d+)\n", file.readline(32))):
            raise BackupError("it is not a backup: give a file that `swarmeda backup` wrote")
        if int(found[1]) > VERSION:
            raise BackupError(f"it is a backup of version {int(found[1])}, which is too new: upgrade swarmeda")
        self._start = file.tell()
        self._check_digest()
        try:
            self.summary = self._check_commands()
        except (struct.error, ValueError, TypeError):
            raise _damaged() from None
        if self.summary.format > keys.FORMAT:
            raise BackupError(f"it holds a store of format {self.summary.format}, which is too new: upgrade swarmeda")

    def commands(self) -> Iterator[Command]:
        return (command for command in self._all() if command[0] != _END)

    def _check_digest(self) -> None:
        digest = hashlib.sha256()
        self._file.seek(0)
        for at in range(0, self._size, BLOCK_BYTES):
            digest.update(self._file.read(min(BLOCK_BYTES, self._size - at)))
        if self._file.read() != digest.digest():
            raise _damaged()

    def _check_commands(self) -> Summary:
        for name, key, *_ in self._all():
            if name == _END and self._file.tell() == self._size:
                return Summary(**orjson.loads(key))
            if name not in (*WRITERS.values(), EXPIRE) or not key.startswith(keys.PREFIX.encode()):
                break
        raise _damaged()

    def _all(self) -> Iterator[Command]:
        self._file.seek(self._start)
        while self._file.tell() < self._size:
            [count] = struct.unpack(">I", self._file.read(4))
            yield [self._file.read(length) for length in struct.unpack(f">{count}I", self._file.read(4 * count))]


def _damaged() -> BackupError:
    return BackupError("the backup is cut short or damaged, and nothing was restored: use another copy")
