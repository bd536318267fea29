"""What the client commands share: their options, their output and their exit codes."""

import contextlib
import json
import logging
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any, NoReturn, TextIO

import typer

from swarmeda.client.transport import DEFAULT_URL, Transport
from swarmeda.errors import SpecError, SwarmedaError, UnreachableError
from swarmeda.parsing.validation import is_id

Url = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The server. Also SWARMEDA_URL.", show_default=DEFAULT_URL),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]

_MAX_ENTRIES = 50  # of a list in a table. JSON and CSV have them all


class Exit(IntEnum):
    """docs/reference/cli.md lists them. Scripts rely on the numbers."""

    REFUSED = 1
    INVALID = 2  # as for a mistake in the command line itself
    UNREACHABLE = 3
    FAILED = 4
    CANCELLED = 5
    INTERRUPTED = 130
    PIPE_CLOSED = 141  # these two as a shell reports SIGINT and SIGPIPE


def printable(text: str) -> str:
    """Users' text on one line, with no control characters for the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def say(message: str) -> None:
    print(f"swarmeda: {printable(message)}", file=sys.stderr, flush=True)


def fail(message: str, code: Exit) -> NoReturn:
    say(message)
    raise typer.Exit(code)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Inside, the package's exceptions, the system's and Ctrl-C end the command with one line and an exit code."""
    log, warnings = logging.getLogger("swarmeda"), _Warnings(logging.WARNING)
    log.addHandler(warnings)
    try:
        yield
        sys.stdout.flush()
    except SpecError as error:
        fail(str(error), Exit.INVALID)
    except UnreachableError as error:
        fail(str(error), Exit.UNREACHABLE)
    except SwarmedaError as error:
        fail(str(error), Exit.REFUSED)
    except BrokenPipeError:
        _abandon(sys.stdout, sys.stderr)
        raise typer.Exit(Exit.PIPE_CLOSED) from None
    except OSError as error:  # such as a full disk
        _abandon(sys.stdout)
        fail(str(error), Exit.REFUSED)
    except KeyboardInterrupt as interruption:
        # Not through `say`: the advice may hold a command of several lines, to be pasted as it is.
        print("; ".join(["swarmeda: interrupted", *getattr(interruption, "__notes__", ())]), file=sys.stderr)
        raise typer.Exit(Exit.INTERRUPTED) from None
    finally:
        log.removeHandler(warnings)


def _abandon(*streams: TextIO) -> None:
    """Python would otherwise try again to flush them as it exits, and complain."""
    for stream in streams:
        with contextlib.suppress(OSError):
            stream.close()


@contextlib.contextmanager
def connect(url: str | None) -> Iterator[Transport]:
    """The server at `url` or SWARMEDA_URL, with `plain_errors`."""
    with plain_errors(), contextlib.closing(Transport(url)) as transport:
        yield transport


@contextlib.contextmanager
def if_interrupted(advice: str) -> Iterator[None]:
    """Adds to the line that Ctrl-C prints."""
    try:
        yield
    except KeyboardInterrupt as interruption:
        interruption.add_note(advice)
        raise


def names_an_id(argument: str) -> bool:
    """For an argument that is either a spec file or the id of a job or an experiment."""
    return is_id(argument) and not Path(argument).exists()


def read_file(source: str) -> bytes:
    """`-` is standard input."""
    try:
        return sys.stdin.buffer.read() if source == "-" else Path(source).expanduser().read_bytes()
    except OSError as error:
        raise SpecError(f"cannot read {'standard input' if source == '-' else source}: {error.strerror}") from None


def check_new_file(path: Path) -> None:
    if path.exists():
        raise SpecError(f"{path} exists, and may hold results: give another name, or remove it")
    if not path.parent.is_dir():
        raise SpecError(f"there is no folder {path.parent}: make it first")


def write_output(chunks: Iterable[bytes], path: Path | None = None) -> None:
    """To a new file, which is removed if it cannot be completed, or else to standard output."""
    if path is None:
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
        return
    file = path.open("xb")
    try:
        with file:
            file.writelines(chunks)
    except BaseException:
        path.unlink()
        raise


def local_time(text: str) -> str:
    return datetime.fromisoformat(text).astimezone().strftime("%Y-%m-%d %H:%M")


def command_line(words: list[str], url: str | None) -> str:
    """A command for the user to run next, on the same server."""
    return shlex.join(["swarmeda", *words, *(["--url", url] if url else [])])


def print_json(document: Any) -> None:
    print(_indented(document, "", as_ascii=(sys.stdout.encoding or "").lower() != "utf-8"), flush=True)


def _indented(item: Any, margin: str, as_ascii: bool) -> str:
    """As `json.dumps` indents, but a list of numbers, or of pairs, keeps to one line."""
    inner = margin + "  "
    if isinstance(item, dict) and item:
        lines = [f"{_indented(key, '', as_ascii)}: {_indented(part, inner, as_ascii)}" for key, part in item.items()]
        opening, closing = "{}"
    elif isinstance(item, list) and any(isinstance(part, dict) for part in item):
        lines = [_indented(part, inner, as_ascii) for part in item]
        opening, closing = "[]"
    else:
        return json.dumps(item, ensure_ascii=as_ascii)
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{margin}{closing}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Aligned plain text, a line per row however wide, so that it can be piped. Numbers align right."""
    rows = list(rows)
    numeric = [any(type(row[column]) in (int, float) for row in rows) for column in range(len(header))]
    lines = [[as_cell(item) for item in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print("  ".join(text.rjust(width) if right else text.ljust(width) for text, width, right in cells).rstrip())


def as_cell(item: Any) -> str:
    if item is None:
        return "-"
    if isinstance(item, float):
        return f"{item:.6g}"
    if isinstance(item, list):
        shown = [as_cell(each) if isinstance(each, float) else json.dumps(each) for each in item[:_MAX_ENTRIES]]
        rest = [f"… {len(item) - len(shown):,} more"] if len(item) > len(shown) else []
        return f"[{', '.join(shown + rest)}]"
    return printable(item) if isinstance(item, str) else json.dumps(item)


def as_exact_cell(item: Any) -> str:
    return json.dumps(item) if isinstance(item, float | list) else as_cell(item)
