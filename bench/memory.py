"""The peak memory of some processes, sampled while something runs."""

import contextlib
import threading
from collections.abc import Callable, Iterable

import psutil


def peak_megabytes(processes: Callable[[], Iterable[psutil.Process]], action: Callable[[], object]) -> float:
    """The largest resident size that any one of them reached."""
    peak, done = 0, threading.Event()

    def sample() -> None:
        nonlocal peak
        while True:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak = max([peak, *(process.memory_info().rss for process in processes())])
            if done.wait(0.02):
                return

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        action()
    finally:
        done.set()
        sampler.join()
    return peak / 1e6
