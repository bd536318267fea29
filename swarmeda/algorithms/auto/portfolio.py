"""The algorithm portfolio: hands out the active solver's points, and returns each result to the solver that asked.

`selection` says which solvers suit a job, and `allocation` which of them is active.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from swarmeda.algorithms.auto.allocation import BudgetAllocator
from swarmeda.algorithms.auto.retries import RetryPolicy
from swarmeda.algorithms.auto.subspace import SubspaceSolver
from swarmeda.algorithms.auto.swarm import EdpsoSolver
from swarmeda.algorithms.base import Algorithm, Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.pareto import MAX_OBJECTIVES
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, failed, violation
from swarmeda.core.state import Stateful
from swarmeda.core.threads import one_thread
from swarmeda.models.penalties import penalties_as_failures
from swarmeda.operators.covariance.gaussian import default_population
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.parsing.validation import Model
from swarmeda.solvers.base import SharedState, Solver
from swarmeda.solvers.bayes_opt import BayesOpt
from swarmeda.solvers.cma import IpopCMA, LocalCMA, NoisyCMA, SurrogateCMA
from swarmeda.solvers.combinatorial import PARTS, CombinatorialSolver, Polish
from swarmeda.solvers.coordinate_search import CoordinateSearch
from swarmeda.solvers.lbfgs import LBFGS
from swarmeda.solvers.least_squares.multistart import LeastSquares
from swarmeda.solvers.multi_objective import MultiObjectiveSolver
from swarmeda.solvers.noise_probe import NoiseProbe, read_replicates
from swarmeda.solvers.screening import Screening
from swarmeda.solvers.smoothness import SmoothnessTest
from swarmeda.solvers.sqp.multistart import MultistartSQP
from swarmeda.tuning.solvers import SelectionTuning

# The slots of pending trials refer to places in this list, so a new solver goes at the end.
SOLVERS: tuple[type[Solver], ...] = (
    *(CoordinateSearch, LBFGS, IpopCMA, LocalCMA, EdpsoSolver),
    *(BayesOpt, NoiseProbe, NoisyCMA, MultistartSQP, MultiObjectiveSolver),
    *(CombinatorialSolver, Polish, LeastSquares),
    *(Screening, SmoothnessTest, SubspaceSolver),
)
NAMES = tuple(solver.name for solver in SOLVERS)

# A slot is a solver's tag times this, plus the solver's place in `SOLVERS` from 1, or plus 0 for the initial design.
_SLOTS_PER_TAG = 32
_INITIAL_POINTS = 8  # so that even a first request for several trials gets them
_MAX_NUMBERS = 32_000  # in one batch, which keeps a snapshot small in many dimensions
_MAX_HELD_POINTS = 40  # about the most that a solver holds at once in many dimensions
_MAX_CHEAP_DIMENSIONS = 16  # above it, fitting a quadratic surrogate or solving a QP takes over 5 ms


class Portfolio(Stateful):
    """Builds each solver when it is first needed, so that one which a job never uses costs no time and is not saved."""

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState, parts: frozenset[str]) -> None:
        self.problem, self.rng, self.shared, self.parts = problem, rng, shared, parts
        self.built: dict[str, Solver] = {}

    def __getitem__(self, name: str) -> Solver:
        if name not in self.built:
            self.built[name] = solver = SOLVERS[NAMES.index(name)](self.problem, self.rng, self.shared)
            solver.keep_only(self.parts)
        return self.built[name]

    def state(self) -> dict[str, Any]:
        return {name: solver.state() for name, solver in self.built.items()}

    def restore(self, state: dict[str, Any]) -> None:
        rng_state = self.rng.bit_generator.state  # building a solver may draw numbers that the saved run has drawn
        self.built = {}
        for name, saved in state.items():
            self[name].restore(saved)
        self.rng.bit_generator.state = rng_state


class ConstraintScaler(Stateful):
    """Scores infeasible results so that no constraint counts for more because its numbers are larger.

    A constraint's unit is the median size of its first values. It then stays, so that all scores can be compared.
    """

    saved = ("units",)

    def __init__(self, constraints: int) -> None:
        self.units = np.zeros(constraints)

    def rescore(self, scores: Scores, constraints: Floats) -> Scores:
        if not len(self.units):
            return scores
        constraints = np.where(np.isfinite(constraints), constraints, 0)
        for column in np.flatnonzero((self.units == 0) & constraints.any(axis=0)):
            sizes = np.sort(np.abs(constraints[constraints[:, column] != 0, column]))
            self.units[column] = sizes[len(sizes) // 2]
        with np.errstate(over="ignore", under="ignore"):
            sums = (np.maximum(constraints, 0) / np.where(self.units > 0, self.units, 1)).sum(axis=1)
        scores, infeasible = scores.copy(), (violation(scores) > 0) & ~failed(scores)
        scores.real[infeasible] = sums.clip(np.finfo(float).tiny, np.finfo(float).max)[infeasible]
        return scores


class AutoParameters(Model):
    """`auto` has none: it chooses its methods from the job and from the results."""


@register
class Auto(Algorithm[AutoParameters]):
    name = "auto"
    description = "The default: Bayesian optimization for small budgets, and otherwise gradient methods, CMA-ES and PSO"
    source = "This project's own algorithm portfolio"
    Parameters = AutoParameters

    reads_history = True
    follows_parallelism = True
    max_objectives = MAX_OBJECTIVES

    state_version = 2
    saved = ("shared", "portfolio", "allocator", "retry_policy", "scaler", "pending")
    parts: ClassVar[frozenset[str]] = frozenset({*NAMES, *PARTS, "surrogate"})  # an ablation leaves some out

    def __init__(
        self,
        parameters: AutoParameters,
        problem: Problem,
        rng: np.random.Generator,
        parts: frozenset[str] | None = None,
    ) -> None:
        super().__init__(parameters, problem, rng)
        parts = self.parts if parts is None else parts
        self.asynchronous = problem.parallelism > 1
        shares = rng.uniform(*SelectionTuning.START_REGION, problem.dimensions)
        self.shared = SharedState(problem.low + (problem.high - problem.low) * shares, problem.noisy)
        self.portfolio = Portfolio(problem, rng, self.shared, parts)
        self.allocator = BudgetAllocator(problem, self.shared, parts)
        self.retry_policy = RetryPolicy(problem)
        self.scaler = ConstraintScaler(problem.constraints)
        self.pending = 0  # how many points wait for their results

    @classmethod
    def population_for(cls, parameters: Any, problem: Problem) -> int:
        return max(default_population(problem.dimensions), problem.parallelism)

    @classmethod
    def size_for(cls, parameters: Any, problem: Problem) -> int:
        return max(_MAX_HELD_POINTS, 2 * problem.parallelism) * problem.dimensions

    @property
    def restarts_freely(self) -> bool:
        return self.allocator.active in (None, "bayes")

    @property
    def is_expensive(self) -> bool:
        problem, allocator = self.problem, self.allocator
        planned = allocator.planned_for[:1] == [problem.budget]
        if not planned or problem.objectives > 1 or "bayes" in (allocator.active, *allocator.queue):
            return True
        active = self.portfolio.built.get(allocator.active or "")
        if allocator.fallback == "moves":
            return not (isinstance(active, CombinatorialSolver) and active.has_points_ready)
        if isinstance(active, SubspaceSolver):
            return active.is_expensive or super().is_expensive
        if isinstance(active, Screening | SmoothnessTest):  # the step that ends it may begin to fit models
            return True
        uses_matrices = self.asynchronous or isinstance(active, SurrogateCMA | MultistartSQP | LeastSquares)
        return super().is_expensive or (uses_matrices and problem.dimensions > _MAX_CHEAP_DIMENSIONS)

    @property
    def sees_noise(self) -> bool:
        return self.shared.noise.noisy

    def warm_start(self, points: Floats, scores: Scores) -> None:
        history = self.problem.history
        self.shared.update(history.points, self.scaler.rescore(history.scores, history.constraints))
        self.shared.spent = history.spent
        read_replicates(self.problem, self.shared.noise)

    def observe_external(self, points: Floats, scores: Scores) -> None:
        """A new incumbent from outside is followed up at once. The models find the other results in the history."""
        shared, history, scores = self.shared, self.problem.history, penalties_as_failures(self.problem, scores)
        before, shared.spent = shared.incumbent_score, history.spent
        shared.update(points, self.scaler.rescore(scores, history.latest(len(scores))[1]))
        read_replicates(self.problem, shared.noise)
        if shared.incumbent_score != before and (name := self.allocator.follow_up()):
            self.portfolio[name].running = False  # so that it starts again, at the incumbent

    def ask(self) -> tuple[Ints, Floats]:
        problem = self.problem
        batch_size = max(_INITIAL_POINTS, _MAX_NUMBERS // problem.dimensions)
        return self.suggest(problem.parallelism - self.pending if self.asynchronous else batch_size)

    @one_thread()
    def suggest(self, wanted: int) -> tuple[Ints, Floats]:
        """As `ask`, for at most so many points."""
        batches: list[tuple[Ints, Floats]] = []
        # Solvers check their own numbers, which an extreme objective can make infinite or NaN.
        with np.errstate(all="ignore"):
            for source in self._sources():
                batches.append(source(wanted))
                wanted -= len(batches[-1][0])
                if wanted <= 0 or not self.asynchronous:
                    break
        slots, points = batches[0] if len(batches) == 1 else map(np.concatenate, zip(*batches, strict=True))
        self.pending += len(slots)
        return slots, points

    @one_thread()
    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        scores = penalties_as_failures(self.problem, scores)
        objectives, constraints = self.problem.history.latest(len(slots))
        values, scores = np.concatenate((objectives, constraints), axis=1), self.scaler.rescore(scores, constraints)
        self.pending -= len(slots)
        self.shared.spent += len(slots)
        self.shared.update(points, scores)
        tags, places = np.divmod(slots, _SLOTS_PER_TAG)
        has_failures = bool(self.retry_policy.attempts) or failed(scores).any()
        for place in sorted(set(places.tolist()) - {0}):
            rows, solver = (places == place).nonzero()[0], self.portfolio[NAMES[place - 1]]
            self.allocator.record(solver.name, len(rows), complex(scores[rows].min()))
            # A point with no floats cannot be sent again: as a repeat, it would be moved to a neighbour.
            if has_failures and solver.retries_failures and solver.continuous.any():
                rows = rows[~self.retry_policy.defer(solver.name, slots[rows], points[rows], failed(scores[rows]))]
            if len(rows):
                with np.errstate(all="ignore"):
                    solver.tell(tags[rows], points[rows], scores[rows], values[rows])

    def diagnostics(self) -> Diagnostics:
        return {"part": self.allocator.active or "start"}

    def _sources(self) -> Iterator[Callable[[int], tuple[Ints, Floats]]]:
        """Where the next points come from, in order. With one client, the first is enough."""
        self.allocator.replan()
        if len(self.retry_policy.slots):
            yield self.retry_policy.take
        if not self.shared.spent and self.shared.incumbent_score == FAILED:
            yield self._initial_design
        else:
            yield partial(self._ask_solver, active := self._active_solver())
            if not active.running:  # it has sent its last points and does not wait for them
                yield partial(self._ask_solver, self._active_solver())
        yield partial(self._ask_solver, self.portfolio[self.allocator.fallback])

    def _initial_design(self, limit: int) -> tuple[Ints, Floats]:
        """A point near the centre, and a Latin hypercube."""
        cube = UnitCube(self.problem)
        design = cube.from_unit(cube.latin_hypercube(self.rng, min(limit, _INITIAL_POINTS) - 1))
        return np.zeros(1 + len(design), np.int64), np.vstack((self.shared.incumbent, design))

    def _active_solver(self) -> Solver:
        allocator = self.allocator
        solver = self.portfolio[allocator.active] if allocator.active else None
        while solver is None or not solver.running or allocator.slice_is_over:
            solver = self.portfolio[allocator.next_slice()]
            if not solver.running:
                solver.start()
        return solver

    def _ask_solver(self, solver: Solver, limit: int) -> tuple[Ints, Floats]:
        if not solver.running:
            solver.start()
        tags, points = solver.ask(limit)
        return tags * _SLOTS_PER_TAG + NAMES.index(solver.name) + 1, points
