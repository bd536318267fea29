"""Searches the subspace that `Screening` or `SmoothnessTest` has found, with an `auto` of its own.

So the small problem gets the methods that suit its size, its constraints and its noise. Curves are searched in levels,
from few knots to many. It is not in solvers/, which imports no algorithm.
"""

import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores
from swarmeda.operators.subspaces import AxisSubspace, CurveSubspace, Subspace, possible_curves
from swarmeda.solvers.base import SharedState, Solver, is_better
from swarmeda.tuning.subspaces import SubspaceTuning as Tuned

if TYPE_CHECKING:
    from swarmeda.algorithms.auto.portfolio import Auto


class SubspaceSolver(Solver):
    name = "subspace"
    saved = ("plan", "base", "is_noisy", "best", "best_score", "sent", "first_tag", "tags", "slots", "reduced")
    subspace: Subspace
    inner: "Auto"

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.parts: frozenset[str] = frozenset()
        self.plan: list[list[int]] = []  # this level and the later ones: knots for each curve (or 0), and evaluations
        self.base = self.best = shared.incumbent  # where this level began, and the best point of the run
        self.best_score = FAILED
        self.is_noisy = False  # as was known when this level began
        self.sent = self.first_tag = 0  # points of this level, and of all before it
        # Of the pending points: their tags, their slots in the inner search, and their reduced coordinates.
        self.tags: Ints = np.empty(0, np.int64)
        self.slots: Ints = np.empty(0, np.int64)
        self.reduced: Floats = np.empty((0, 0))

    def keep_only(self, allowed: frozenset[str]) -> None:
        self.parts = allowed - {"twins", "screen", "smooth", self.name}  # the inner search inherits their findings

    @property
    def is_expensive(self) -> bool:
        return not self.running or self.sent >= self.plan[0][1] or self.inner.is_expensive

    def start(self) -> None:
        shared, curve = self.shared, self.shared.structure.curve
        self.best, self.best_score = shared.incumbent if curve is None or self.plan else curve, FAILED
        self.plan = [[0, self._run_length()]] if curve is None else self._levels()
        self.running = True
        self._start_level()

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        if self.sent >= self.plan[0][1] and len(self.plan) > 1:
            self.plan.pop(0)
            self._start_level()
        self.inner.problem.history.pending = self.reduced
        slots, reduced = self.inner.suggest(limit)
        tags = self.first_tag + self.sent + np.arange(len(slots))
        self.tags, self.slots = np.append(self.tags, tags), np.append(self.slots, slots)
        self.reduced, self.sent = np.vstack((self.reduced, reduced)), self.sent + len(slots)
        self.running = self.sent < self.plan[0][1] or len(self.plan) > 1
        return tags, self.subspace.embed(reduced)

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        if is_better(score := complex(scores.min()), self.best_score):
            self.best, self.best_score = points[scores.argmin()].copy(), score
        current = tags >= self.first_tag
        if not (self.running and current.any()):
            return
        rows = self.tags.searchsorted(tags[current])
        slots, reduced = self.slots[rows], self.reduced[rows]
        self.tags, self.slots = np.delete(self.tags, rows), np.delete(self.slots, rows)
        self.reduced = np.delete(self.reduced, rows, axis=0)
        if isinstance(self.subspace, AxisSubspace):  # as evaluated, after the rules and the check for repeats
            reduced = points[current][:, self.subspace.columns]
        history, scores, values = self.inner.problem.history, scores[current], values[current]
        history.add(self.inner.problem.round(reduced), values[:, :1], values[:, 1:], scores, np.zeros(len(rows), bool))
        history.spent += len(rows)
        self.inner.tell(slots, reduced, scores)

    def state(self) -> dict[str, Any]:
        inner = [self.inner.state(), self.inner.problem.history.state()] if self.running else None
        return super().state() | {"inner": inner}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if self.running:
            self._build()
            self.inner.problem.history.restore(state["inner"][1])
            self.inner.restore(state["inner"][0])

    def _left(self, share: float) -> int:
        """This share of the remaining budget, or all of it if the whole space could do nothing with the rest."""
        left = max(1, self.problem.budget - self.shared.spent)
        is_enough = (1 - share) * left >= Tuned.MIN_REST * self.problem.dimensions and not self.shared.noise.noisy
        return round(share * left) if is_enough else left

    def _run_length(self) -> int:
        structure = self.shared.structure
        if structure.others_matter:
            return min(Tuned.PER_PARAMETER * len(structure.columns), self._left(Tuned.SHARE))
        return min(Tuned.PER_PARAMETER_IF_ALONE * len(structure.columns), self._left(Tuned.SHARE_IF_ALONE))

    def _levels(self) -> list[list[int]]:
        """The knots double from level to level. The last level that the budget allows gets all that is left."""
        lengths, left = np.array([len(curve) for curve in possible_curves(self.problem)]), self._left(Tuned.CURVE_SHARE)
        knots = [Tuned.FIRST_KNOTS]
        while knots[-1] < lengths.max() // 2 and knots[-1] < Tuned.MAX_KNOTS:
            knots.append(2 * knots[-1])
        sizes = np.array([len(CurveSubspace(self.problem, self.best, count).origin) for count in knots])
        least, most = Tuned.PER_KNOT
        sizes = np.maximum(sizes, Tuned.MIN_ROUNDS * self.problem.parallelism * np.sqrt(sizes / sizes[0]) / least)
        count = max(1, int(np.count_nonzero(least * sizes.cumsum() <= left)))
        each = min(left / sizes[:count].sum(), most)
        return [[knots[level], int(np.ceil(each * sizes[level]))] for level in range(count)]

    def _build(self) -> None:
        from swarmeda.algorithms.auto.portfolio import Auto, AutoParameters  # which has this solver among its own

        (knots, budget), parts = self.plan[0], self.parts
        if knots:
            self.subspace = CurveSubspace(self.problem, self.base, knots)
        else:
            self.subspace = AxisSubspace(self.problem, self.base, self.shared.structure.columns)
        problem = self.subspace.problem(budget=budget, noisy=self.is_noisy)
        if knots and problem.is_continuous.all() and not self.is_noisy:
            parts -= {"bayes"}  # a descent does as well on knots, in a small part of the time
        if knots and self.problem.levels[np.concatenate(possible_curves(self.problem))].any():
            parts -= {"newton"}  # its small steps would not change a curve of integers
        self.inner = Auto(AutoParameters(), problem, self.rng, parts)

    def _start_level(self) -> None:
        self.base, self.is_noisy = self.best, self.shared.noise.noisy
        self.first_tag, self.sent = self.first_tag + self.sent, 0
        self._build()
        inner, history, subspace = self.inner, self.problem.history, self.subspace
        self.tags, self.slots, self.reduced = self.tags[:0], self.slots[:0], np.empty((0, inner.problem.dimensions))
        inner.shared.noise.restore(copy.deepcopy(self.shared.noise.state()))
        distances = np.abs((history.points - self.problem.snap(self.base[None])) / self.width).max(axis=1)
        rows = np.array([distances.argmin()])
        if isinstance(subspace, CurveSubspace):
            reduced = subspace.origin[None]
        else:
            if not self.shared.structure.others_matter:  # so every result so far is one of the subspace
                rows = np.sort(np.unique(history.points[:, subspace.columns], axis=0, return_index=True)[1])
            reduced = history.points[rows][:, subspace.columns]
        known = history.objectives, history.constraints, history.scores, history.stopped, history.outside
        inner.problem.history.add(reduced, *(column[rows] for column in known))
        inner.warm_start(reduced, history.scores[rows])
