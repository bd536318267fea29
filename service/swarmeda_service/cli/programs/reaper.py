"""Ends the programs of a `swarmeda run` that was killed. This file is also the script of the process that does so.

Linux's parent-death signal would not do: it follows the thread that started a program, and does not reach its children.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time

_POLL_SECONDS = 0.05


class Reaper:
    """Tells that process which process groups are running. Its input ends when we do, however that comes about."""

    def __init__(self, grace_seconds: float) -> None:
        # We keep the reading end too, and never block, so that the reaper's own death harms no program.
        self._reading, self._writing = os.pipe()
        if sys.platform != "win32":
            os.set_blocking(self._writing, False)
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(grace_seconds)],
            stdin=self._reading,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # or a signal to our whole group would end it too
        )

    def watch(self, group: int | None = None) -> None:
        """A new process calls this for itself, between fork and exec.

        Until exec it holds the pipe open as we do, so there is no moment at which our death would leave it unknown.
        """
        self._send(b"+%d\n" % (group or os.getpid()))

    def forget(self, group: int) -> None:
        self._send(b"-%d\n" % group)

    def close(self) -> None:
        """Ends whatever it still watches, such as a program whose start was interrupted by Ctrl-C."""
        writing, self._writing = self._writing, -1
        os.close(writing)
        os.close(self._reading)
        self._process.wait()

    def _send(self, line: bytes) -> None:
        with contextlib.suppress(OSError):
            os.write(self._writing, line)


def signal_group(group: int, force: bool) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            os.kill(group, signal.SIGTERM)  # which ends that one process at once
        else:
            os.killpg(group, signal.SIGKILL if force else signal.SIGTERM)


def _is_running(group: int) -> bool:
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            os.killpg(group, 0)
            return True
    return False


def _reap(grace_seconds: float) -> None:
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
    for group in groups:
        signal_group(group, force=False)
    deadline = time.monotonic() + grace_seconds
    while (groups := set(filter(_is_running, groups))) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    for group in groups:
        signal_group(group, force=True)


if __name__ == "__main__":
    _reap(float(sys.argv[1]))
