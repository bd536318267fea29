"""One run of SQP: it measures the noise if need be, then the Jacobian, takes steps, and repeats until it stalls."""

from typing import ClassVar, Literal

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.numerics.differences import ECNoise, JacobianDifferences, optimal_step
from swarmeda.numerics.subspace import Subspace
from swarmeda.solvers.base import BatchSolver
from swarmeda.solvers.sqp.restarts import PERTURBATIONS, RestartKind, RestartStrategy
from swarmeda.solvers.sqp.subproblem import Linearization
from swarmeda.solvers.sqp.trust_region import TrustRegionIteration
from swarmeda.tuning.solvers import SQPTuning as Tuned

_BLOCK_SIZE = 128  # a step costs the cube of the coordinates, so with more, each run moves a block of them
_MAX_PAIRS, _MAX_PAIR_NUMBERS = 40, 30_000  # for BFGS
_MIN_REDUCTION = 1e-10  # as the length of a step along the gradient

Stage = Literal["start", "noise", "jacobian", "trial", "adapter"]
_STEPWISE = ("noise", "jacobian")  # their batches hold steps in the subspace, which may be far smaller than points


class SQPRun(BatchSolver):
    """An adapter may give it other values than the reported ones. The methods that it overrides come last."""

    saved: ClassVar[tuple[str, ...]] = (
        *("subspace", "noise", "differences", "iteration", "stage", "point", "values", "jacobian"),
        *("batch", "batch_values", "kind", "iterations", "last_progress", "objective_is_missing_outside"),
    )

    def __init__(self, restarts: RestartStrategy) -> None:
        super().__init__(problem := restarts.problem, restarts.rng, restarts.shared)
        self.restarts = restarts
        rules = problem.rules(problem.low[None]).shape[1] if problem.rules else 0
        self.count = 1 + problem.constraints + rules  # of a result's values; the rules' come last
        self.subspace = Subspace(problem, ~problem.is_choice, _BLOCK_SIZE)
        self.noise = ECNoise(self.count)
        self.differences = JacobianDifferences(self.subspace)
        self.iteration = TrustRegionIteration(self.subspace)
        self.stage: Stage = "start"  # what the current batch is for
        self.point = self.values = self.jacobian = np.empty(0)  # the current iterate
        self.batch = self.batch_values = np.empty(0)  # as evaluated, and as reported
        self.kind: RestartKind = "incumbent"
        self.iterations = 0
        self.last_progress = np.inf  # the last iteration's reduction, over the least that keeps the run going
        self.objective_is_missing_outside = False  # of the feasible region

    def start(self) -> None:
        self.subspace.choose_block(self.rng)
        self.kind, candidates = self.restarts.next_candidates()
        self.point = self.problem.round(self.shared.incumbent[None])[0]  # a candidate may yet replace the incumbent
        self.iterations, self.last_progress = 0, np.inf
        history = self.problem.history
        known = np.flatnonzero((history.points == candidates[0]).all(axis=1))[-1:]
        if len(known) and len(candidates) == 1:
            values = np.hstack((history.objectives[known, :1], history.constraints[known]))
            self._begin_at(candidates[0], self._with_rules(candidates, values)[0])
        else:
            self.evaluate("start", candidates)

    def evaluate(self, stage: Stage, batch: Floats) -> None:
        self.stage, self.batch, self.batch_values = stage, batch.copy(), np.zeros((len(batch), self.count))
        self.start_batch(len(batch))

    def points_at(self, rows: Ints) -> Floats:
        return self.subspace.points(self.point, self.batch[rows]) if self.stage in _STEPWISE else self.batch[rows]

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        points = points if self.continuous.all() else self.problem.snap(points)
        self.batch[tags] = self.subspace.steps(self.point, points) if self.stage in _STEPWISE else points
        self.batch_values[tags] = self._with_rules(points, values)
        self.objective_is_missing_outside |= bool((np.isnan(values[:, 0]) & (values[:, 1:] > 0).any(axis=1)).any())
        super().tell(tags, points, scores, values)

    def on_batch_complete(self, scores: Scores) -> None:
        batch, reported = self.batch, self.batch_values
        if self.stage == "start":
            chosen = self.restarts.choose(batch, reported, self.point)
            self._begin_at(batch[chosen], reported[chosen])
        elif self.stage == "noise":
            self._on_noise(batch, reported)
        elif self.stage == "jacobian":
            self._on_probes(batch, reported)
        else:
            self.on_trial(batch[0], reported[0])
        if not self.running and self.iterations:
            self.restarts.finish(self.kind, self.iteration.best, self.iteration.multipliers)

    def _with_rules(self, points: Floats, values: Floats) -> Floats:
        if self.problem.rules:  # every evaluated point keeps them, whatever rounding says
            values = np.hstack((values, np.fmax(np.fmin(self.problem.rules(points), 0), -np.finfo(float).max)))
        return np.where(np.isfinite(values), values, np.nan)

    def _begin_at(self, point: Floats, reported: Floats) -> None:
        iteration = self.iteration
        perturbation = np.abs(self.subspace.steps(self.point, point)) * (self.kind in PERTURBATIONS)
        self.point, self.values = point, self.adapt(reported)
        self.jacobian = np.zeros((len(self.values), len(self.subspace)))
        self.restarts.visit(point)
        iteration.reset(len(self.values) - 1)
        iteration.radius = min(iteration.radius, Tuned.PERTURBED_RADIUS * perturbation.max() or np.inf)
        # A redrawn integer is held, so that the floats can adapt to it before a step could undo it.
        iteration.moves_integers = not (self.kind == "redraw" and perturbation[self.subspace.is_integer].any())
        self.differences.central = False
        if np.isfinite(reported[1:]).all() and (np.isfinite(reported[0]) or (reported[1:] > 0).any()):
            self._start_jacobian(self.noise.is_due(reported[0]))

    def _start_jacobian(self, noise_first: bool) -> None:
        subspace, iteration, differences = self.subspace, self.iteration, self.differences
        if noise_first and not subspace.is_integer.all():
            low, high = subspace.steps_to_bounds(self.point)
            inwards = np.where(high > -low, 1, -1)
            self.noise.plan(self.rng.uniform(0.3, 1, len(subspace)) * inwards * ~subspace.is_integer)
            self.evaluate("noise", self.noise.steps())
            return
        iteration.noise = self.noise_at(self.values)
        sizes = np.full(len(subspace), np.sqrt(self.noise.relative))
        if self.iterations and not iteration.restoring:
            curvatures = np.maximum(iteration.hessian.diagonal(), 0.1 * iteration.base.gradient_norms[0])
            sizes = optimal_step(iteration.lagrangian_noise, curvatures)
        in_reach = 2 * iteration.radius * self.problem.levels[subspace.columns] > 1
        integers = in_reach & iteration.moves_integers & (not differences.central)
        self._probe(differences.plan_with_integers(self.point, sizes, integers))

    def _probe(self, count: int) -> None:
        self.evaluate("jacobian", self.differences.steps(np.arange(count)))

    def _on_noise(self, moves: Floats, reported: Floats) -> None:
        table = self.noise_samples(moves, reported)
        table[1:, 1 + self.problem.constraints :] = np.nan  # rules have no noise
        if self.noise.measure(moves, table):
            self._start_jacobian(False)
        else:
            self.evaluate("noise", self.noise.steps())

    def _on_probes(self, moves: Floats, reported: Floats) -> None:
        iteration, differences = self.iteration, self.differences
        if count := differences.record(moves, self.adapt(reported, moves) - self.values):
            self._probe(count)
            return
        self.jacobian = differences.jacobian(self.jacobian)
        if self.problem.rules:
            self.jacobian[1 + self.problem.constraints : self.count] = differences.rule_jacobian(self.point)
        base, before = Linearization(self.point, self.values, self.jacobian), iteration.base
        if not np.isfinite(base.gradient_norms).all():
            return
        step = self.subspace.steps(before.point, base.point) if self.iterations else np.zeros(1)
        if np.abs(step).max() > differences.sizes.max() and np.isfinite(before.values[0]):
            capacity = min(_MAX_PAIRS, max(2, _MAX_PAIR_NUMBERS // base.jacobian.size))
            iteration.pairs.add(step, base.jacobian - before.jacobian, capacity)
        self.start_iteration(base)

    def start_iteration(self, base: Linearization) -> None:
        iteration, differences = self.iteration, self.differences
        errors = differences.gradient_errors(self.noise_at(np.abs(base.values) + base.gradient_norms))
        iteration.equality_pairs = base.find_equality_pairs(Tuned.GRADIENT_ERRORS * errors[1:])
        if self.objective_is_missing_outside:  # so the next probes have to stay inside
            largest_changes = np.abs(base.jacobian[1:] * differences.sizes).max(axis=1)
            iteration.backoff = np.nan_to_num(Tuned.BACKOFF * largest_changes / base.gradient_norms[1:])
        iteration.feasibility_first = self.restarts.finished > 0 and self.shared.incumbent_score.real > 0
        self.iterations += 1
        self._continue(iteration.start(base))

    def _continue(self, has_trial: bool) -> None:
        iteration, differences = self.iteration, self.differences
        if has_trial:
            self.evaluate("trial", iteration.target[None])
        elif (verdict := self._check_termination()) == "continue":
            self.move_to(iteration.best)
            self._start_jacobian(self.noise.is_due(self.values[0]))
        elif verdict == "refine" and not differences.central and (self.noise.deviations.any() or iteration.shrinks):
            # The error of forward differences may be all that is left of the gradient.
            differences.central, iteration.radius = True, max(iteration.radius, Tuned.CENTRAL_RADIUS)
            self._start_jacobian(True)

    def _incumbent_value(self) -> float:
        return np.inf if self.shared.incumbent_score.real else self.shared.incumbent_score.imag

    def _check_termination(self) -> Literal["continue", "refine", "stop"]:
        """It stops at a minimum, on its way to a known one, or too far behind. Level with the incumbent, it refines."""
        iteration, base = self.iteration, self.iteration.base
        merit, reduction = iteration.merit(iteration.best.values), iteration.actual_reduction
        gap, noise = merit - self._incumbent_value(), Tuned.NOISE_FACTOR * iteration.lagrangian_noise
        needed = Tuned.RESTORATION_STALL_RATIO * merit if iteration.restoring else Tuned.STALL_RATIO * gap
        before, self.last_progress = self.last_progress, reduction / needed if needed > 0 else np.inf
        limit = Tuned.MAX_ITERATIONS + Tuned.MAX_ITERATIONS_PER_COLUMN * len(self.subspace)
        too_long = self.iterations > (Tuned.MAX_BLOCK_ITERATIONS if self.subspace.is_block else limit)
        known = np.inf if self.kind == "incumbent" else self.restarts.best_minimum
        repeats = not iteration.restoring and abs(merit - known) < Tuned.KNOWN_MINIMUM * reduction - noise
        if before + self.last_progress < 1 or too_long or repeats:
            return "stop"
        if iteration.moved and not (base.feasible and reduction < _MIN_REDUCTION * base.gradient_norms[0]):
            return "continue"
        return "refine" if gap <= noise and not iteration.restoring else "stop"

    def adapt(self, reported: Floats, moves: Floats | None = None) -> Floats:
        """The values to model, for results at a new start or at these short `moves` from the iterate."""
        return reported

    def noise_at(self, values: Floats) -> Floats:
        return self.noise.at(values)

    def noise_samples(self, moves: Floats, reported: Floats) -> Floats:
        """The reported values at the iterate and at these `moves`, with NaN where they say nothing about noise."""
        return np.vstack((self.values, reported))

    def move_to(self, model: Linearization) -> None:
        self.point, self.values, self.jacobian = model.point, model.values, model.jacobian

    def on_trial(self, point: Floats, values: Floats) -> None:
        self._continue(self.iteration.on_trial(point, values, self._incumbent_value()))
