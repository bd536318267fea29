"""The code of a release, taken from this repository's history, to run beside today's."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.rig import Process
from tests.rig.processes import SWARMEDA, environment

COMMITS = {1: "64aa898", 2: "96638c2"}  # by stored format
_ROOT = Path(__file__).parents[2]


class Release:
    def __init__(self, folder, version):
        self.version, commit = version, COMMITS[version]
        roots = ("swarmeda", "service", "worker")
        archive = subprocess.run(["git", "archive", commit, *roots], cwd=_ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip(f"this copy lacks the history back to {commit}")
        subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
        self._folder = folder
        paths = os.pathsep.join(map(str, (folder, folder / "service", folder / "worker")))
        # Without a safe path, `python -m` would find today's code in the current folder first.
        self._variables = environment() | {"PYTHONPATH": paths, "PYTHONSAFEPATH": "1", "no_proxy": "127.0.0.1"}

    def run(self, script, *arguments):
        """What the script prints."""
        check = f"import swarmeda; assert swarmeda.__file__.startswith({str(self._folder)!r})\n"
        done = subprocess.run(
            [sys.executable, "-c", check + script, *arguments], env=self._variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self, rig, *arguments):
        process = Process([*SWARMEDA, *arguments], rig.path("release"), self._variables)
        rig.callback(process.kill)
        return process
