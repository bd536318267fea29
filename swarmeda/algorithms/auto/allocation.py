"""Adaptive budget allocation: the solvers get slices of the budget in proportion to weights that follow results."""

import math

from swarmeda.algorithms.auto import selection
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED
from swarmeda.core.state import Stateful
from swarmeda.solvers.base import SharedState, is_better, merit
from swarmeda.tuning.solvers import AllocationTuning as Tuned


class BudgetAllocator(Stateful):
    """After the initial sequence, each slice goes to the solver that has spent least for its weight.

    A solver's rule says how it is given credit:
    - `improvement`: its weight jumps when it improves the incumbent, and halves when it does not.
    - `novelty`: its weight halves when it only finds the incumbent again.
    - `restarts`: its weight is high if its best run ended much nearer to the incumbent than a typical one.
    - `rivals`: its weight halves when another solver improves the incumbent.
    """

    saved = (
        *("planned_for", "fallback", "queue", "weights", "spent", "restart_ends"),
        *("active", "slice_limits", "slice_spent", "slice_best", "score_before"),
    )

    def __init__(self, problem: Problem, shared: SharedState, allowed: frozenset[str]) -> None:
        self.problem, self.shared, self.allowed = problem, shared, allowed
        self.planned_for: list[int] = []  # the budget and the noise findings for which the strategy was selected
        self.fallback = ""
        self.queue: list[str] = []  # the solvers that are due before the weights decide
        self.weights: dict[str, float] = {}
        self.spent: dict[str, int] = {}
        self.restart_ends: list[complex] = []  # the final scores of the latest L-BFGS descents

        self.active: str | None = None
        self.slice_limits = [0, 0]  # while the active solver does not hold the incumbent, and while it does
        self.slice_spent = 0
        self.slice_best = self.score_before = FAILED  # the second is the incumbent's when the slice began

    @property
    def slice_is_over(self) -> bool:
        return self.slice_spent >= self.slice_limits[self.slice_best == self.shared.incumbent_score]

    def replan(self) -> None:
        """Select the strategy again if the budget has changed, or the results have shown noise or structure."""
        noise, structure = self.shared.noise, self.shared.structure
        facts = [self.problem.budget, noise.noisy, noise.rounded, len(structure.tested)]
        if facts == self.planned_for:
            return
        self.planned_for, job = facts, self._features()
        strategy = selection.select_strategy(job)
        self.fallback = strategy.fallback
        competing = self._only_allowed(selection.competing(job))
        self.weights = {name: self.weights.get(name, selection.allocation_rule(job, name).weight) for name in competing}
        self.queue = self._only_allowed(selection.initial_sequence(job))
        for name in self.spent.keys() & set(self.queue) - {"bayes", *selection.STRUCTURE_TESTS}:
            self.queue.remove(name)
        if self.active in self.weights and self.queue[:1] != ["bayes"]:
            self._set_limits(self.active)
        else:
            self.slice_limits = [0, 0]

    def follow_up(self) -> str | None:
        """Start a slice of the solver that searches around the incumbent. Its name, if the strategy has it."""
        self.replan()
        name = "subspace" if self.active == "subspace" else selection.select_strategy(self._features()).follow_up
        if name not in self.weights or {"bayes", *selection.STRUCTURE_TESTS} & {self.active, *self.queue}:
            return None
        self.slice_limits = [0, 0]
        if self.queue[:1] != [name]:
            self.queue.insert(0, name)
        return name

    def record(self, name: str, count: int, best: complex) -> None:
        """A solver has had `count` results, of which this was the best."""
        self.spent[name] = self.spent.get(name, 0) + count
        if name == self.active:
            self.slice_spent += count
            if is_better(best, self.slice_best):
                self.slice_best = best

    def next_slice(self) -> str:
        self.replan()
        if self.active == "newton" and self.queue and not self.restart_ends:
            self.queue[:0] = self._only_allowed(selection.extra_restarts(self._features(), self.slice_spent))
        self._assign_credit()
        name = self.active = self.queue.pop(0) if self.queue else self._most_deserving()
        self._set_limits(name)
        self.slice_spent, self.slice_best, self.score_before = 0, FAILED, self.shared.incumbent_score
        self.spent[name] = self.spent.get(name, 0) + 1  # so that a solver with nothing to try cannot stay active
        return name

    def _only_allowed(self, names: list[str]) -> list[str]:
        return [name for name in names if name in self.allowed]

    def _features(self) -> selection.ProblemFeatures:
        noise, structure = self.shared.noise, self.shared.structure
        # A test that an ablation leaves out counts as done.
        tested = (*structure.tested, *(name for name in selection.STRUCTURE_TESTS if name not in self.allowed))
        findings = noise.noisy, noise.rounded, tested, structure.found
        return selection.ProblemFeatures(self.problem, self.shared.spent, *findings)

    def _set_limits(self, name: str) -> None:
        self.slice_limits = [selection.slice_length(self._features(), name, holds) for holds in (False, True)]

    def _most_deserving(self) -> str:
        if (final := selection.final_solver(self._features())) in self.weights and self.shared.suspended_run:
            return final
        startup = Tuned.STARTUP_COST * self.problem.dimensions
        return min(self.weights, key=lambda name: (self.spent.get(name, 0) + startup) / self.weights[name])

    def _min_improvement(self, score: complex) -> float:
        return max(Tuned.MIN_IMPROVEMENT * abs(merit(score)), self.shared.noise.resolution(merit(score)))

    def _assign_credit(self) -> None:
        name, best, before, weights = self.active, self.slice_best, self.score_before, self.weights
        rules = {each: selection.allocation_rule(self._features(), each) for each in weights}
        if name in weights:
            rule, halved = rules[name], weights[name] / 2
            same = best != FAILED and abs(merit(best) - merit(before)) <= self._min_improvement(best)
            improved = is_better(best, before) and not same
            for other in weights:
                if improved and other != name and rules[other].credit == "rivals":
                    weights[other] = max(Tuned.MIN_WEIGHT, weights[other] / 2)
            if rule.credit == "restarts" and best != FAILED:
                self.restart_ends = [*self.restart_ends, best][-Tuned.REMEMBERED_RESTARTS :]
            elif rule.credit == "novelty":
                weights[name] = max(Tuned.MIN_WEIGHT, halved) if same else rule.weight
            elif rule.credit == "improvement" and not self.queue:
                weights[name] = Tuned.WINNING_WEIGHT if improved else max(rule.weight, halved)
        for name, rule in rules.items():
            if rule.credit == "restarts":
                weights[name] = rule.weight / (self._relative_gap() ** 2 + Tuned.MIN_GAP**2)

    def _relative_gap(self) -> float:
        """The best descent's gap to the incumbent over a typical descent's. Near 0, another may well beat it."""
        gaps = sorted(self.shared.gap_to_incumbent(score) for score in self.restart_ends)
        if len(gaps) < 2 or (typical := gaps[len(gaps) // 2]) == math.inf:
            return Tuned.UNKNOWN_GAP
        one_minimum = typical <= self._min_improvement(self.shared.incumbent_score)
        return (1.0 if one_minimum else gaps[0] / typical) * len(gaps) / (len(gaps) + Tuned.PRIOR_RESTARTS)
