"""Stops a server in the middle of a move to or from the archive, which takes too few milliseconds to hit by chance.

The product has no switch for this, so each process is patched as it starts, through `sitecustomize`.
"""

import contextlib
import os
import sys
import time
from pathlib import Path
from unittest import mock

ARCHIVING = ("before _stage_move", "before archive_next", "after archive_next")  # the file's end, and the commit
BRINGING_BACK = ("before _copy_back", "after _copy_back")


def patch(folder):
    """The first process to pass a point whose file is in `folder` takes the file, and waits until that is deleted."""
    from swarmeda.store.backup.file import FileWriter
    from swarmeda.store.commit import Commit

    def wait_at(point):
        with contextlib.suppress(FileNotFoundError):
            caught = (Path(folder) / point).rename(Path(folder) / f"caught {os.getpid()}")
            while caught.exists():
                time.sleep(0.02)

    def trapped(method):
        def call(self, *arguments, **options):
            caller = sys._getframe(1)
            if not caller.f_code.co_filename.endswith("moving.py") or self is caller.f_locals.get("claim"):
                return method(self, *arguments, **options)
            wait_at(f"before {caller.f_code.co_name}")
            result = method(self, *arguments, **options)
            wait_at(f"after {caller.f_code.co_name}")
            return result

        return call

    Commit.apply, FileWriter.finish = trapped(Commit.apply), trapped(FileWriter.finish)


class Traps:
    def __init__(self, rig, more_code=""):
        (folder := rig.path("traps")).mkdir()
        self._folder = folder
        (folder / "sitecustomize.py").write_text(f"{Path(__file__).read_text()}\npatch({str(folder)!r})\n{more_code}")

    @contextlib.contextmanager
    def installed(self):
        """For the processes that are started meanwhile."""
        with mock.patch.dict(os.environ):
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, (str(self._folder), os.environ.get("PYTHONPATH"))))
            yield

    @contextlib.contextmanager
    def catch(self, point, cause=lambda: None, seconds=30):
        """Gives the id of a process that waits at the point until the block ends. LookupError if none comes."""
        (trap := self._folder / point).touch()
        cause()
        deadline = time.monotonic() + seconds
        while trap.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        trap.unlink(missing_ok=True)
        if not (caught := next(self._folder.glob("caught *"), None)):
            raise LookupError(point)
        try:
            yield int(caught.name.split()[1])
        finally:
            caught.unlink()
