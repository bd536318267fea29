"""`--detached`: the program only submits the work, and the result arrives later as a file.

A trial's folder records that its work was submitted, so a run that is started again waits for it and does not submit it
a second time. The work directory records its job, so the same command line finds that job again.
"""

import contextlib
import hashlib
import json
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import monotonic, time

from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda_service.cli.programs.printed import ends_with_newline, tail
from swarmeda_service.cli.programs.processes import CannotRunError
from swarmeda_service.cli.programs.results import ResultReader

DEFAULT_TIMEOUT_SECONDS = 7 * 86_400
DEFAULT_SETTLE_SECONDS = 2.0

_FORMAT = 1
_JOB_FILE = ".swarmeda-detached"
_SUBMITTED_FILE = ".swarmeda-submitted"
_OPEN_LINE_FACTOR = 5  # a last line with no line end may be half of a number, so it must stay unchanged for longer
_MIN_POLL_SECONDS, _MAX_POLL_SECONDS = 0.05, 5.0
_POLL_SHARE = 0.05  # of the time waited so far


@dataclass(frozen=True)
class EarlierRun:
    job: str
    has_same_spec: bool


def earlier_run(root: Path, spec: Document) -> EarlierRun | None:
    found = _read(root / _JOB_FILE)
    return EarlierRun(found["job"], found["spec"] == _digest(spec)) if found else None


def remember_job(root: Path, job_id: str, spec: Document | None) -> None:
    """`spec` is None if the command line named the job by its id."""
    if spec or _read(root / _JOB_FILE).get("job") != job_id:
        _write_draft(root / _JOB_FILE, {"job": job_id, "spec": spec and _digest(spec)}).replace(root / _JOB_FILE)


def submitted_at(folder: Path, job_id: str, trial: Document) -> float | None:
    """None unless the work in this folder was submitted, and is that of this trial."""
    found = _read(folder / _SUBMITTED_FILE)
    then, now = found.get("x"), trial["x"]
    if isinstance(then, dict) and isinstance(now, dict):  # the job may have got a new parameter since
        now = {name: now[name] for name in now if name in then}
    return found["time"] if (found.get("job"), then) == (job_id, now) else None


def prepare_submission(folder: Path, job_id: str, trial: Document) -> Callable[[], object]:
    """Returns the function that marks the folder as submitted. The program's own process calls it as it starts."""
    draft = _write_draft(folder / _SUBMITTED_FILE, {"job": job_id, "x": trial["x"], "time": time()})
    return lambda: draft.replace(folder / _SUBMITTED_FILE)


def forget_submission(folder: Path) -> None:
    (folder / _SUBMITTED_FILE).unlink(missing_ok=True)


def wait_for_output(
    path: Path, reader: ResultReader, seconds: float, settle_seconds: float, stopping: threading.Event
) -> tuple[str, bool]:
    """The end of the file, and whether it is complete: it holds a result, and has stopped changing.

    A result that is there when the time is over still gets its time to settle.
    """
    start, seen, text = monotonic(), None, ""
    complete_at, is_first_look = None, True
    while True:
        now = monotonic()
        is_late = now - start >= seconds
        with contextlib.suppress(OSError), path.open("rb") as file:  # on NFS, only opening it shows its true state
            status = os.fstat(file.fileno())
            if (state := (status.st_ino, status.st_size, status.st_mtime_ns)) != seen:
                seen, text, complete_at = state, tail(file, reader.tail_bytes), None
                is_closed = text.endswith("}") or ends_with_newline(file)
                wait = settle_seconds * (1 if is_closed else _OPEN_LINE_FACTOR)
                # It may have been finished long before this run was started, so the first look is never too late.
                if reader.is_result(text) and (is_first_look or now + wait <= start + seconds + settle_seconds):
                    complete_at = now + wait
            elif complete_at is not None and now >= complete_at:
                return text, True
        if is_late and (complete_at is None or now >= complete_at):
            return text, False
        pause = min(max((now - start) * _POLL_SHARE, _MIN_POLL_SECONDS), _MAX_POLL_SECONDS)
        if stopping.wait(pause):
            raise CannotRunError("the run is over")
        is_first_look = False


def _digest(spec: Document) -> str:
    return hashlib.sha256(json.dumps(spec, default=str).encode()).hexdigest()


def _read(path: Path) -> Document:
    try:
        found = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError) as error:
        raise SpecError(f"cannot read {path} ({error}), which says what has been submitted") from None
    if not isinstance(found, dict) or found.get("format") != _FORMAT:
        raise SpecError(f"{path} is from a newer release: upgrade swarmeda, or give another --workdir")
    return found


def _write_draft(path: Path, fields: Document) -> Path:
    """Renaming it to `path` then cannot leave half of a file."""
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    with draft.open("w") as file:
        json.dump({"format": _FORMAT} | fields, file)
        file.flush()
        os.fsync(file.fileno())
    return draft
