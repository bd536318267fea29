"""Progress on standard error: a live bar on a terminal, and a plain line now and then anywhere else."""

import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from rich.progress import Progress

_LINE_GAP_SECONDS = 5


class ProgressBar:
    """A context manager. With `shown=None`, it is shown only on a terminal."""

    def __init__(self, unit: str, shown: bool | None = None) -> None:
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self.shown = on_terminal if shown is None else shown
        self._unit = unit
        self._bar = _live_bar() if self.shown and on_terminal else None
        self._line = self._printed_line = ""
        self._next_line_at = 0.0

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        elif self.shown:
            self._print_line()

    def update(self, done: int, total: int, note: str = "") -> None:
        self._line = f"{done:,}/{total:,} {self._unit}  {note}".rstrip()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done, total=total, description=self._line)
        elif self.shown and time.monotonic() >= self._next_line_at:
            self._print_line()

    def _print_line(self) -> None:
        if self._line != self._printed_line:
            print(self._line, file=sys.stderr, flush=True)
            self._printed_line, self._next_line_at = self._line, time.monotonic() + _LINE_GAP_SECONDS


def _live_bar() -> "Progress":
    from rich import progress  # slow to import, and seldom needed
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(bar_width=20),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),  # results that are piped must stay in the pipe
    )
    bar.add_task("", total=None)
    return bar


def show_job(bar: ProgressBar, job: Mapping[str, Any]) -> None:
    notes = [] if job["status"] == "running" else [job["status"]]
    if best := job["best"]:
        notes.append(f"best {best['value']:.6g}" + ("" if best["feasible"] else " (infeasible)"))
    if job["failed_evaluations"]:
        notes.append(f"{job['failed_evaluations']:,} failed")
    bar.update(job["evaluations"], job["spec"]["stop"]["evaluations"], "  ".join(notes))
