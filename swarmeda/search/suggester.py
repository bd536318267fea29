"""An algorithm at work: it turns results into further trials, and can be started again from the history."""

import math
from typing import Any

import numpy as np

from swarmeda.algorithms.base import Algorithm
from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.core.state import Stateful
from swarmeda.search.repeats import REMEMBERED, LocalMemory, Memory, Repeats
from swarmeda.search.trials import EXTERNAL, Batch, Trials
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.job import JobSpec

# Each use of the job's seed has a stream of its own. Benchmarks use the ones from 100 on.
_ALGORITHM_STREAM, _REPEATS_STREAM = 0, 1


class Suggester(Stateful):
    saved = (
        *("algorithm", "history", "trials", "repeats"),
        *("next_id", "waiting", "moves", "restarts", "has_external", "diagnostics"),
    )
    stored_as = {"has_external": "has_outsiders"}

    def __init__(self, spec: JobSpec, memory: Memory | None) -> None:
        self.spec = spec
        self.space = spec.search_space
        self.problem = spec.problem()
        self.history = self.problem.history
        self.restarts = 0
        self.algorithm = self._new_algorithm()
        self.trials = Trials(self.problem.dimensions, len(self.space.axes), len(spec.metric_schema.names))
        self.repeats = None
        # A benchmark costs less to evaluate again than to remember.
        if not spec.noisy and not isinstance(spec.objective, BenchmarkObjective):
            self.repeats = Repeats(self.space, memory or LocalMemory(), self._rng(_REPEATS_STREAM))
        self.next_id = 0
        self.waiting = True  # the algorithm has not begun: it waits for the results of the user's initial points
        self.moves = 0  # how often it has heard results since it began
        self.has_external = False
        self.diagnostics: dict[str, Any] = {}
        self.keeps_history = self.algorithm.reads_history or spec.noisy
        # Looking for repeats takes half as long as a swarm's own move. Among plain floats, a long run does without.
        self._checked_ids = math.inf if self.keeps_history or spec.initial or not self.space.plain else REMEMBERED

    @property
    def exhausted(self) -> bool:
        return self.repeats is not None and self.repeats.exhausted

    def coordinates(self, params: Floats) -> Floats:
        return params if self.space.plain else self.space.encode(params)

    def remember(self, params: Floats, values: Floats, others: Floats, scores: Scores, stopped: Bools) -> None:
        objectives = self.spec.metric_schema.objectives(values, others)
        constraints = self.spec.metric_schema.constraints(values, others)
        if not np.isfinite(scores.imag).all() or objectives.shape[1] > 1 or constraints.shape[1]:
            objectives, constraints = (np.where(np.isinf(part), np.nan, part) for part in (objectives, constraints))
        if np.count_nonzero(stopped):
            objectives = np.where((stopped & np.isfinite(scores.imag))[:, None], scores.imag[:, None], objectives)
        self.history.add(self.coordinates(params), objectives, constraints, scores, stopped)

    def queue(self, ids: Ints, params: Floats) -> None:
        """Trials that are not the algorithm's own."""
        if len(ids):
            self.trials.add(ids, np.full(len(ids), EXTERNAL), self.coordinates(params), params)
            self.next_id, self.has_external = max(self.next_id, int(ids[-1]) + 1), True

    def make_room(self, first_id: int, count: int) -> None:
        """Frees these ids. The trials that had them were never handed out, and move up."""
        self.trials.ids = self.trials.ids + count * (self.trials.ids >= first_id)
        self.next_id += count

    def begin(self) -> None:
        self.waiting = False
        if len(self.history):
            order = self.history.scores.argsort(kind="stable")
            self.algorithm.warm_start(self.history.points[order], self.history.scores[order])
        self.propose()

    def hear(self, batch: Batch) -> None:
        """Follow it with `propose`, or with `begin` if the algorithm is `waiting`."""
        if self.has_external:
            outside = batch.slots == EXTERNAL
            self.has_external = bool((self.trials.slots == EXTERNAL).any())
            if outside.any():
                self.remember_batch(theirs := batch.pick(outside))
                if not self.waiting:
                    self.algorithm.observe_external(theirs.points, theirs.scores)
                if not len((batch := batch.pick(~outside)).ids):
                    return
        if self.keeps_history:
            self.remember_batch(batch)
        self.moves += 1
        if not self.exhausted:  # the last batch may have been cut short
            self.algorithm.tell(batch.slots, batch.points, batch.scores)
            self.diagnostics = self.algorithm.diagnostics()

    def remember_batch(self, batch: Batch) -> None:
        numbers = batch.numbers
        self.remember(batch.params, numbers[:, 0], numbers[:, 1:-1], batch.scores, numbers[:, -1] > 0)
        self.history.spent += len(numbers)

    def propose(self) -> None:
        algorithm, trials = self.algorithm, self.trials
        if self.exhausted:
            return
        if algorithm.reads_history and len(trials.ids) + len(self.history.pending):
            self.history.pending = self.coordinates(trials.params[~trials.told])
        self.offer(*self.draw())

    def draw(self) -> tuple[Ints, Floats, Floats]:
        """The algorithm's next slots, points and settings, within the rules and without repeats."""
        algorithm, space = self.algorithm, self.space
        slots, points = algorithm.ask()
        if not len(slots):
            if not len(self.trials.ids):
                raise RuntimeError(f"{algorithm.name} proposed no points although none are pending")
            return slots, points, points
        params = points if space.plain and algorithm.exactly_inside else space.decode(points)
        if self.problem.rules:
            points = space.encode(params)
        if self.repeats and self.next_id < self._checked_ids:
            params, moved = self.repeats.replace(params)
            if moved or len(params) < len(slots):
                slots, points = slots[: len(params)], points[: len(params)].copy()
                points[moved] = space.encode(params[moved])
        # These may outlive the next `tell`, in which the algorithm may change its arrays.
        if algorithm.asynchronous:
            slots, points = slots.copy(), points.copy()
        self.next_id += len(slots)
        return slots, points, params

    def offer(self, slots: Ints, points: Floats, params: Floats) -> None:
        """Opens the trials of the latest `draw`."""
        if len(slots):
            self.trials.add(np.arange(self.next_id - len(slots), self.next_id), slots, points, params)

    def abandon(self, handed_out: int) -> Batch:
        """Makes way for a new start, which `begin` makes. Returns the results that the algorithm had yet to hear.

        The trials that are out stay, and the algorithm's later ones are dropped.
        """
        trials = self.trials
        unsent = trials.take((trials.ids >= handed_out) & (trials.slots != EXTERNAL) & ~trials.told)
        if self.repeats:
            self.repeats.release(unsent.params)
        self.next_id -= len(unsent.ids)
        told = trials.take(trials.told)
        trials.slots, self.has_external = np.full(len(trials.ids), EXTERNAL), bool(len(trials.ids))
        self.restarts, self.moves, self.waiting = self.restarts + 1, 0, True
        self.algorithm = self._new_algorithm()
        return told

    def forget_history(self) -> None:
        self.history.restore(self.spec.problem().history.state())

    def change_spec(self, spec: JobSpec, keeps_state: bool) -> None:
        """Algorithms plan from the budget when they are built, so it is built again around the same state."""
        history, algorithm = self.history.state(), self.algorithm.state()
        self.spec, self.problem = spec, spec.problem()
        self.history = self.problem.history
        self.history.restore(history)
        self.algorithm = self._new_algorithm()
        if keeps_state:
            self.algorithm.restore(algorithm)

    def _new_algorithm(self) -> Algorithm[Any]:
        stream = (_ALGORITHM_STREAM, self.restarts) if self.restarts else (_ALGORITHM_STREAM,)
        return self.spec.algorithm_class(self.spec.algorithm_parameters, self.problem, self._rng(*stream))

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.spec.seed, spawn_key=stream)))
