"""One run. It records results in the statistics, and passes them on to the suggester, which opens new trials."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from swarmeda.algorithms.base import Algorithm
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import StateError, Stateful, pack, unpack
from swarmeda.search import stopping
from swarmeda.search.early_stop import EarlyStop
from swarmeda.search.estimates import estimate_optimum, recommend_best
from swarmeda.search.front import Front
from swarmeda.search.outside_trials import OutsideTrials
from swarmeda.search.placing import place
from swarmeda.search.progress import RunProgress
from swarmeda.search.repeats import SeenSet
from swarmeda.search.results import Results
from swarmeda.search.rows import Row
from swarmeda.search.statistics import RunStatistics
from swarmeda.search.suggester import Suggester, Update
from swarmeda.search.trials import Batch
from swarmeda.spec.job import JobSpec
from swarmeda.spec.outcomes import Outcome
from swarmeda.spec.requests import TrialResult


@dataclass
class Journal:
    """What has happened since a snapshot. `replay` reads it."""

    steps: list[dict[str, Any]] = field(default_factory=list)
    seconds: float = 0.0  # of work, which a replay would have to do again


class Search(Stateful):
    """Trial ids count up from 0. Hand out `open_ids()` and `tell` their results until there is a `stop_reason`.

    With `defers`, the algorithm runs only when the driver calls `suggest`, once for each update in `backlog`.
    """

    saved = ("suggester", "statistics", "early")
    stored_as = {"suggester": "proposer", "statistics": "books"}

    def __init__(
        self,
        spec: JobSpec,
        snapshot: bytes | None = None,
        memory: SeenSet | None = None,
        defers: bool = False,
        earlier: bytes = b"",
    ) -> None:
        self._build(spec, memory, defers, earlier)
        if snapshot is None:
            self._take_initial_points()
            return
        try:
            self.restore(unpack(snapshot))
        except (KeyError, TypeError, ValueError) as error:
            raise StateError(f"it does not fit the job ({error!r})") from error

    @classmethod
    def blank(cls, spec: JobSpec, memory: SeenSet | None, defers: bool = False, earlier: bytes = b"") -> Self:
        """With no results and no trials. Fill it, and then call `start_algorithm`."""
        search = cls.__new__(cls)
        search._build(spec, memory, defers, earlier)
        return search

    def _build(self, spec: JobSpec, memory: SeenSet | None, defers: bool, earlier: bytes) -> None:
        self.spec, self.space, self.defers = spec, spec.search_space, defers
        self.suggester = Suggester(spec, memory, earlier)
        self.trials = self.suggester.trials
        self.statistics = RunStatistics(spec)
        self.early = EarlyStop() if spec.early_stop else None
        self.outside = OutsideTrials()
        self.journal: Journal | None = None  # also None after a change that only a snapshot can hold
        self.new_results: list[Results] = []

    def state(self) -> dict[str, Any]:
        return super().state() | ({"outside": self.outside.state()} if self.outside.points else {})

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if "outside" in state:
            self.outside.restore(state["outside"])

    @property
    def algorithm(self) -> Algorithm[Any]:
        return self.suggester.algorithm

    @property
    def progress(self) -> RunProgress:
        return self.statistics.progress

    @property
    def front(self) -> Front | None:
        return self.statistics.front

    @property
    def next_id(self) -> int:
        return self.suggester.next_id

    @property
    def limit(self) -> int:
        return stopping.id_limit(self.spec, self.statistics)

    def stop_reason(self, seconds: float = 0.0) -> str | None:
        return stopping.stop_reason(self.spec, self.statistics, self.suggester, seconds)

    # Trials

    def open_ids(self) -> Ints:
        """The trials that wait for a result."""
        ids, limit = self.trials.untold(), self.limit
        return ids if self.suggester.next_id <= limit else ids[ids < limit]

    def waiting_ids(self, handed_out: int) -> Ints:
        """The trials below this id that have no result, with those that were withdrawn."""
        ids = self.trials.untold()
        return np.union1d(ids[ids < handed_out], self.outside.withdrawn)

    def is_open(self, trial: int) -> bool:
        if self.outside.is_withdrawn(trial):
            return True
        row = self.trials.ids.searchsorted(trial)
        return bool(row < len(self.trials.ids) and self.trials.ids[row] == trial and not self.trials.told[row])

    def next_batch(self) -> tuple[Ints, Floats]:
        """For a driver that evaluates in place: a generation, or as many as can run at once if updates are async."""
        ids = self.open_ids()
        if self.suggester.algorithm.asynchronous:
            ids = ids[: self.spec.parallelism]
        return ids, self.params_of(ids)

    def params_of(self, ids: Ints) -> Floats:
        """`ids` must ascend."""
        if len(self.outside.withdrawn):
            return place(self.space, self.points_of(ids))[0]
        return self.trials.params[self.trials.rows_of(ids)].copy()

    def points_of(self, ids: Ints) -> list[Any]:
        """Each trial's `x`. `ids` must ascend."""
        if not (outside := self.outside.points):
            return self.space.show(self.params_of(ids))
        inside = iter(self.space.show(self.trials.params[self.trials.rows_of(np.setdiff1d(ids, list(outside)))]))
        return [outside[trial] if trial in outside else next(inside) for trial in ids.tolist()]

    # Recording

    def tell(self, ids: Ints, values: Floats, others: Floats | None = None, seconds: float = 0.0) -> None:
        """Records results, in the user's sign, for open trials in ascending order. NaN is a failed evaluation.

        `others` has a column for each metric after the first objective. The arrays are kept, so do not reuse them.
        """
        if len(ids):
            params, generation = self.trials.params[self.trials.rows_of(ids)], self.statistics.progress.generation + 1
            others = np.empty((len(ids), 0)) if others is None else others
            self.record(Results(ids, generation, params, values, others), seconds)

    def tell_results(self, results: Sequence[TrialResult], seconds: float = 0.0) -> None:
        """As `tell`, for results as users send them."""
        if results:
            self.record(self.read(np.array([result.id for result in results]), results), seconds)

    def read(self, ids: Ints, outcomes: Sequence[Outcome]) -> Results:
        return Results.read(self.spec, ids, self.progress.generation + 1, self.params_of(ids), outcomes)

    def record(self, results: Results, seconds: float = 0.0) -> None:
        """The results of open trials."""
        suggester, statistics = self.suggester, self.statistics
        if len(self.outside.withdrawn) and (is_late := np.isin(results.ids, self.outside.withdrawn)).any():
            self._record_withdrawn(results.pick(is_late))
            if not len(results := results.pick(~is_late)):
                return
        if (batch := suggester.take_ready(self.store_results(results))) is not None:
            is_complete = suggester.waiting or len(statistics.progress.values) >= suggester.algorithm.population
            trace_row = statistics.close_generation(seconds) if is_complete else None
            if suggester.waiting:
                suggester.remember(batch)
                self._enqueue_start(trace_row)
            else:
                suggester.enqueue(Update("tell", batch, trace_row))
        if self.journal is not None:
            told, details = np.column_stack((results.ids, results.values, results.others)), results.details.items()
            self.journal.steps.append({"told": told, "details": list(details), "generation": self.progress.generation})
        self._go_on()

    def store_results(self, results: Results) -> bool:
        """The part of `record` that does not concern the algorithm. Says whether every trial now has its result."""
        if self.outside.points and self.outside.close(self.space, results):
            self.journal = None
        scores = self.statistics.record(results, early=self.early)
        self.keep(results)
        if self.early:
            endings = zip(results.ids.tolist(), results.having("stopped_at_step"), scores.tolist(), strict=True)
            for trial, stopped, score in endings:
                self.early.close(trial, stopped, None if score.real else score.imag)
        return self.trials.record(self.trials.rows_of(results.ids), results, scores)

    def _record_withdrawn(self, results: Results) -> None:
        self.outside.close(self.space, results)
        self.journal = None
        self.suggester.claim(results.params[~results.having("x")])
        self.observe(self.record_external(results, uses_budget=False))
        self.keep(results)

    def record_external(self, results: Results, uses_budget: bool) -> Batch:
        """Results that have no open trial. Returns those that the algorithm may learn from."""
        if not len(results):
            return self.trials.empty
        scores = self.statistics.record(results, uses_budget, self.early)
        return Batch.of_external(self.spec.metric_schema, results, self.space.encode(results.params), scores)

    def report(self, trial: int, step: int, value: float, seconds: float = 0.0) -> bool:
        """An intermediate value of an open trial. True if that stops the trial, which is then recorded."""
        if self.early is None or not math.isfinite(value) or self.outside.is_withdrawn(trial):
            return False
        if self.journal is not None:
            self.journal.steps.append({"report": [trial, step, value]})
        if not self.early.is_hopeless(trial, step, self.spec.sign * value):
            return False
        ids, others = np.array([trial]), np.full((1, len(self.spec.metric_schema.names) - 1), np.nan)
        details = {trial: {"stopped_at_step": step}}
        results = Results(ids, self.progress.generation + 1, self.params_of(ids), np.array([value]), others, details)
        self.record(results, seconds)
        return True

    # Suggesting

    @property
    def backlog(self) -> list[Update]:
        return self.suggester.backlog

    def suggest(self, computed: dict[str, Any] | None = None) -> None:
        """Does the first update of the backlog. `computed` comes from `Suggester.compute` in another process."""
        suggester, journal = self.suggester, self.journal
        update, first_new, start = suggester.backlog[0], suggester.next_id, journal and time.thread_time()
        self.journal = None  # it stays so if the step fails, or if a replay would have to repeat expensive work
        try:
            suggester.step(computed)
        finally:
            self.statistics.add_trace_row(update.trace_row, suggester.diagnostics)
        if journal is not None and computed is None:
            self.journal = journal
            journal.seconds += time.thread_time() - (start or 0.0)
            journal.steps.append({"proposed": self.trials.since(first_new)})

    def start_algorithm(self) -> None:
        self._enqueue_start(None)
        self._go_on()

    def observe(self, batch: Batch) -> None:
        """Shows the algorithm results from `record_external`, which used no budget."""
        if self.suggester.waiting:
            self.suggester.remember(batch, uses_budget=False)
        elif len(batch.ids):
            self.suggester.enqueue(Update("observe", batch))
            self._go_on()

    def discard_algorithm(self, handed_out: int) -> None:
        """The trials below this id stay open. Follow it with `start_algorithm`."""
        for update in self.backlog:
            self.statistics.add_trace_row(update.trace_row, self.suggester.diagnostics)
        self.suggester.discard_algorithm(handed_out)
        self.journal = None

    def restart(self, handed_out: int) -> None:
        """A new algorithm goes on from the history."""
        self.discard_algorithm(handed_out)
        self.start_algorithm()

    def change_spec(self, spec: JobSpec, handed_out: int = 0) -> None:
        """To one that differs only in what a running job may change."""
        old, self.spec = self.spec, spec
        if (spec.stop, spec.parallelism, spec.open_ended) == (old.stop, old.parallelism, old.open_ended):
            return
        restarts, self.journal = spec.parallelism != old.parallelism and self.algorithm.follows_parallelism, None
        self.suggester.change_spec(spec, keeps_state=not restarts)
        if restarts and not self.suggester.waiting:
            self.restart(handed_out)

    def _go_on(self) -> None:
        while self.suggester.backlog and not self.defers:
            self.suggest()

    def _enqueue_start(self, trace_row: Any) -> None:
        """The history may have dropped the best result, or never have held it. A new start needs it."""
        progress, suggester = self.progress, self.suggester
        if progress.best_params is not None and not (suggester.history.scores <= progress.best_score).any():
            value, params = np.array([self.spec.sign * progress.best_score.imag]), progress.best_params[None]
            best = Results(
                np.array([progress.best_id]),
                0,
                params,
                value,
                progress.best_others[None],
                {progress.best_id: {"series": progress.best_series}},
            )
            suggester.remember(
                Batch.of_external(self.spec.metric_schema, best, params, np.array([progress.best_score]))
            )
        suggester.history.spent = progress.evaluations
        suggester.enqueue(Update("start", self.trials.empty, trace_row))

    def _take_initial_points(self) -> None:
        """Those with results get the first ids, as added results. The others are the first trials."""
        spec, suggester = self.spec, self.suggester
        known = [point for point in spec.initial if point.has_result]
        results = Results.of_added(spec, np.arange(len(known)), 1, spec.read_points(known), known)
        self.observe(self.record_external(results, uses_budget=False))
        self.keep(results)
        self.statistics.close_initial()
        suggester.claim(results.params)
        suggester.next_id = len(known)
        unknown = spec.read_points([point for point in spec.initial if not point.has_result])
        unknown = unknown[suggester.claim(unknown)]
        suggester.add_external(len(known) + np.arange(len(unknown)), unknown)
        if not len(unknown):
            self.start_algorithm()

    # What drivers read

    def best(self) -> dict[str, Any] | None:
        return self.statistics.best()

    def recommended(self) -> dict[str, Any] | None:
        return estimate_optimum(self.suggester) or recommend_best(self.best(), not self.algorithm.sees_noise)

    def open_row(self, seconds: float) -> Row | None:
        return self.statistics.open_row(seconds, self.suggester.diagnostics)

    def take_rows(self) -> list[Row]:
        return self.statistics.rows.take()

    def keep(self, results: Results) -> None:
        if self.spec.trace == "evaluations" and len(results):
            self.new_results.append(results)

    def take_results(self) -> list[Results]:
        """Those recorded since the last call. There are none if the job's `trace` is `generations`."""
        taken, self.new_results = self.new_results, []
        return taken

    def start_journal(self) -> None:
        self.journal = Journal()

    def save(self) -> bytes:
        return pack(self.state())
