"""Turns results into new trials: it runs the algorithm, and keeps its points within the rules and free of repeats.

Recording a result only adds an `Update` to the backlog. `step` works through the backlog in order, so the points are
the same whether it is called at once, later, or with work that another process has done in `compute`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from swarmeda.algorithms.base import Algorithm
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import Stateful
from swarmeda.search.earlier.guided import GUIDED, Guided
from swarmeda.search.repeats import REMEMBERED, LocalSeenSet, SeenSet, deduplicator
from swarmeda.search.trials import EXTERNAL, Batch, Trials
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.job import JobSpec

# Each use of the job's seed has a stream of its own. Benchmarks use the ones from 100 on.
_ALGORITHM_STREAM, _REPEATS_STREAM = 0, 1


class Update(NamedTuple):
    """One step of the algorithm that is still to do. The order of the fields is a stored format."""

    kind: str  # "start" from the history, "tell" results and ask again, or "observe" results that users added
    batch: Batch
    trace_row: Any = None  # of the generation that it completes, which still lacks the algorithm's diagnostics


class Suggester(Stateful):
    saved = ("history", "trials", "repeats", "next_id", "waiting", "moves", "restarts", "diagnostics")

    def __init__(self, spec: JobSpec, memory: SeenSet | None = None, earlier: bytes = b"") -> None:
        self.spec = spec
        self.earlier = earlier  # what the job keeps of `learn_from`. It never changes, so it is stored apart
        self.space = spec.search_space
        self.problem = spec.problem()
        self.history = self.problem.history
        self.restarts = 0
        self.algorithm = self._new_algorithm()
        self.trials = Trials(self.problem.dimensions, len(self.space.axes), spec.metric_schema)
        self.repeats = None
        # A benchmark costs less to evaluate again than to remember.
        if not spec.noisy and not isinstance(spec.objective, BenchmarkObjective):
            self.repeats = deduplicator(self.space, memory or LocalSeenSet(), self._rng(_REPEATS_STREAM))
        self.next_id = 0
        self.waiting = True  # the algorithm starts once the user's initial points have their results
        self.moves = 0  # how often it was told results since it started
        self.diagnostics: dict[str, Any] = {}
        self.backlog: list[Update] = []
        self.steps = 0  # rises whenever the algorithm changes, which makes a `compute` of the earlier state useless
        self.is_outdated = False  # the stored state was of another version of the algorithm, and was not restored
        self.keeps_history = self.algorithm.reads_history or spec.noisy
        # Looking for repeats takes half as long as a swarm's own move, so a long run on plain floats stops doing it.
        self._checked_ids = math.inf if self.keeps_history or spec.initial or not self.space.plain else REMEMBERED

    def state(self) -> dict[str, Any]:
        algorithm = {"algorithm": self.algorithm.state(), "algorithm_version": self.algorithm.state_version}
        return super().state() | algorithm | {"backlog": self.backlog, "steps": self.steps}

    def restore(self, state: dict[str, Any]) -> None:
        """Format 2 has no version, no backlog and no count of steps."""
        super().restore(state)
        self.backlog = [Update(kind, Batch(*batch), row) for kind, batch, row in state.get("backlog", ())]
        self.steps = state.get("steps", 0)
        self.is_outdated = state.get("algorithm_version", 1) != self.algorithm.state_version
        if not self.is_outdated:
            self.algorithm.restore(state["algorithm"])

    @property
    def exhausted(self) -> bool:
        return self.repeats is not None and self.repeats.exhausted

    @property
    def earlier_weights(self) -> list[float]:
        """Of the jobs in `learn_from`. It is empty until they have been weighed."""
        return self.algorithm.weights if isinstance(self.algorithm, Guided) else []

    @property
    def next_step_is_expensive(self) -> bool:
        match self.backlog[0].kind:
            case "start":
                return bool(len(self.history) or self.earlier) and self.algorithm.is_expensive
            case kind:
                return kind == "tell" and self.algorithm.is_expensive

    def coordinates(self, params: Floats) -> Floats:
        """Of points inside the space."""
        return params if self.space.plain else self.space.encode(params)

    def claim(self, params: Floats) -> list[int]:
        """Keeps these points from being suggested. Returns the rows of those that were new."""
        return self.repeats.claim(params) if self.repeats else list(range(len(params)))

    def remember(self, batch: Batch, uses_budget: bool = True) -> None:
        """Adds results to the history."""
        self.history.spent += uses_budget * len(batch.ids)
        if np.count_nonzero(batch.outside):
            batch = batch.for_history()
        schema, scores, stopped = self.spec.metric_schema, batch.scores, batch.stopped
        split = len(schema.names)
        values, others, residuals = batch.numbers[:, 0], batch.numbers[:, 1:split], batch.numbers[:, split:-1]
        objectives, constraints = schema.objectives(values, others), schema.constraints(values, others)
        if not np.isfinite(scores.imag).all() or objectives.shape[1] > 1 or constraints.shape[1]:
            objectives, constraints = (np.where(np.isinf(part), np.nan, part) for part in (objectives, constraints))
        if np.count_nonzero(stopped):
            objectives = np.where((stopped & np.isfinite(scores.imag))[:, None], scores.imag[:, None], objectives)
        outside = batch.outside if np.count_nonzero(batch.outside) else None
        points = self.coordinates(batch.params) if outside is None else self.space.encode(batch.params)
        self.history.add(points, objectives, constraints, scores, stopped, outside, residuals)

    def add_external(self, ids: Ints, params: Floats) -> None:
        """Opens trials that the algorithm did not suggest."""
        if len(ids):
            self.trials.add(ids, np.full(len(ids), EXTERNAL), self.coordinates(params), params)
            self.next_id = max(self.next_id, int(ids[-1]) + 1)

    def free_ids(self, first_id: int, count: int) -> None:
        """The trials that had these ids were never handed out, and get later ones."""
        self.trials.ids = self.trials.ids + count * (self.trials.ids >= first_id)
        self.next_id += count

    def take_ready(self, all_told: bool) -> Batch | None:
        """The results that the algorithm can be told now, if any."""
        if self.algorithm.asynchronous and not self.waiting:
            return self.trials.take_all() if all_told else self.trials.take(self.trials.told)
        # A generation that is still being computed is not complete either.
        is_complete = all_told and all(update.kind == "observe" for update in self.backlog)
        return self.trials.take_all() if is_complete else None

    def enqueue(self, update: Update) -> None:
        self.backlog.append(update)
        self.waiting = False
        self.moves += update.kind == "tell" and bool(update.batch.slots.max() != EXTERNAL)

    def step(self, computed: dict[str, Any] | None = None) -> None:
        """Does the first update. `computed` is what `compute` returned on a copy in this same state."""
        if computed is None:
            slots, points = self._run_algorithm()
        else:
            self.backlog.pop(0)
            self.algorithm.restore(computed["algorithm"])
            self.history.restore(computed["history"])
            slots, points, self.diagnostics = computed["slots"], computed["points"], computed["diagnostics"]
        self.steps += 1
        self.open_trials(*self.prepare(slots, points))

    def compute(self) -> dict[str, Any]:
        """The algorithm's part of the next step, which needs no store."""
        slots, points = self._run_algorithm()
        states = {"algorithm": self.algorithm.state(), "history": self.history.state()}
        return states | {"slots": slots, "points": points, "diagnostics": self.diagnostics}

    def prepare(self, slots: Ints, points: Floats) -> tuple[Ints, Floats, Floats]:
        """The slots, points and params of new trials: within the rules, and without repeats."""
        algorithm, space = self.algorithm, self.space
        if not len(slots):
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

    def open_trials(self, slots: Ints, points: Floats, params: Floats) -> None:
        """Those of the latest `prepare`."""
        if len(slots):
            self.trials.add(np.arange(self.next_id - len(slots), self.next_id), slots, points, params)

    def discard_algorithm(self, handed_out: int) -> None:
        """Makes way for a new start. All results go to the history, and the trials that were handed out stay open."""
        trials = self.trials
        unsent = trials.take((trials.ids >= handed_out) & (trials.slots != EXTERNAL) & ~trials.told)
        if self.repeats:
            self.repeats.release(unsent.params)
        self.next_id -= len(unsent.ids)
        for update in self.backlog:
            self.remember(update.batch, uses_budget=update.kind == "tell")
        self.remember(trials.take(trials.told))
        trials.slots = np.full(len(trials.ids), EXTERNAL)
        self.restarts, self.steps, self.moves, self.waiting = self.restarts + 1, self.steps + 1, 0, True
        self.algorithm, self.backlog, self.is_outdated = self._new_algorithm(), [], False

    def forget_history(self) -> None:
        self.history.restore(self.spec.problem().history.state())

    def change_spec(self, spec: JobSpec, keeps_state: bool) -> None:
        """Algorithms plan from the budget when they are built, so it is built again around the same state."""
        history, algorithm = self.history.state(), self.algorithm.state()
        self.spec, self.problem = spec, spec.problem()
        self.history = self.problem.history
        self.history.restore(history)
        self.algorithm, self.steps = self._new_algorithm(), self.steps + 1
        if keeps_state:
            self.algorithm.restore(algorithm)

    def _run_algorithm(self) -> tuple[Ints, Floats]:
        (kind, batch, _), algorithm, history = self.backlog.pop(0), self.algorithm, self.history
        if kind != "start":
            self._tell(batch, uses_budget=kind == "tell")
        elif len(history):
            order = history.scores.argsort(kind="stable")
            algorithm.warm_start(history.points[order], history.scores[order])
        if kind == "observe" or self.exhausted:
            return self.trials.empty.slots, self.trials.empty.points
        if algorithm.reads_history:
            history.pending = self._pending_points()
        slots, points = algorithm.ask()
        if not (len(slots) or len(self.trials.ids) or any(update.kind == "tell" for update in self.backlog)):
            raise RuntimeError(f"{algorithm.name} suggested no points although none are pending")
        return slots, points

    def _tell(self, batch: Batch, uses_budget: bool) -> None:
        if (external := batch.slots <= EXTERNAL).any():
            self.remember(theirs := batch.pick(external), uses_budget)
            if len((inside := theirs.pick(~theirs.outside)).ids):
                self.algorithm.observe_external(inside.points, inside.scores)
            if (theirs.slots == GUIDED).any():
                self.diagnostics = self.algorithm.diagnostics()
            if not len((batch := batch.pick(~external)).ids):
                return
        if self.keeps_history:
            self.remember(batch)
        if not self.exhausted:  # the last batch may have been cut short
            self.algorithm.tell(batch.slots, batch.points, batch.scores)
            self.diagnostics = self.algorithm.diagnostics()

    def _pending_points(self) -> Floats:
        """As they were when this step's results arrived: those of later updates were still pending then."""
        ids, params = self.trials.ids[~self.trials.told], self.trials.params[~self.trials.told]
        if later := [update.batch for update in self.backlog if update.kind == "tell"]:
            order = np.concatenate([ids, *(batch.ids for batch in later)]).argsort()
            params = np.vstack([params, *(batch.params for batch in later)])[order]
        return self.coordinates(params) if len(params) else self.trials.empty.points

    def _new_algorithm(self) -> Algorithm[Any]:
        stream = (_ALGORITHM_STREAM, self.restarts) if self.restarts else (_ALGORITHM_STREAM,)
        algorithm = self.spec.algorithm_class(self.spec.algorithm_parameters, self.problem, self._rng(*stream))
        return Guided(algorithm, self.spec, self.earlier) if self.earlier else algorithm

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.spec.seed, spawn_key=stream)))
