"""Keeps a `kill -9` of a parent from leaving its children behind."""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1
_libc = ctypes.CDLL(None) if sys.platform == "linux" else None


def die_with_parent(parent: int | None = None) -> None:
    """Only Linux offers this. Killing is safe: everything acknowledged is in the store."""
    if _libc:
        _libc.prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if parent not in (None, os.getppid()):  # it died between the fork and now
            os._exit(1)
