"""Chooses the neighbours of a point that are most worth evaluating, by their constrained expected improvement."""

import math

import numpy as np
from scipy.special import log_ndtr

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.core.state import Stateful
from swarmeda.models.acquisition import log_expected_improvement
from swarmeda.models.neighbour_model import Kernel, NeighbourModel, model_values
from swarmeda.models.similarities import similarities
from swarmeda.operators.moves import Rounded
from swarmeda.solvers.base import SharedState
from swarmeda.solvers.combinatorial.archive import Archive
from swarmeda.tuning.combinatorial import NeighbourModelTuning
from swarmeda.tuning.combinatorial import ScreeningTuning as Tuned

_MAX_NUMBERS = 50_000  # in the points of a model, or of one round of candidates. It limits the time for many items
_ORDER_EXTRA = 3  # further numbers for each item of an order, which is compared in more ways
_MIN_POINTS = 40  # however many items there are
_CANDIDATES_PER_POINT = 4  # at least, for a large batch
_SPARE_ROUNDS = 3  # further moves, where nearly all neighbours are known
_MAX_PENDING = 64  # only the latest pending points enter the model
_MIN_VARIANCE, _WORST = 1e-12, 1e300
_FEASIBLE_WITHIN = 3.0  # standard deviations, so that a point on a constraint's limit counts as feasible


class Screening(Stateful):
    saved = ("kernel", "fit_due", "window", "window_end")

    def __init__(self, archive: Archive, rng: np.random.Generator, shared: SharedState) -> None:
        self.archive, self.rng, self.shared = archive, rng, shared
        self.problem, self.neighbourhood = archive.problem, archive.neighbourhood
        self.kernel = Kernel(similarities(self.neighbourhood))
        self.fit_due = 0  # at how many results the kernel is fitted again
        self.window: Ints = np.empty(0, np.int64)  # the results that were nearest, counted from the job's first
        self.window_end = 0  # how many results there were then
        ordered = sum(columns.stop - columns.start for columns in self.problem.orders)
        self._max_points = max(_MAX_NUMBERS // (self.problem.dimensions + _ORDER_EXTRA * ordered), _MIN_POINTS)

    @property
    def batch_size(self) -> int:
        """How many points are chosen with one model. In a long job, time per point matters more than each point."""
        return min(1 + self.archive.seen // Tuned.RESULTS_PER_POINT, Tuned.MAX_POINTS)

    def look_again(self) -> None:
        """The next model is for a point somewhere else, so it has to search the whole archive for the nearest."""
        self.window, self.window_end = self.window[:0], 0

    def model_near(self, point: Rounded, values: Floats) -> NeighbourModel:
        """`values` have a row for each result of the archive: one objective, and then the constraints."""
        archive, size = self.archive, min(NeighbourModelTuning.RESULTS, self._max_points)
        first = archive.first
        rows = np.concatenate((self.window[self.window >= first], np.arange(max(self.window_end, first), archive.seen)))
        rows -= first
        if len(rows) > size:
            # The latest always stay. Or a poor result would change nothing, and its like would be chosen again.
            older, latest = np.split(rows, [len(rows) - int(Tuned.LATEST_SHARE * size)])
            distances = self.kernel.distances_from(point, archive.points[older])
            nearest = np.lexsort((-older, distances))[: size - len(latest)]
            rows = np.concatenate((np.sort(older[nearest]), latest))
        self.window, self.window_end = rows + first, archive.seen
        points, values = archive.points[rows], model_values(values[rows])
        if archive.seen >= self.fit_due:
            self.kernel.fit(points, values)
            growth, gap = NeighbourModelTuning.REFIT_GROWTH, NeighbourModelTuning.MAX_REFIT_GAP
            self.fit_due = min(math.ceil(growth * archive.seen), archive.seen + gap)
        return NeighbourModel(self.kernel, points, values)

    def candidates(self, model: NeighbourModel | None, point: Rounded, count: int, chained: bool) -> Rounded:
        """Enough new points near `point` to choose so many from, the best first. With no model they are random.

        If `chained` they may be several moves away. Otherwise only if nearly all neighbours are known.
        """
        neighbourhood, rng, wanted = self.neighbourhood, self.rng, _CANDIDATES_PER_POINT * count
        pool, losses, parents = point[None][:0], np.empty(0, complex), point[None]
        sizes = [min(size, self._max_points) for size in Tuned.CANDIDATES]
        sizes = sizes if self.archive.seen < Tuned.THIRD_ROUND_UNTIL else sizes[:2]
        sizes = sizes if chained else [sum(sizes)]
        # Or a model that is too sure of itself would only ever refine one part of a mixed space.
        same_part = rng.random() < Tuned.ONE_PART_SHARE
        for index in range(len(sizes) + _SPARE_ROUNDS):
            if index >= len(sizes) and len(pool) >= wanted:
                break
            size = max(sizes[min(index, len(sizes) - 1)], wanted)
            drawn = neighbourhood.move(rng, parents[(len(parents) * rng.random(size) ** 2).astype(int)], same_part)
            if index and len(pool) >= wanted:  # some make the moves of two good candidates at once
                combined = int(Tuned.COMBINED_SHARE * size)
                first, second = pool[(min(len(pool), Tuned.MATES) * rng.random((2, combined)) ** 2).astype(int)]
                drawn[:combined] = neighbourhood.replay(first, np.tile(point, (combined, 1)), second)
            new = drawn[self.archive.is_new(drawn, pool, repeats=self.shared.noise.noisy)]
            pool, losses = np.concatenate((pool, new)), np.concatenate((losses, self._losses(model, point, new)))
            order = losses.argsort(kind="stable")
            pool, losses = pool[order], losses[order]
            parents = pool[: Tuned.PARENTS] if len(pool) >= wanted else drawn
        return np.concatenate((pool, drawn))[:wanted]

    def choose(
        self, model: NeighbourModel | None, point: Rounded, candidates: Rounded, count: int, pending: Rounded
    ) -> Rounded:
        """Each is chosen as if the pending points and the earlier ones had returned what the model expects."""
        noisy = self.shared.noise.noisy
        # The rules and conditions may turn a candidate into a point that is known.
        candidates = self.neighbourhood.snap(np.concatenate((candidates, point[None])) if noisy else candidates)
        is_new = self.archive.is_new(candidates, pending, repeats=noisy)
        if not model or is_new.sum() <= count:
            return candidates[np.argsort(~is_new, kind="stable")[:count]]
        pending = pending[-_MAX_PENDING:]
        points = np.concatenate((point[None], pending, candidates[is_new]))
        means, covariances = model.predict_jointly(points)
        variances, factors = covariances.diagonal().copy(), np.empty((0, len(points)))
        is_open, chosen = np.arange(len(points)) > len(pending), []
        for step in range(len(pending) + count):
            row = 1 + step
            if step >= len(pending):
                gains = np.nan_to_num(self._gains(model, means, variances), nan=-_WORST, neginf=-_WORST)
                row = int(np.where(is_open, gains, -np.inf).argmax())
                is_open[row] = False
                chosen.append(row)
            spread = np.sqrt(max(variances[row], 0) + model.kernel.nugget)
            factors = np.vstack((factors, (covariances[row] - factors[:, row] @ factors) / spread))
            variances -= factors[-1] ** 2
        return points[chosen]

    def _losses(self, model: NeighbourModel | None, point: Rounded, points: Rounded) -> Scores:
        """They rank as scores do, with the number of broken rules first."""
        losses = np.zeros(len(points), complex)
        if self.problem.rules and len(points):
            losses.real = (self.problem.rules(points.astype(float)) > 0).sum(axis=1)
        if model:
            losses.imag = -self._gains(model, *model.predict(np.concatenate((point[None], points))))[1:]
        return losses

    def _gains(self, model: NeighbourModel, means: Floats, variances: Floats) -> Floats:
        """The logarithm of the expected improvement on the first point, times the probability of feasibility."""
        stds = np.sqrt(np.maximum(variances, _MIN_VARIANCE))[:, None] * model.scales
        gains = log_ndtr(-means[:, 1:] / stds[:, 1:]).sum(axis=1)
        exploration = Tuned.EXPLORATION_IF_NOISY if self.shared.noise.noisy else Tuned.EXPLORATION
        if (means[0, 1:] <= _FEASIBLE_WITHIN * stds[0, 1:]).all():  # until then, only the constraints count
            gains += log_expected_improvement(means[0, 0] - means[:, 0], exploration * stds[:, 0])
        return np.asarray(gains)
