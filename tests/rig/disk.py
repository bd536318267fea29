"""A small file system that can be filled. It is in a mount namespace of its own, so it needs no root."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path


class NoSmallDiskError(Exception):
    pass


class SmallDisk:
    def __init__(self, rig, megabytes):
        (point := rig.path("disk")).mkdir()
        if not shutil.which("unshare"):
            raise NoSmallDiskError("a small disk needs Linux's `unshare`")
        script = f'mount -t tmpfs -o size={megabytes}m tmpfs "$0" && echo mounted && exec cat'
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        holder = rig.enter_context(subprocess.Popen(["unshare", "-Urm", "sh", "-c", script, point], **pipes))
        if (said := holder.stdout.readline()) != b"mounted\n":
            raise NoSmallDiskError(f"a small disk cannot be mounted here: {said.decode().strip()}")
        self.folder = Path(f"/proc/{holder.pid}/root{point}")

    def fill(self):
        """To the last block and at once, as another program might."""
        with (self.folder / "filler").open("ab", buffering=0) as filler, contextlib.suppress(OSError):
            with contextlib.suppress(OSError):
                os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(self.folder).free - 2**20)
            while True:
                filler.write(bytes(2**16))

    def make_room(self):
        (self.folder / "filler").unlink()
