"""Text and numbers as programs print them."""

import codecs
import math
import os
import re
from typing import IO

TAIL_BYTES = 2**20  # room for 10,000 constraint values
_MAX_QUOTED = 300
_COLOR_CODES = re.compile(r"\x1b\[[0-9;?]*[a-zA-Z]")
_PADDING = " \t\r\n\0\x1a\ufeff"  # with the end-of-file mark of old DOS programs

# Fortran writes the exponent with D or Q, drops the letter before three digits, and fills a narrow field with stars.
_NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[edq]([-+]?[0-9]+))?", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"([-+]?[0-9]?\.[0-9]+)([-+][0-9]{3})")
_NOT_MEASURED = re.compile(r"[-+]?(nan(\(\w*\))?|inf|infinity|1\.#(inf|ind|qnan)0*)|na|null|none|\*+", re.IGNORECASE)
_FIELDS_THAT_TOUCH = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9])")


def tail(file: IO[bytes], size: int = TAIL_BYTES) -> str:
    file.seek(0)
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(file.read(2), "utf-8")
    file.seek(max(0, file.seek(0, os.SEEK_END) - size))
    return plain(file.read().decode(encoding, errors="replace"))


def ends_with_newline(file: IO[bytes]) -> bool:
    file.seek(max(0, file.seek(0, os.SEEK_END) - 16))
    return file.read().rstrip(b" \t\0\x1a").endswith(b"\n")  # UTF-16 has zero bytes


def plain(text: str) -> str:
    return _COLOR_CODES.sub("", text).strip(_PADDING)


def last_line(text: str) -> str:
    """The last that is not blank. A carriage return ends a line too, as progress bars use it."""
    return (text.strip().splitlines() or [""])[-1].strip()


def quoted(line: str) -> str:
    return repr(line if len(line) <= _MAX_QUOTED else line[:_MAX_QUOTED] + "…")


def read_numbers(line: str) -> list[float] | None:
    """The numbers, with NaN for one that was not measured, or None if the line holds anything else."""
    if line[:1] + line[-1:] in ("[]", "()"):
        line = line[1:-1]
    line = line.replace("\u2212", "-").strip().rstrip(",;")
    # One kind of separator in a line, so that `1,5 2` is never three numbers.
    separator = next((mark for mark in (";", ", ", ",") if mark in line), None)
    words = line.split(separator) if separator else _FIELDS_THAT_TOUCH.sub(" ", line).split()
    numbers = []
    for word in map(str.strip, words):
        if found := _NUMBER.fullmatch(word) or _BARE_EXPONENT.fullmatch(word):
            numbers.append(float(f"{found[1]}e{found[2] or 0}"))
        elif _NOT_MEASURED.fullmatch(word):
            numbers.append(math.nan)
        else:
            return None
    return numbers
