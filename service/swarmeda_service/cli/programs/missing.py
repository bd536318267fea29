"""Finds out that a program, or a file that it needs, is not there. That would fail for every point."""

import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from swarmeda_service.cli.common import say
from swarmeda_service.cli.programs.folders import Workdir
from swarmeda_service.cli.programs.printed import last_line, quoted
from swarmeda_service.cli.programs.processes import CannotRunError

_COMMAND_NOT_FOUND = 127  # as shells and env exit
_NO_SUCH_FILE = re.compile(r"no such file|cannot open|can't open|cannot find|not found", re.IGNORECASE)
_FILE_NAME = re.compile(r"[\w./-]*\w\.\w+")


def find_program(name: str, workdir: Workdir | None) -> str:
    """What to start. In a trial's folder, `./sim` is the copy if there is one, and else the one that the user sees."""
    if workdir and os.sep in name and workdir.provides(name):
        return name
    is_here = Path(name).is_file() and os.access(name, os.X_OK)
    if found := shutil.which(name):
        if is_here and not Path(found).samefile(name):  # as with a user's own `test`
            say(f"{name} means {found}: for the one in this folder, write ./{name}")
        return str(Path(found).absolute()) if workdir else name
    if is_here or (workdir and workdir.provides(name)):
        cause = f"it is not on PATH: write ./{name}"
    elif Path(name).is_file():
        cause = "it is not executable: use chmod +x, or put its interpreter before it"
    elif " " in name:
        cause = "there is no such program: no shell is used, so give each argument as a word of its own"
    else:
        cause = "there is no such program"
    raise CannotRunError(f"cannot run {name!r}: {cause}")


def check_nothing_is_missing(
    command: Sequence[str], status: int, errors: str, folder: Path | None, output: Path | None
) -> None:
    """In `python typo.py` or `sh -c typo`, the program that is missing is not the first word."""
    name, *arguments = command
    lines = [line for line in errors.splitlines() if _NO_SUCH_FILE.search(line)]
    if folder:
        for word in _FILE_NAME.findall("\n".join(lines)):
            path = word.removeprefix(f"{folder.resolve()}{os.sep}")
            if Path(path) != output and _exists(path) and not _exists(folder / path) and ".." not in path:
                top = Path(path).parts[0]
                raise CannotRunError(f"{name} could not find {path!r} in the trial's folder: add --copy {top}")
    if status == _COMMAND_NOT_FOUND:
        raise CannotRunError(f"{name} could not find what it was to run: {quoted(last_line(errors))}")
    script = next((argument for argument in arguments if not argument.startswith("-")), "")
    is_absent = re.fullmatch(r"[^{}\n]+\.\w+", script) and not _exists((folder or Path()) / script)
    if is_absent and any(script.removeprefix("./") in line for line in lines):
        raise CannotRunError(f"{name} could not find {script!r}")


def _exists(path: str | Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path raises if it is too long)
