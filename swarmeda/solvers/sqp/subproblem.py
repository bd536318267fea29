"""The best step that the linearized constraints allow: to a lower objective, or else towards feasibility."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.numerics.qp import least_violation, solve_qp
from swarmeda.numerics.subspace import Subspace
from swarmeda.tuning.solvers import TrustRegionTuning as Tuned

_MIN_GAP = 1e-15  # between the two sides of an equality, in which a QP still finds room


@dataclass(frozen=True)
class Linearization:
    point: Floats
    values: Floats
    jacobian: Floats  # a row for each value

    @cached_property
    def gradient_norms(self) -> Floats:
        """A constraint divided by its norm is a distance, whatever its units."""
        return np.hypot.reduce(self.jacobian, axis=1, initial=0)

    @property
    def feasible(self) -> bool:
        return bool((self.values[1:] <= 0).all())

    def find_equality_pairs(self, errors: Floats) -> Ints:
        """The pairs of constraints whose gradients are opposite within their `errors`: the two sides of an equality."""
        norms = self.gradient_norms[1:]
        normals, tolerances = self.jacobian[1:] / norms[:, None], np.clip(errors / norms, 1e-6, 5e-3)
        return np.argwhere(np.triu(2 + 2 * normals @ normals.T < (tolerances + tolerances[:, None]) ** 2, 1))


@dataclass(frozen=True)
class Solution:
    step: Floats
    multipliers: Floats
    cost: float  # what the subproblem minimizes


Subproblem = Callable[[Floats, Floats], Solution | None]  # from the lower and the upper bounds of the step


class LinearizedConstraints:
    """`rows @ step <= limits`, in distances, each moved inwards by its margin."""

    def __init__(self, model: Linearization, margins: Floats, equality_pairs: Ints) -> None:
        self.gradient = model.jacobian[0]
        self.norms = np.where(model.gradient_norms[1:] > 0, model.gradient_norms[1:], np.inf)
        self.rows, limits = model.jacobian[1:] / self.norms[:, None], -model.values[1:] / self.norms
        margins = np.where(np.isfinite(self.norms), margins, 0)
        first, second = equality_pairs.T
        self.rows[second] = -self.rows[first]
        gaps = limits[first] + limits[second]
        # Rounding can make the sides of an equality seem to cross. Then both stand in the middle.
        for side in (first, second):
            np.minimum.at(margins, side, np.minimum(Tuned.EQUALITY_MARGIN * gaps, (gaps - _MIN_GAP) / 2))
        self.limits = limits - margins

    def qp_step(self, hessian: Floats, low: Floats, high: Floats) -> Solution | None:
        if (found := solve_qp(hessian, self.gradient, self.rows, self.limits, low, high)) is None:
            return None
        step, multipliers = found
        return Solution(step, multipliers / self.norms, float((self.gradient + hessian @ step / 2) @ step))

    def restoration_step(self, low: Floats, high: Floats) -> Solution | None:
        far = np.maximum(-self.limits, 1)  # a boundary that seems to be beyond the box must not outweigh the others
        rows, limits = self.rows / far[:, None], self.limits / far
        if (step := least_violation(rows, limits, low, high)) is None:
            return None
        return Solution(step, np.zeros(len(rows)), float(np.linalg.norm(np.maximum(rows @ step - limits, 0))))


def dive_and_round(solve: Subproblem, subspace: Subspace, origin: Floats, low: Floats, high: Floats) -> Solution | None:
    """A diving heuristic: solves as if integers were floats, and then fixes each on the better neighbouring level."""
    found = solve(low, high)
    free = np.flatnonzero(subspace.is_integer & (low < high))
    if found is None or not len(free):
        return found
    # The coarsest go first, so that the finer ones can make up for them.
    free = free[subspace.problem.levels[subspace.columns[free]].argsort(kind="stable")]
    for group in np.array_split(free, min(len(free), Tuned.DIVES)):
        nearest = subspace.rounded(origin, found.step)
        sides = np.where(np.abs(found.step - nearest) > 1e-9, np.sign(found.step - nearest), 0)
        beyond = nearest + subspace.next_levels(subspace.points(origin, nearest[None])[0], sides)
        options = []
        for levels in (nearest, beyond) if sides[group].any() else (nearest,):
            lower, upper = low.copy(), high.copy()
            lower[group] = upper[group] = levels[group]
            if option := solve(lower, upper):
                options.append((option, lower, upper))
        if not options:
            return None
        found, low, high = min(options, key=lambda option: option[0].cost)
    return found
