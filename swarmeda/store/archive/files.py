"""The archive's folder, with a file for each job.

A file is written once and never changed. It has the form of a backup, and its keys are relative to the job's hash.
Its first command holds the job's record, spec and notes, so that a list of jobs reads no more than that.
"""

import contextlib
import functools
import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from swarmeda.jobs.errors import ConflictError
from swarmeda.store import keys
from swarmeda.store.backup.file import JOB, BackupError, FileReader, first_command
from swarmeda.store.connection import Redis

_BINARY = getattr(os, "O_BINARY", 0)  # on Windows


class ArchiveError(ConflictError):
    """An archived job's file cannot be read."""


def use_folder(connection: Redis, folder: Path | None) -> None:
    """The folder travels with the connection, so whatever can read the store can also read its archive."""
    connection.archive_folder = folder


def folder_of(connection: Redis) -> Path | None:
    return getattr(connection, "archive_folder", None)


def file_name(job_id: str, token: bytes) -> str:
    """Each time that a job is archived it gets a new token, which the job's field "archived" holds."""
    return f"{job_id}.{token.decode()}.swarmeda"


def path_in(folder: Path, name: str) -> Path:
    return folder / name.partition(".")[0][-2:] / name  # 256 subfolders, so that none grows very large


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[IO[bytes]]:
    """For its owner alone, since it holds a job's secrets. It is on the disk, and whole, when the block ends."""
    path.parent.parent.mkdir(0o700, parents=True, exist_ok=True)
    path.parent.mkdir(0o700, exist_ok=True)
    draft = draft_of(path)
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | _BINARY, 0o600), "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    for folder in path.parents[:3] if os.name == "posix" else ():  # or a crash could lose the new names
        with contextlib.suppress(PermissionError):  # the archive's parent need not be ours
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def draft_of(path: Path) -> Path:
    return path.with_suffix(".draft")


@contextlib.contextmanager
def open_file(connection: Redis, job_id: str, token: bytes) -> Iterator[IO[bytes]]:
    if (folder := folder_of(connection)) is None:
        raise ArchiveError(f"job {job_id} is in the archive: set SWARMEDA_ARCHIVE to that folder for every process")
    name = file_name(job_id, token)
    try:
        with path_in(folder, name).open("rb") as file:
            yield file
    except (OSError, BackupError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise ArchiveError(
            f"job {job_id} is in the archive, and its file {name} cannot be read ({cause}): "
            "check that SWARMEDA_ARCHIVE names the same folder for every process"
        ) from None


def read_head(connection: Redis, job_id: str, token: bytes) -> dict[bytes, bytes]:
    with open_file(connection, job_id, token) as file:
        _, _, *words = first_command(file, JOB)
    return dict(zip(words[::2], words[1::2], strict=True))


class ChunksInFile:
    """What `reading.Chunks` asks of a sorted set in Redis, answered from a file."""

    def __init__(self, connection: Redis, job_id: str, token: bytes, key: str) -> None:
        self._open = functools.partial(open_file, connection, job_id, token)
        self._positions: list[float] = []
        self._spans: list[tuple[int, int]] = []  # the offset and length of each chunk
        part = key.removeprefix(keys.job(job_id)).encode()
        with self._open() as file:
            for name, suffix, *words in FileReader(file, JOB).commands():
                if (name, suffix) == (b"ZADD", part):
                    offset = file.tell() - sum(map(len, words))
                    for score, chunk in zip(words[::2], words[1::2], strict=True):
                        self._positions.append(float(score))
                        self._spans.append((offset + len(score), len(chunk)))
                        offset += len(score) + len(chunk)

    def between(self, start: int, end: int) -> list[bytes]:
        return self._read(
            self._spans[max(bisect_left(self._positions, start) - 1, 0) : bisect_left(self._positions, end)]
        )

    def at(self, positions: Sequence[float]) -> list[bytes]:
        places = dict.fromkeys(bisect_right(self._positions, position) for position in positions)
        return self._read([self._spans[place - 1] for place in places if place])

    def first(self) -> list[tuple[bytes, float]]:
        return list(zip(self._read(self._spans[:1]), self._positions, strict=False))

    def _read(self, spans: Sequence[tuple[int, int]]) -> list[bytes]:
        chunks = []
        with self._open() as file:
            for offset, length in spans:
                file.seek(offset)
                chunks.append(file.read(length))
        return chunks


open_chunks = functools.lru_cache(8)(ChunksInFile)  # opening one checks the whole file
