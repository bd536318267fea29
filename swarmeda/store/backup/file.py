"""The form of a backup, an archived job and an export: a line that names its kind and version, Redis commands, and a
SHA-256 of all that.

They are plain commands, because the payloads of DUMP do not pass between Redis and Valkey, or to an older release.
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

WRITERS = {b"string": b"SET", b"hash": b"HSET", b"list": b"RPUSH", b"set": b"SADD", b"zset": b"ZADD"}
EXPIRE = b"PEXPIRE"
ARCHIVED = b"ARCHIVED"  # not for Redis: a job's key, its token, and the next block of its file. An empty block ends it
BLOCK_BYTES = 2**20

_END = b"END"
_DIGEST_BYTES = hashlib.sha256().digest_size

Command = Sequence[bytes]


class BackupError(Exception):
    """The message is one line, and says what to do."""


@dataclass(frozen=True)
class Kind:
    name: str
    version: int
    key_prefix: bytes
    source: str  # what writes such files


BACKUP = Kind("backup", 2, keys.PREFIX.encode(), "`swarmeda backup`")  # version 2 added ARCHIVED
JOB = Kind("job", 1, b"", "`swarmeda export` or GET /v1/jobs/{id}/export")


@dataclass
class Summary:
    jobs: int = 0  # with the runs of experiments
    experiments: int = 0
    format: int = keys.FORMAT  # of the store. Its jobs may be in older ones


def encode(command: Command) -> bytes:
    return b"".join((struct.pack(f">{len(command) + 1}I", len(command), *map(len, command)), *command))


class FileWriter:
    def __init__(self, file: IO[bytes], kind: Kind = BACKUP) -> None:
        self._file, self._digest = file, hashlib.sha256()
        self.write(f"swarmeda {kind.name} {kind.version}\n".encode())

    def write(self, data: bytes) -> None:
        self._digest.update(data)
        self._file.write(data)

    def finish(self, summary: Summary) -> None:
        self.write(encode((_END, orjson.dumps(asdict(summary)))))
        self._file.write(self._digest.digest())
        self._file.flush()


class FileReader:
    """The constructor checks the whole file, so nothing of a damaged one is ever used."""

    def __init__(self, file: IO[bytes], kind: Kind = BACKUP) -> None:
        self._file, self._kind = file, kind
        self._end = _read_first_line(file, kind)
        self._start = file.tell()
        self._check_digest()
        try:
            self.summary = self._check_commands()
            is_too_new = self.summary.format > keys.FORMAT
        except (ValueError, TypeError):
            raise _damaged() from None
        if is_too_new:
            raise BackupError(f"the file is of format {self.summary.format}, which is too new: upgrade swarmeda")

    def commands(self) -> Iterator[Command]:
        return (command for command in self._all() if command[0] != _END)

    def _check_digest(self) -> None:
        digest = hashlib.sha256()
        self._file.seek(0)
        for at in range(0, self._end, BLOCK_BYTES):
            digest.update(self._file.read(min(BLOCK_BYTES, self._end - at)))
        if self._file.read() != digest.digest():
            raise _damaged()

    def _check_commands(self) -> Summary:
        for name, key, *_ in self._all():
            if name == _END and self._file.tell() == self._end:
                return Summary(**orjson.loads(key))
            if name not in (*WRITERS.values(), EXPIRE, ARCHIVED) or not key.startswith(self._kind.key_prefix):
                break
        raise _damaged()

    def _all(self) -> Iterator[Command]:
        self._file.seek(self._start)
        while self._file.tell() < self._end:
            yield _read_command(self._file, self._end)


def first_command(file: IO[bytes], kind: Kind) -> Command:
    """Without checking the rest of the file."""
    return _read_command(file, _read_first_line(file, kind))


def _read_first_line(file: IO[bytes], kind: Kind) -> int:
    """Returns the offset at which the commands end."""
    end = file.seek(0, 2) - _DIGEST_BYTES
    file.seek(0)
    found = re.fullmatch(rb"swarmeda (backup|job) (\d+)\n", file.readline(32))
    if not found or found[1].decode() != kind.name:
        what = f"a swarmeda {found[1].decode()}, and not a" if found else "not a swarmeda"
        raise BackupError(f"the file is {what} {kind.name}: give one that {kind.source} wrote")
    if int(found[2]) > kind.version:
        raise BackupError(f"the file is of version {int(found[2])}, which is too new: upgrade swarmeda")
    return end


def _read_command(file: IO[bytes], end: int) -> Command:
    def numbers(count: int) -> tuple[int, ...]:
        if file.tell() + 4 * count > end:
            raise _damaged()
        return struct.unpack(f">{count}I", file.read(4 * count))

    lengths = numbers(*numbers(1))
    if len(lengths) < 2 or file.tell() + sum(lengths) > end:
        raise _damaged()
    return [file.read(length) for length in lengths]


def _damaged() -> BackupError:
    return BackupError("the file is cut short or damaged: use another copy")
