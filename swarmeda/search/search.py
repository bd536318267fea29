"""The budget, the pending trials and the stopping rules around one algorithm."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores, make_scores
from swarmeda.core.state import StateError, Stateful, pack, unpack
from swarmeda.search.repeats import LocalMemory, Memory, Repeats
from swarmeda.search.rows import Row, Rows, summarize
from swarmeda.search.tally import GIVEN, Tally
from swarmeda.search.trials import Trials
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.job import JobSpec, Stop

# Each use of the job's seed has a stream of its own. Benchmarks use the ones from 100 on.
_ALGORITHM_STREAM, _REPEATS_STREAM = 0, 1


@dataclass(frozen=True)
class Checkpoint:
    """Two parts, so that recording one result does not rewrite a whole swarm."""

    tally: bytes  # small; changes with every result
    engine: bytes  # large; changes when the algorithm moves, which `Search.moves` counts


class Search(Stateful):
    """Trial ids count up from 0. Hand out `open_ids()` and `tell` their results until there is a `stop_reason`."""

    saved = ("algorithm", "trials", "repeats", "next_id", "warming_up", "diagnostics", "moves")

    def __init__(self, spec: JobSpec, checkpoint: Checkpoint | None = None, memory: Memory | None = None) -> None:
        self.spec = spec
        self.space = spec.search_space
        self.algorithm = spec.algorithm_class(spec.algorithm_parameters, spec.problem(), self._rng(_ALGORITHM_STREAM))
        self.tally = Tally(None if spec.goal is None else spec.sign * spec.goal)
        self.trials = Trials()
        self.repeats = None
        # A benchmark costs less to evaluate again than to remember.
        if self.space.discrete and not spec.noisy and not isinstance(spec.objective, BenchmarkObjective):
            self.repeats = Repeats(self.space, memory or LocalMemory(), self._rng(_REPEATS_STREAM))
        self.next_id = 0
        self.warming_up = False  # the pending trials are the user's initial points
        self.diagnostics: dict[str, Any] = {}
        self.moves = 0
        self._rows = Rows(spec.sign)
        if checkpoint is None:
            self._start()
        else:
            self._load(checkpoint)

    @property
    def limit(self) -> int:
        """Ids from this one on are not handed out. Patience is a limit on ids, so the order of results is no matter."""
        stop = self.spec.stop
        if stop.patience is None:
            return self.spec.budget
        return min(self.spec.budget, self.tally.best_id + 1 + stop.patience)

    def open_ids(self) -> Ints:
        """The trials that wait for a result."""
        ids = self.trials.untold()
        return ids if self.next_id <= self.limit else ids[ids < self.limit]

    def is_open(self, trial: int) -> bool:
        row = self.trials.ids.searchsorted(trial)
        return bool(row < len(self.trials.ids) and self.trials.ids[row] == trial and not self.trials.told[row])

    def next_batch(self) -> tuple[Ints, Floats]:
        """For a driver that evaluates in place: a generation, or as many as can run at once if updates are async."""
        ids = self.open_ids()
        if self.algorithm.asynchronous:
            ids = ids[: self.spec.parallelism]
        return ids, self.settings_of(ids)

    def settings_of(self, ids: Ints) -> Floats:
        return self.trials.settings[self.trials.rows_of(ids)].copy()

    def tell(self, ids: Ints, values: Floats, constraints: Floats | None = None, seconds: float = 0.0) -> None:
        """Record results, in the user's sign, for open trials in ascending order. NaN is a failed evaluation."""
        if not len(ids):
            return
        scores = make_scores(values if self.spec.direction == "minimize" else -values, constraints)
        trials, rows = self.trials, self.trials.rows_of(ids)
        self.tally.consider(ids, trials.settings[rows], scores)
        self.tally.count(scores)
        if trials.record(rows, scores):
            self._move(*trials.take_all(), seconds)
        elif self.algorithm.asynchronous and not self.warming_up:
            self._move(*trials.take_told(), seconds)

    def stop_reason(self, seconds: float = 0.0) -> str | None:
        stop, tally = self.spec.stop, self.tally
        if stop.target is not None and tally.reached(self.spec.sign * stop.target):
            return "target"
        if self.repeats and self.repeats.exhausted and tally.evaluations == self.next_id:
            return "exhausted"
        if tally.evaluations >= self.spec.budget:
            return "evaluations"
        if stop.patience is not None and tally.evaluations >= self.limit and not len(self.open_ids()):
            return "patience"
        if stop.seconds is not None and seconds >= stop.seconds:
            return "seconds"
        return None

    def best(self) -> dict[str, Any] | None:
        tally = self.tally
        if tally.best_settings is None:
            return None
        return {
            "x": self.space.show(tally.best_settings[None])[0],
            "value": self.spec.sign * tally.best_score.imag,
            "feasible": tally.best_score.real == 0,
            "evaluation": None if tally.best_id == GIVEN else tally.best_id,
        }

    def open_row(self, seconds: float) -> Row | None:
        """The trace row of an incomplete generation. It is never appended, because a resumed job completes it."""
        if not len(self.tally.values):
            return None
        row = self._row(seconds)
        summarize((row,), self.tally.values[None], self.spec.sign)
        return row

    def take_rows(self) -> list[Row]:
        return self._rows.take()

    def change_stop(self, stop: Stop) -> None:
        self.spec = self.spec.with_stop(stop)
        # Algorithms plan from the budget when they are built, so build it again around the same state.
        state, spec = self.algorithm.state(), self.spec
        self.algorithm = spec.algorithm_class(spec.algorithm_parameters, spec.problem(), self._rng(_ALGORITHM_STREAM))
        self.algorithm.restore(state)

    def save_tally(self) -> bytes:
        return pack({"tally": self.tally.state(), "told": self.trials.told, "scores": self.trials.scores})

    def save_engine(self) -> bytes:
        return pack(self.state())

    def save(self) -> Checkpoint:
        return Checkpoint(self.save_tally(), self.save_engine())

    def _load(self, checkpoint: Checkpoint) -> None:
        small = unpack(checkpoint.tally)
        try:
            self.restore(unpack(checkpoint.engine))
            self.tally.restore(small["tally"])
            self.trials.told, self.trials.scores = small["told"], small["scores"]
        except (KeyError, TypeError, ValueError) as error:
            raise StateError(f"it does not fit the job ({error!r})") from error

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.spec.seed, spawn_key=(stream,))))

    def _row(self, seconds: float) -> Row:
        row = self.tally.row(self.spec.sign, seconds)
        row.update(self.diagnostics)
        return row

    def _initial(self, with_value: bool) -> tuple[Floats, Scores]:
        points = [point for point in self.spec.initial if (point.value is not None) == with_value]
        settings = np.array([self.space.read(point.x) for point in points]).reshape(len(points), len(self.space.axes))
        values = np.array([point.value for point in points], float)
        constraints = np.array([point.constraints for point in points], float) if points else None
        return settings, make_scores(self.spec.sign * values, constraints)

    def _start(self) -> None:
        known, scores = self._initial(with_value=True)
        unknown, _ = self._initial(with_value=False)
        if len(known):
            self.tally.consider(np.full(len(known), GIVEN), known, scores)
        if self.repeats:
            self.repeats.claim(known)
            unknown = unknown[self.repeats.claim(unknown)]
        if len(unknown):
            self.warming_up = True
            self._add(np.arange(len(unknown)), self.space.encode(unknown), unknown)
            return
        if len(known):
            self._adopt(self.space.encode(known), scores)
        self._propose()

    def _adopt(self, points: Floats, scores: Scores) -> None:
        order = scores.argsort(kind="stable")
        self.algorithm.adopt(points[order], scores[order])

    def _move(self, slots: Ints, points: Floats, scores: Scores, seconds: float) -> None:
        self.moves += 1
        if self.warming_up:
            known, known_scores = self._initial(with_value=True)
            self._adopt(np.concatenate((self.space.encode(known), points)), np.concatenate((known_scores, scores)))
        elif not (self.repeats and self.repeats.exhausted):  # the last batch may have been cut short
            self.algorithm.tell(slots, points, scores)
            self.diagnostics = self.algorithm.diagnostics()
        if self.warming_up or len(self.tally.values) >= self.algorithm.population:
            self._rows.add(self._row(seconds), self.tally.values)
            self.tally.close_generation()
        self.warming_up = False
        self._propose()

    def _propose(self) -> None:
        if self.repeats and self.repeats.exhausted:
            return
        slots, points = self.algorithm.ask()
        if not len(slots):
            if not len(self.trials.ids):
                raise RuntimeError(f"{self.algorithm.name} proposed no points although none are pending")
            return
        settings = points if self.space.plain and self.algorithm.exactly_inside else self.space.decode(points)
        if self.repeats:
            settings, moved = self.repeats.replace(settings)
            slots, points = slots[: len(settings)], points[: len(settings)].copy()
            points[moved] = self.space.encode(settings[moved])
        self._add(slots, points, settings)

    def _add(self, slots: Ints, points: Floats, settings: Floats) -> None:
        if self.algorithm.asynchronous:  # these outlive the next `tell`, in which the algorithm may change its arrays
            slots, points = slots.copy(), points.copy()
        self.trials.add(self.next_id, slots, points, settings)
        self.next_id += len(slots)
