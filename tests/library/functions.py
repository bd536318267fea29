"""Functions for other processes to run, which must be able to import them."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

BOX = [(-5, 5)] * 2


def bowl(x):
    return float(((x - 1) ** 2).sum())


def training(x):
    for epoch in range(1, 28):
        yield bowl(x) + 1 / epoch


@dataclass
class Killer:
    """Kills the process that makes the call with this number, counted over all processes."""

    folder: Path
    call: int

    def __call__(self, x):
        number = 0
        while not _creates(self.folder / f"call {number}"):
            number += 1
        if number == self.call:
            os.kill(os.getpid(), signal.SIGKILL)
        return bowl(x)

    @property
    def has_killed(self):
        return (self.folder / f"call {self.call}").exists()


def _creates(path):
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


class AwkwardError(Exception):
    """It pickles, but cannot be unpickled."""

    def __init__(self, what, why):
        super().__init__(f"{what} {why}")


def awkward(x):
    if x[0] < 0:
        raise AwkwardError("the mesh", "is torn")
    return bowl(x)
