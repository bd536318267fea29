"""Finds the few parameters that matter by adaptive group testing, in the form known as sequential bifurcation.

The parameters are put in a random order. Point j of the *chain* has the first j of them moved, and the others not. So
the difference between points i and j is the effect of the group from i to j, and one more point splits that group in
two. The group with the largest effect for its size is split first. About k·log2(D/k) evaluations find k parameters.
"""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores, failed
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.solvers.base import BatchSolver, SharedState, perturb_ulp
from swarmeda.tuning.subspaces import ScreeningTuning as Tuned

_ROUNDOFF = 1e-12  # of a value


class Screening(BatchSolver):
    name = "screen"
    saved = (
        *("ends", "places", "cuts", "values", "tried", "batch", "batch_values"),
        *("noise", "spent", "found", "found_at"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.cube = UnitCube(problem)
        columns = 1 + problem.constraints
        self.ends: Floats = np.empty((0, problem.dimensions))  # the first and the last point of the chain
        self.places: Ints = np.empty(0, np.int64)  # of each coordinate's parameter in the random order
        self.cuts: Ints = np.empty(0, np.int64)  # the points of the chain that have values, in ascending order
        self.values: Floats = np.empty((0, columns))  # of each cut: the objective and the constraints
        self.tried: Bools = np.zeros(self.cube.parameters + 1, bool)
        self.batch: Ints = np.empty(0, np.int64)
        self.batch_values: Floats = np.empty((0, columns))
        self.noise: Floats | None = None  # the standard deviation of each column, once it has been measured
        self.spent = 0
        self.found = self.found_at = 0  # how many parameters stand out, and what was spent when the last was found

    def start(self) -> None:
        if self.name not in self.shared.structure.tested:
            self.places = self.rng.permutation(self.cube.parameters)[self.cube.parameter_index]
            self._place_ends()

    def points_at(self, rows: Ints) -> Floats:
        cuts = self.batch[rows]
        points = np.where(self.places < cuts[:, None], self.ends[1], self.ends[0])
        for row in np.flatnonzero(np.isin(cuts, self.cuts)):  # a replicate must not count as a repeat
            for _ in range(rows[row] + 1):
                points[row] = perturb_ulp(self.problem, points[row])
        return points

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        self.batch_values[tags] = values
        super().tell(tags, points, scores, values)

    def on_batch_complete(self, scores: Scores) -> None:
        self.spent += len(scores)
        cuts, values = self.batch[~failed(scores)], self.batch_values[~failed(scores)]
        if not len(self.cuts) and len(cuts) < 2:
            if self.spent < 2 * Tuned.MAX_END_FAILURES:
                self._place_ends()
            else:
                self._conclude()
            return
        if np.isin(self.batch, self.cuts).any():  # replicates of the first point
            self.noise = np.vstack((self.values[:1], values)).std(axis=0, ddof=min(1, len(values)))
        else:
            self.cuts, rows = np.unique(np.append(self.cuts, cuts), return_index=True)
            self.values = np.vstack((self.values, values))[rows]
        if self.shared.noise.noisy and self.noise is None:
            self._send(np.zeros(Tuned.REPLICATES, np.int64))
            return
        if (count := int(np.count_nonzero(self._stands_out()))) > self.found:
            self.found, self.found_at = count, self.spent
        if self._is_promising() and len(splits := self._splits()):
            self._send(splits)
        else:
            self._conclude()

    def _place_ends(self) -> None:
        """Around the incumbent, but not evenly: at a minimum, the two sides would have the same value."""
        problem, cube, rng = self.problem, self.cube, self.rng
        sizes = rng.uniform(*Tuned.STEPS, problem.dimensions) * 0.5 ** (self.spent // 2)
        sizes = np.maximum(sizes, np.where(problem.levels > 0, 1.5 / np.maximum(problem.levels, 1), 0))
        steps, units = sizes * rng.choice([-1, 1], problem.dimensions), cube.scale(self.shared.incumbent)
        middle = (units + steps / 4).clip(sizes / 2, 1 - sizes / 2)
        ends = np.array([middle - steps / 2, middle + steps / 2])
        for columns in problem.categories:
            ends[:, columns] = units[columns], np.roll(units[columns], rng.integers(1, columns.stop - columns.start))
        self.ends = cube.from_unit(ends)
        if problem.rules and self._rules_undo_the_steps():
            self._conclude()
        else:
            self._send(np.array([0, cube.parameters]))

    def _rules_undo_the_steps(self) -> bool:
        """As `max_change` does. Parameters then cannot move alone, so an effect cannot be traced to one."""
        asked, kept = (
            np.diff(move(self.ends), axis=0) / self.width for move in (self.problem.round, self.problem.snap)
        )
        return bool(np.abs(kept - asked).sum() > Tuned.MAX_UNDONE * np.abs(asked).sum())

    def _send(self, cuts: Ints) -> None:
        self.batch, self.batch_values = cuts, np.full((len(cuts), self.values.shape[1]), np.nan)
        self.tried[cuts] = True
        self.start_batch(len(cuts))

    def _changes(self) -> tuple[Floats, Floats]:
        """Over each group, and the least that can be told from none, as shares of each column's largest change."""
        halves = self.values / 2  # so that no difference overflows
        changes, sizes = np.abs(np.diff(halves, axis=0)), np.abs(halves).max(axis=0)
        least = _ROUNDOFF * sizes + (0 if self.noise is None else Tuned.NOISE_FACTOR * self.noise / math.sqrt(2))
        least[0] = max(least[0], self.shared.noise.resolution(2 * sizes[0]) / 2)
        units = np.where(changes.any(axis=0), np.maximum(changes.max(axis=0), least), np.inf)
        return changes / units, np.maximum(least / units, Tuned.NEGLIGIBLE)

    def _effects(self) -> Floats:
        """Of each group, in the objective or the constraint where it is largest."""
        changes, least = self._changes()
        return np.asarray(np.where(changes > least, changes, 0).max(axis=1))

    def _stands_out(self) -> Bools:
        """The groups of one parameter that matter far more than two of the four groups beside them."""
        sizes, effects = np.diff(self.cuts), self._effects()
        typical = np.pad(effects / np.sqrt(sizes), 2, constant_values=np.inf)
        beside = np.sort([typical[:-4], typical[1:-3], typical[3:-1], typical[4:]], axis=0)
        has_weight = (beside[1] == 0) | (effects**2 >= Tuned.MIN_WEIGHT * (effects[sizes > 1] ** 2).sum())
        return (sizes == 1) & (effects > Tuned.STANDS_OUT * beside[1]) & has_weight

    def _is_promising(self) -> bool:
        budget = self.problem.budget
        patience = Tuned.PATIENCE * math.log2(self.cube.parameters) * math.sqrt(self.problem.parallelism)
        patience = max(patience, min(Tuned.PATIENCE_SHARE * budget, Tuned.MAX_PATIENCE))
        patience += Tuned.REPLICATES * (self.noise is not None)
        most = Tuned.MAX_BUDGET_SHARE * budget
        if self._effects().all():  # every parameter may matter, and then a gradient says more
            most = min(most, Tuned.MAX_PER_PARAMETER * self.cube.parameters)
        return self.spent - self.found_at < patience and self.spent < most

    def _splits(self) -> Ints:
        """One for each client. A group is cut into more than two where there are more clients than groups."""
        sizes = np.diff(self.cuts)
        free = np.diff(np.cumsum(~self.tried)[self.cuts])
        priorities, counts = self._effects() ** 2 / sizes, np.zeros(len(sizes), np.int64)
        if len(self.cuts) < 4:  # effects may cancel, so no group counts as empty yet
            priorities += np.finfo(float).tiny * sizes
        for _ in range(self.problem.parallelism):
            claims = np.where(counts < free, priorities / (1 + counts) ** 2, 0)
            counts[claims.argmax()] += claims.max() > 0
        splits = []
        for group in np.flatnonzero(counts):
            untried = self.cuts[group] + np.flatnonzero(~self.tried[self.cuts[group] : self.cuts[group + 1]])
            splits += untried[len(untried) * np.arange(1, counts[group] + 1) // (counts[group] + 1)].tolist()
        return np.array(splits, np.int64)

    def _conclude(self) -> None:
        structure = self.shared.structure
        structure.tested.append(self.name)
        if not self.found:
            return
        sizes, effects = np.diff(self.cuts), self._effects()
        most = Tuned.MAX_FOUND_SHARE * self.cube.parameters
        kept = effects > 0  # if only a few small groups have an effect, they are taken whole
        if sizes[kept].sum() > min(most, 2 * np.count_nonzero(kept)):
            kept = (sizes <= 2) & (effects / np.sqrt(sizes) >= effects[self._stands_out()].min(initial=np.inf))
        # Within a group, effects of either sign have partly cancelled. And noise may hide one in any group.
        totals = np.maximum(effects * np.sqrt(sizes), self._changes()[1].max())
        found, others = totals[kept].sum(), totals[~kept].sum()
        if sizes[kept].sum() <= most and found >= Tuned.DOMINANCE * others:
            structure.columns = np.flatnonzero(np.repeat(kept, sizes)[self.places])
            structure.others_matter = bool(effects[~kept].any() or others > Tuned.MAX_HIDDEN * found)
