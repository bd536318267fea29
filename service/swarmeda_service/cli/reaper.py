"""Ends the programs of a `swarmeda run` that was killed. This file is also the script of the process that does so.

Linux's parent-death signal would not do: it follows the thread that started a program, and spares its children.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time


class Reaper:
    """Tells that process which process groups are running. Its input ends when we do, however that comes about."""

    def __init__(self, grace_seconds: float) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(grace_seconds)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,  # or a signal to our whole group would end it too
        )

    def watch(self, group: int) -> None:
        self._send(f"+{group}\n")

    def forget(self, group: int) -> None:
        self._send(f"-{group}\n")

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _send(self, line: str) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # it has gone, or is closed
            self._process.stdin.write(line.encode())


def signal_group(group: int, force: bool) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            os.kill(group, signal.SIGTERM)  # which ends that one process at once
        else:
            os.killpg(group, signal.SIGKILL if force else signal.SIGTERM)


def _reap(grace_seconds: float) -> None:
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
    for group in groups:
        signal_group(group, force=False)
    time.sleep(grace_seconds)
    for group in groups:
        signal_group(group, force=True)


if __name__ == "__main__":
    _reap(float(sys.argv[1]))
