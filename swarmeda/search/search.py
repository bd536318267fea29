"""One run: the budget and the stopping rules, around a proposer of trials and the books of their results."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from swarmeda.algorithms.base import Algorithm
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.core.state import StateError, Stateful, pack, unpack
from swarmeda.search.early_stop import EarlyStop
from swarmeda.search.front import Front
from swarmeda.search.progress import RunProgress
from swarmeda.search.repeats import Memory
from swarmeda.search.results import Results
from swarmeda.search.rows import Row
from swarmeda.search.statistics import RunStatistics
from swarmeda.search.suggester import Suggester
from swarmeda.spec.job import JobSpec
from swarmeda.spec.outcomes import Outcome
from swarmeda.spec.requests import TrialResult

Step = dict[str, Any]


@dataclass
class Journal:
    """What has happened since a snapshot, for `replay`."""

    steps: list[Step] = field(default_factory=list)
    seconds: float = 0.0  # of work, which a replay would have to do again


class Search(Stateful):
    """Trial ids count up from 0. Hand out `open_ids()` and `tell` their results until there is a `stop_reason`."""

    saved = ("suggester", "statistics", "early")
    stored_as = {"suggester": "proposer", "statistics": "books"}

    def __init__(self, spec: JobSpec, snapshot: bytes | None = None, memory: Memory | None = None) -> None:
        self._build(spec, memory)
        if snapshot is None:
            self._start()
            return
        try:
            self.restore(unpack(snapshot))
        except (KeyError, TypeError, ValueError) as error:
            raise StateError(f"it does not fit the job ({error!r})") from error

    @classmethod
    def blank(cls, spec: JobSpec, memory: Memory | None) -> Self:
        """With no results and no trials, for a migration to fill."""
        search = cls.__new__(cls)
        search._build(spec, memory)
        return search

    def _build(self, spec: JobSpec, memory: Memory | None) -> None:
        self.spec = spec
        self.space = spec.search_space
        self.suggester = Suggester(spec, memory)
        self.trials = self.suggester.trials
        self.statistics = RunStatistics(spec)
        self.early = EarlyStop() if spec.early_stop else None
        self.journal: Journal | None = None  # also None after a change that only a snapshot can hold
        self._results: list[Results] | None = [] if spec.trace == "evaluations" else None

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
        """Ids from this one on are not handed out. Patience is a limit on ids, so the order of results is no matter."""
        patience, added = self.spec.stop.patience, self.statistics.added_ids
        by_budget = self.spec.budget + len(added)
        if patience is None:
            return by_budget
        improved = self.statistics.improved_id
        return min(by_budget, improved + 1 + patience + len(added) - int(added.searchsorted(improved, "right")))

    def open_ids(self) -> Ints:
        """The trials that wait for a result."""
        ids, limit = self.trials.untold(), self.limit
        return ids if self.suggester.next_id <= limit else ids[ids < limit]

    def is_open(self, trial: int) -> bool:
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
        return self.trials.params[self.trials.rows_of(ids)].copy()

    def tell(self, ids: Ints, values: Floats, others: Floats | None = None, seconds: float = 0.0) -> None:
        """Record results, in the user's sign, for open trials in ascending order. NaN is a failed evaluation.

        `others` has a column for each metric after the first objective. The arrays are kept, so do not reuse them.
        """
        if len(ids):
            params, generation = self.trials.params[self.trials.rows_of(ids)], self.statistics.progress.generation + 1
            others = np.empty((len(ids), 0)) if others is None else others
            self.enter(Results(ids, generation, params, values, others), seconds)

    def tell_results(self, results: Sequence[TrialResult], seconds: float = 0.0) -> None:
        """As `tell`, for results as users send them."""
        if results:
            self.enter(self.read(np.array([result.id for result in results]), results), seconds)

    def read(self, ids: Ints, outcomes: Sequence[Outcome]) -> Results:
        return Results.read(self.spec, ids, self.progress.generation + 1, self.params_of(ids), outcomes)

    def enter(self, results: Results, seconds: float = 0.0) -> None:
        """The results of open trials."""
        if self.journal is None:
            self._advance(results, seconds)
            return
        start, first_new = time.thread_time(), self.next_id
        self._advance(results, seconds)
        self.journal.seconds += time.thread_time() - start
        self.journal.steps.append(
            {
                "told": np.column_stack((results.ids, results.values, results.others)),
                "details": list(results.details.items()),
                "proposed": self.trials.since(first_new),
                "generation": self.progress.generation,
            }
        )

    def enter_unheard(self, results: Results) -> None:
        """As `enter`, while no algorithm listens."""
        trials = self.trials
        self.suggester.remember_batch(trials.take_all() if self._record(results) else trials.take(trials.told))

    def _record(self, results: Results) -> bool:
        """Says whether every trial now has its result."""
        scores = self.statistics.enter(results, early=self.early)
        self.keep(results)
        if self.early:
            endings = zip(results.ids.tolist(), results.having("stopped_at_step"), scores.tolist(), strict=True)
            for trial, stopped, score in endings:
                self.early.close(trial, stopped, None if score.real else score.imag)
        return self.trials.record(self.trials.rows_of(results.ids), results, scores)

    def _advance(self, results: Results, seconds: float) -> None:
        trials, suggester, statistics = self.trials, self.suggester, self.statistics
        if self._record(results):
            suggester.hear(trials.take_all())
        elif suggester.algorithm.asynchronous and not suggester.waiting:
            suggester.hear(trials.take(trials.told))
        else:
            return
        if suggester.waiting or len(statistics.progress.values) >= suggester.algorithm.population:
            statistics.close_generation(seconds, suggester.diagnostics)
        if suggester.waiting:
            self.begin()
        else:
            suggester.propose()

    def report(self, trial: int, step: int, value: float, seconds: float = 0.0) -> bool:
        """A value on an open trial's way. True if that stops the trial, which is then recorded."""
        if not self.judge(trial, step, value):
            return False
        ids = np.array([trial])
        others = np.full((1, len(self.spec.metric_schema.names) - 1), np.nan)
        details = {trial: {"stopped_at_step": step}}
        self.enter(
            Results(ids, self.progress.generation + 1, self.params_of(ids), np.array([value]), others, details), seconds
        )
        return True

    def judge(self, trial: int, step: int, value: float) -> bool:
        """Whether it is hopeless. Until some trial has ended well, none is."""
        if self.early is None or not math.isfinite(value):
            return False
        if self.journal is not None:
            self.journal.steps.append({"report": [trial, step, value]})
        return self.early.is_hopeless(trial, step, self.spec.sign * value)

    def restart(self, handed_out: int) -> None:
        """A new algorithm goes on from the history. The trials that are out stay."""
        self.suggester.remember_batch(self.suggester.abandon(handed_out))
        self.begin()

    def begin(self) -> None:
        """Starts the algorithm from the history, which holds the best point at least."""
        progress, history = self.progress, self.suggester.history
        if progress.best_params is not None and not (history.scores <= progress.best_score).any():
            values, others = np.array([self.spec.sign * progress.best_score.imag]), progress.best_others[None]
            self.suggester.remember(
                progress.best_params[None], values, others, np.array([progress.best_score]), np.zeros(1, bool)
            )
        history.spent = progress.evaluations
        self.suggester.begin()

    def stop_reason(self, seconds: float = 0.0) -> str | None:
        stop, progress = self.spec.stop, self.statistics.progress
        if stop.target is not None and progress.reached(self.spec.sign * stop.target):
            return "target"
        if self.suggester.exhausted and not len(self.trials.untold()):
            return "exhausted"
        if progress.evaluations >= self.spec.budget:
            return "evaluations"
        if stop.patience is not None and self._is_out_of_patience():
            return "patience"
        if stop.seconds is not None and seconds >= stop.seconds:
            return "seconds"
        return None

    def best(self) -> dict[str, Any] | None:
        return self.statistics.best()

    def estimate(self) -> dict[str, Any] | None:
        """The point to use and the value to expect there, where the best result may be luck. It takes milliseconds."""
        if self.front is not None or not self.algorithm.sees_noise:
            return None
        from swarmeda.search.recommendation import estimate  # its models are slow to import

        if (found := estimate(self.suggester.problem)) is None:
            return None
        x = self.space.show(self.space.decode(found.point[None]))[0]
        return {"x": x, "value": self.spec.sign * found.value, "uncertainty": found.uncertainty}

    def recommended(self) -> dict[str, Any] | None:
        return self.estimate() or recommend_best(self.best(), not self.algorithm.sees_noise)

    def open_row(self, seconds: float) -> Row | None:
        return self.statistics.open_row(seconds, self.suggester.diagnostics)

    def take_rows(self) -> list[Row]:
        return self.statistics.rows.take()

    def keep(self, results: Results) -> None:
        if self._results is not None:
            self._results.append(results)

    def take_results(self) -> list[Results]:
        """Those recorded since the last call. There are none if the job's `trace` is `generations`."""
        if not self._results:
            return []
        taken, self._results = self._results, []
        return taken

    def change_spec(self, spec: JobSpec, handed_out: int = 0) -> None:
        """To one with another stop or parallelism."""
        regroups = spec.parallelism != self.spec.parallelism and self.algorithm.follows_parallelism
        self.spec, self.journal = spec, None
        self.suggester.change_spec(spec, keeps_state=not regroups)
        if regroups and not self.suggester.waiting:
            self.restart(handed_out)

    def start_journal(self) -> None:
        self.journal = Journal()

    def save(self) -> bytes:
        return pack(self.state())

    def _is_out_of_patience(self) -> bool:
        return self.progress.evaluations + len(self.statistics.added_ids) >= self.limit and not len(self.open_ids())

    def learn(self, results: Results, paid: bool) -> Scores:
        """Results that reach the algorithm through the history only."""
        if not len(results):
            return np.empty(0, np.complex128)
        scores = self.statistics.enter(results, paid, self.early)
        stopped = results.having("stopped_at_step")
        self.suggester.remember(results.params, results.values, results.others, scores, stopped)
        return scores

    def learn_initial(self) -> Floats:
        """Those that came with their results. Returns their settings."""
        known = [point for point in self.spec.initial if point.has_result]
        ids, params = np.arange(-len(known), 0), self.spec.read_points(known)
        self.learn(Results.read(self.spec, ids, 0, params, known), paid=False)
        self.statistics.close_initial()
        return params

    def _start(self) -> None:
        known, repeats = self.learn_initial(), self.suggester.repeats
        unknown = self.spec.read_points([point for point in self.spec.initial if not point.has_result])
        if repeats:
            repeats.claim(known)
            unknown = unknown[repeats.claim(unknown)]
        self.suggester.queue(np.arange(len(unknown)), unknown)
        if not len(unknown):
            self.begin()


def recommend_best(best: dict[str, Any] | None, is_exact: bool) -> dict[str, Any] | None:
    return best and {"x": best["x"], "value": best["value"], "uncertainty": 0.0 if is_exact else None}
