"""A folder for each trial, so that programs that run at once share no files, and none finds an earlier one's."""

import contextlib
import itertools
import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from swarmeda.errors import SpecError
from swarmeda_service.cli.common import say

POINT_FILE, STDOUT_FILE, STDERR_FILE = "point.json", "stdout.log", "stderr.log"
_EARLIER = "earlier"
_CLAIM_FILE = ".swarmeda-job"
_HERE = Path()


class Workdir:
    """`copies` and `templates` give each source by its place in a trial's folder."""

    def __init__(self, root: Path, copies: Sequence[Path], templates: Sequence[Path], output: Path | None) -> None:
        self.root, self.output = root.expanduser().absolute(), output and Path(os.path.normpath(output))
        self.copies: dict[Path, Path] = {}
        self.templates: dict[Path, Path] = {}
        self._has_moved = False
        for source in copies:
            if not source.exists():
                raise SpecError(f"--copy {source}: there is no such file or folder")
            if source.resolve() == self.root.resolve():
                raise SpecError(f"--copy {source} is the --workdir itself: give the trials a folder of their own")
            _add(self.copies, _HERE if source.name == ".." else Path(source.name), source)
        for source in templates:
            if not source.is_file():
                raise SpecError(f"--template {source}: " + ("give a file" if source.exists() else "no such file"))
            _add(self.templates, self._place_in_a_copy(source) or Path(source.name), source)
        if self.output and (self.output.is_absolute() or self.output.parts[:1] in ((), ("..",))):
            raise SpecError(f"--output {output} must be a file inside the trial's folder, such as out.dat")
        if self.output in self.templates:
            raise SpecError(f"--output {output} is also a template, so an input could be read as the result")

    def provides(self, name: str) -> bool:
        """Whether a trial's folder will hold this path."""
        path = Path(os.path.normpath(name))
        copied = (
            source / path.relative_to(place) for place, source in self.copies.items() if path.is_relative_to(place)
        )
        return not path.is_absolute() and (path in self.templates or any(map(Path.exists, copied)))

    @contextlib.contextmanager
    def claimed(self, job_id: str) -> Iterator[bool]:
        """Yields whether no other run uses the folder.

        Runs of one job may share it. Two jobs have the same trial ids, and would mix their results.
        """
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            claim = (self.root / _CLAIM_FILE).open("a+")
        except OSError as error:
            raise SpecError(f"cannot use --workdir {self.root}: {error.strerror}") from None
        with claim:
            if is_alone := _lock(claim.fileno(), alone=True):
                claim.truncate(0)
                print(job_id, file=claim, flush=True)
            _lock(claim.fileno(), alone=False)
            claim.seek(0)
            if (holder := claim.read().strip()) != job_id:
                raise SpecError(f"job {holder} is running in {self.root}: give another --workdir")
            yield is_alone

    def prepare(self, trial: int, files: Mapping[Path, bytes]) -> Path:
        folder = self.root / str(trial)
        if os.path.lexists(folder):
            self._move_aside(folder)
        folder.mkdir()
        for place, source in self.copies.items():
            self._copy(source, folder / place)
        for place, content in files.items():
            (folder / place).unlink(missing_ok=True)
            (folder / place).write_bytes(content)
            shutil.copymode(self.templates[place], folder / place)
        for name in (POINT_FILE, STDOUT_FILE, STDERR_FILE, *([str(self.output)] if self.output else [])):
            (folder / name).unlink(missing_ok=True)  # a copied folder may hold those of a run by hand
        return folder

    def _place_in_a_copy(self, template: Path) -> Path | None:
        path = Path(os.path.abspath(template))  # noqa: PTH100 (a link keeps its own name)
        for place, source in self.copies.items():
            if source.is_dir() and path.is_relative_to(folder := os.path.abspath(source)):  # noqa: PTH100
                return place / path.relative_to(folder)
        return None

    def _copy(self, source: Path, target: Path) -> None:
        """Links are followed, so that no trial writes through one into a file that all share."""
        if not source.is_dir():
            shutil.copy2(source, target)
        elif not source.samefile(self.root):
            target.mkdir(exist_ok=True)
            for entry in source.iterdir():
                if entry.is_file() or entry.is_dir():
                    self._copy(entry, target / entry.name)

    def _move_aside(self, folder: Path) -> None:
        earlier = self.root / _EARLIER
        earlier.mkdir(exist_ok=True)
        names = (earlier / f"{folder.name}.{attempt}" for attempt in itertools.count(1))
        folder.rename(next(name for name in names if not os.path.lexists(name)))
        if not self._has_moved:
            self._has_moved = True
            say(f"folders that earlier attempts left are moved to {earlier}")


def _add(sources: dict[Path, Path], place: Path, source: Path) -> None:
    if place.name in (POINT_FILE, STDOUT_FILE, STDERR_FILE) and place.parent == _HERE:
        raise SpecError(f"swarmeda writes {place} in each trial's folder: give {source} another name")
    if not sources.setdefault(place, source).samefile(source):
        raise SpecError(f"{sources[place]} and {source} would both be {place} in a trial's folder: rename one")


def _lock(descriptor: int, alone: bool) -> bool:
    """False if others hold it. Where there are no locks, as on some clusters' disks, nobody does."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if alone else fcntl.LOCK_SH)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
