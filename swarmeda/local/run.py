"""The three ways in which `minimize` gets its results: one by one, all at once, and from an executor."""

import copy
import functools
import math
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import ValidationError

from swarmeda.core.arrays import Floats, Ints
from swarmeda.errors import SpecError
from swarmeda.local.calls import Call, Evaluated, Function, Report, failure, warn_of_failure
from swarmeda.local.executors import Workers
from swarmeda.local.outcomes import Shape
from swarmeda.local.progress import ProgressBar, notes_on
from swarmeda.local.result import Recorder, Result
from swarmeda.local.vectorized import read_arrays, read_columns
from swarmeda.parsing.validation import explain, faults_of
from swarmeda.search import Search
from swarmeda.search.early_stop import EarlyStop
from swarmeda.search.generations import run_generations
from swarmeda.search.results import Results
from swarmeda.spec.outcomes import Details, Outcome

Callback = Callable[[Result], Any]

_REDRAW_SECONDS = 0.1
_MAX_REPORTS = 200  # of one trial, as on the server


class Run:
    def __init__(
        self, f: Function, search: Search, recorder: Recorder, bar: ProgressBar, callback: Callback | None
    ) -> None:
        self.first_failure: Evaluated | None = None
        self._f, self._search, self._spec = f, search, search.spec
        self._recorder, self._bar, self._callback = recorder, bar, callback
        self._schema = search.spec.metric_schema
        self._shape = Shape.of(search.spec.constraints, [vars(metric) for metric in search.spec.metrics or ()])
        self._start = time.monotonic()
        self._callback_stopped = False
        self._redraw_at = 0.0

    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def stop_reason(self) -> str | None:
        return self._search.stop_reason(self.elapsed()) or ("callback" if self._callback_stopped else None)

    def one_by_one(self) -> None:
        search = self._search
        # To an asynchronous algorithm it matters which results come together, and a callback must not change that.
        singly = search.early or (self._callback and not search.algorithm.asynchronous)
        while not self.stop_reason():
            ids, params = search.next_batch()
            self._evaluate(*((ids[:1], params[:1]) if singly else (ids, params)))
            self._after_batch()

    def all_at_once(self) -> None:
        search, metric_schema, can_loop = self._search, self._schema, False
        while not self.stop_reason():
            if can_loop and run_generations(search, self._values_of, self.elapsed):
                self._recorder.collect()
            else:
                ids, params = search.next_batch()
                details: dict[int, dict[str, Any]] = {}
                asked_at, outcome = time.time(), self._f(self._arguments(params))
                if metric_schema.named or isinstance(outcome, dict):
                    columns = read_columns(outcome, len(ids), self._shape.matched)
                    values, others, details = self._read_columns(ids, columns)
                else:
                    values, others = read_arrays(outcome, len(ids), metric_schema)
                    can_loop = self._callback is None
                self._record(ids, params, values, others, details, asked_at, time.time())
            self._after_batch()

    def _values_of(self, params: Floats, ids: Ints) -> Floats:
        values = self._f(self._arguments(params))
        if type(values) is np.ndarray and values.shape == ids.shape and values.dtype == float:
            return values
        return read_arrays(values, len(ids), self._schema)[0]

    def on_executor(self, workers: Workers) -> None:
        """Starts an evaluation whenever one ends. Those still running at the end are awaited and recorded."""
        search = self._search
        finished: queue.SimpleQueue[tuple[int, Evaluated | BaseException]] = queue.SimpleQueue()
        running: dict[int, float] = {}  # when each began, by trial

        def run_call(call: Call) -> None:
            try:
                finished.put((call.trial, workers.run(call)))
            except BaseException as error:
                finished.put((call.trial, error))

        while True:
            if not self.stop_reason():
                waiting = search.open_ids()
                ids = waiting[~np.isin(waiting, list(running))][: self._spec.parallelism - len(running)]
                for trial, x in zip(ids.tolist(), self._arguments(search.params_of(ids)), strict=True):
                    running[trial] = time.time()
                    call = Call(self._f, self._shape, trial, x, self._stop_rule_copy(trial))
                    threading.Thread(target=run_call, args=(call,), daemon=True).start()
            if not running:
                return
            arrived = dict([finished.get(), *(finished.get() for _ in range(finished.qsize()))])
            self._record_arrived(
                {trial: each for trial, each in arrived.items() if isinstance(each, Evaluated)}, running
            )
            for each in arrived.values():
                if isinstance(each, BaseException):
                    raise each
            self._after_batch()

    def show(self, untold: int = 0) -> None:
        progress = self._search.progress
        self._redraw_at = time.monotonic() + _REDRAW_SECONDS
        self._bar.update(
            progress.evaluations + untold, self._spec.budget, notes_on(self._search.best(), progress.failures)
        )

    def _after_batch(self) -> None:
        """Updates the progress bar, and calls the callback."""
        if self._bar.shown and time.monotonic() >= self._redraw_at:
            self.show()
        if (
            self._callback
            and not self._callback_stopped
            and (so_far := self._recorder.result("running", self.elapsed()))
        ):
            try:
                answer = self._callback(so_far)
            except StopIteration:  # as in scipy
                answer = True
            self._callback_stopped = isinstance(answer, bool | np.bool_) and bool(answer)

    def _arguments(self, params: Floats) -> Any:
        """A copy, because the function may change its argument."""
        return self._spec.search_space.show(params) if self._spec.space else params.copy()

    def _evaluate(self, ids: Ints, params: Floats) -> None:
        """Stops in the middle of a batch if a stop condition is met, because evaluations may be expensive."""
        f, stop, width = self._f, self._spec.stop, len(self._schema.names)
        is_plain = width == 1 and not self._schema.named
        is_watched = stop.target is not None or stop.seconds is not None or self._bar.shown
        numbers: list[float] = []  # row after row
        details: dict[int, Details] = {}
        times = [time.time()]
        try:
            for x in self._arguments(params):
                try:
                    outcome = f(x)
                except Exception as error:
                    outcome = failure(error)
                if is_plain and isinstance(outcome, float):
                    numbers.append(outcome)
                else:
                    trial = ids.item(len(times) - 1)
                    if not isinstance(outcome, Evaluated):
                        should_stop = self._stop_rule(self._search.early, trial)
                        outcome = Call(f, self._shape, trial, x, should_stop).finish(outcome)
                    numbers += self._read(trial, outcome, details)
                times.append(time.time())
                if is_watched and self._must_stop_batch(numbers[-width:], len(times) - 1):
                    break
        finally:  # also on Ctrl-C
            if count := len(times) - 1:
                table, clock = np.array(numbers[: count * width]).reshape(count, width), np.array(times)
                self._record(ids[:count], params[:count], table[:, 0], table[:, 1:], details, clock[:-1], clock[1:])

    def _must_stop_batch(self, latest: list[float], untold: int) -> bool:
        stop, metric_schema = self._spec.stop, self._schema
        if self._bar.shown and time.monotonic() >= self._redraw_at:
            self.show(untold)
        if stop.target is not None and metric_schema.sign * latest[0] <= metric_schema.sign * stop.target:
            row = np.array([latest])
            if (metric_schema.constraints(row[:, 0], row[:, 1:]) <= 0).all():
                return True
        return stop.seconds is not None and self.elapsed() >= stop.seconds

    def _stop_rule(self, early: EarlyStop | None, trial: int) -> Report | None:
        return functools.partial(_is_hopeless, early, trial, self._schema.sign) if early else None

    def _stop_rule_copy(self, trial: int) -> Report | None:
        """An executor's process cannot call back, so a trial is compared with those that had ended when it began."""
        return self._stop_rule(copy.deepcopy(self._search.early), trial)

    def _record_arrived(self, arrived: dict[int, Evaluated], running: dict[int, float]) -> None:
        ids, rows, details = [], [], dict[int, Details]()
        try:
            for trial, evaluated in sorted(arrived.items()):
                if should_stop := self._stop_rule(self._search.early, trial):
                    for step, value in enumerate(evaluated.curve, 1):
                        should_stop(step, value)
                rows.append(self._read(trial, evaluated, details))
                ids.append(trial)
        finally:
            if ids:
                told, table, asked_at = np.array(ids), np.array(rows), np.array([running.pop(trial) for trial in ids])
                params = self._search.params_of(told)
                self._record(told, params, table[:, 0], table[:, 1:], details, asked_at, time.time())

    def _read(self, trial: int, evaluated: Evaluated, details: dict[int, Details]) -> list[float]:
        """A number for each of the job's metrics. The rest goes into `details`."""
        metric_schema, fields = self._schema, evaluated.fields
        if self._spec.early_stop and (reports := _as_reports(evaluated.curve)):
            details[trial] = {"reports": reports}
        if evaluated.stopped:
            details.setdefault(trial, {})["stopped_at_step"] = len(evaluated.curve)
            return [evaluated.curve[-1]] + [math.nan] * (len(metric_schema.names) - 1)
        if "error" in fields and self.first_failure is None:
            self.first_failure = evaluated
            warn_of_failure(evaluated)
        if not metric_schema.named and fields.keys() <= {"value", "constraints"}:  # skips validation
            numbers = [fields["value"], *fields.get("constraints", ())]
            if len(numbers) == len(metric_schema.names) and math.isfinite(sum(numbers)):
                return numbers
        try:
            numbers, rest = Outcome.model_validate(fields).read(metric_schema)
        except ValidationError as error:
            raise SpecError(f"the function's result: {explain(faults_of(error))}") from None
        if rest:
            details.setdefault(trial, {}).update(rest)
        return numbers

    def _read_columns(self, ids: Ints, columns: dict[str, Floats]) -> tuple[Floats, Floats, dict[int, Details]]:
        names, details = self._schema.names, dict[int, Details]()
        if self._schema.named and columns.keys() == set(names):
            table = np.column_stack([columns[name] for name in names])
        else:
            rows = (self._shape.read({name: part[row] for name, part in columns.items()}) for row in range(len(ids)))
            pairs = zip(ids.tolist(), rows, strict=True)
            table = np.array([self._read(trial, Evaluated(fields), details) for trial, fields in pairs])
        return table[:, 0], table[:, 1:], details

    def _record(self, ids: Ints, params: Floats, *rest: Any) -> None:
        search = self._search
        search.record(Results(ids, search.statistics.progress.generation + 1, params, *rest), self.elapsed())
        self._recorder.collect()


def _as_reports(curve: list[float]) -> list[tuple[int, float]]:
    reports = [(step, value) for step, value in enumerate(curve, 1) if math.isfinite(value)]
    kept = np.linspace(0, len(reports) - 1, min(len(reports), _MAX_REPORTS)).round().astype(int)
    return [reports[index] for index in kept]


def _is_hopeless(early: EarlyStop, trial: int, sign: float, step: int, value: float) -> bool:
    return math.isfinite(value) and early.is_hopeless(trial, step, sign * value)
