"""Progress: a live bar on a terminal and in a notebook, and a plain line now and then anywhere else."""

import html
import sys
import time
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from rich.progress import Progress

_LINE_GAP_SECONDS = 5
_NOTEBOOK_GAP_SECONDS = 0.2  # each change is a message to the browser
_QUIET_SECONDS = 0.5  # for `minimize`, which people call in loops: a run that is over by then shows nothing


class ProgressBar:
    """A context manager. With `shown=None`, it is shown on a terminal and in a notebook, at once unless `delayed`."""

    def __init__(self, unit: str, shown: bool | None = None, delayed: bool = False) -> None:
        self._in_notebook = _in_notebook()
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self.shown = (self._on_terminal or self._in_notebook) if shown is None else shown
        self._unit = unit
        self._bar: Progress | None = None
        self._cell_output: Any = None
        self._state = self._drawn_state = (0, 0, "")
        self._first_draw_at = self._next_draw_at = time.monotonic() + (
            _QUIET_SECONDS if delayed and shown is None else 0
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.shown and time.monotonic() >= self._first_draw_at:
            self._draw()
        if self._bar:
            self._bar.stop()

    def update(self, done: int, total: int, note: str = "") -> None:
        self._state = (done, total, f"{done:,}/{total:,} {self._unit}  {note}".rstrip())
        if self.shown and time.monotonic() >= self._next_draw_at:
            self._draw()

    def _draw(self) -> None:
        if self._state == self._drawn_state:
            return
        done, total, line = self._drawn_state = self._state
        if self._in_notebook:
            self._draw_in_notebook(done, total, line)
            self._next_draw_at = time.monotonic() + _NOTEBOOK_GAP_SECONDS
        elif self._on_terminal:
            self._bar = self._bar or _live_bar()
            self._bar.update(self._bar.task_ids[0], completed=done, total=total, description=line)
        else:
            print(line, file=sys.stderr, flush=True)
            self._next_draw_at = time.monotonic() + _LINE_GAP_SECONDS

    def _draw_in_notebook(self, done: int, total: int, line: str) -> None:
        """As plain HTML, which needs no widgets and stays in the saved notebook."""
        bar = {
            "text/html": f'<progress value="{done}" max="{total}"></progress> {html.escape(line)}',
            "text/plain": line,
        }
        if self._cell_output:
            self._cell_output.update(bar, raw=True)
        else:
            self._cell_output = import_module("IPython.display").display(bar, raw=True, display_id=True)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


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
    bar.start()
    return bar


def notes_on(best: Mapping[str, Any] | None, failures: int) -> str:
    notes = [f"best {best['value']:.6g}" + ("" if best["feasible"] else " (infeasible)")] if best else []
    return "  ".join(notes + ([f"{failures:,} failed"] if failures else []))
