"""Reads a result from what a program printed."""

import math
import os
import re
from typing import IO

from swarmeda.client.waiting import Document

_TAIL_BYTES = 2**20  # room for 10,000 constraint values
_MOST_QUOTED = 300
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


def tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    return file.read().decode("utf-8-sig", errors="replace")


def last_line(text: str) -> str:
    """The last that is not blank. A carriage return ends a line too, as progress bars use it."""
    return (text.strip().splitlines() or [""])[-1].strip()


def quoted(line: str) -> str:
    return repr(line if len(line) <= _MOST_QUOTED else line[:_MOST_QUOTED] + "…")


def read_result(output: str, constraints: int) -> Document:
    """The last line is the value, and then the constraint values, with spaces between."""
    if not (line := last_line(output)):
        return {"error": "the program printed nothing on standard output"}
    numbers = [float(word) if _NUMBER.fullmatch(word) else math.nan for word in line.split()]
    if len(numbers) != 1 + constraints or not all(map(math.isfinite, numbers)):
        wanted = (
            f"{1 + constraints} finite numbers (the value, then each constraint)" if constraints else "a finite number"
        )
        return {"error": f"the last line printed is not {wanted}: {quoted(line)}"}
    return {"value": numbers[0], "constraints": numbers[1:]}
