"""Intermediate values: lines such as `report 10 0.4`, read from a program's output while it runs."""

import math
import os
import re
from collections.abc import Iterator
from typing import IO

from swarmeda_service.cli.programs.printed import plain, read_numbers

# A report that waits in the program's buffer would come too late to stop it.
UNBUFFERED = {"PYTHONUNBUFFERED": "1", "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}

_REPORT = re.compile(r"report\s+([0-9]{1,15})\s+(\S+)", re.IGNORECASE)
_CHUNK_BYTES = 2**20
_MAX_REPORT_LENGTH = 200


def read_report(line: str) -> tuple[int, float] | None:
    found = _REPORT.fullmatch(plain(line))
    numbers = found and read_numbers(found[2])
    return (int(found[1]), numbers[0]) if found and numbers and len(numbers) == 1 else None


class Reports:
    def __init__(self, output: IO[bytes]) -> None:
        self._descriptor = output.fileno()
        self._position = 0
        self._unfinished = b""

    def new(self) -> Iterator[tuple[int, float]]:
        """Those printed since the last call. pread does not move the file position that the program shares with us."""
        self._position = min(self._position, os.fstat(self._descriptor).st_size)
        chunk = os.pread(self._descriptor, _CHUNK_BYTES, self._position)
        self._position += len(chunk)
        *lines, rest = re.split(rb"[\r\n]", self._unfinished + chunk)
        self._unfinished = rest[: _MAX_REPORT_LENGTH + 1]
        for line in lines:
            report = len(line) <= _MAX_REPORT_LENGTH and read_report(line.decode(errors="replace"))
            if report and math.isfinite(report[1]):
                yield report
