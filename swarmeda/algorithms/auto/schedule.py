"""Whose turn it is: the budget goes to the parts in proportion to weights that follow their results."""

import math

from swarmeda.algorithms.auto import plan
from swarmeda.algorithms.auto.facts import Facts
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED
from swarmeda.core.state import Stateful
from swarmeda.solvers.base import SharedState, better, height

_WINNING_WEIGHT = 0.7  # of a part whose last turn set a record; it halves with each turn that does not
_REPEATING_WEIGHT = 0.1  # a part that only finds the record again, or that others keep beating, halves towards this
_MIN_WIN = 1e-6  # of the record's size: less is only the last digits of the same minimum
_FEE = 10  # evaluations per dimension that a turn is taken to cost before it begins
_DESCENTS = 30  # how many ends are remembered: enough for a steady median
_UNKNOWN_SHORTFALL = 0.3  # until two descents have ended; it gives them a third of the weight of `cma`
_MIN_SHORTFALL = 0.1  # which caps their weight at a hundred times their share
_DOUBT = 3  # descents: with few of them, the best says little about the next


class Schedule(Stateful):
    saved = (
        *("basis", "filler", "opening", "weights", "spent", "descents"),
        *("lead", "limits", "taken", "best", "record_before"),
    )

    def __init__(self, problem: Problem, record: SharedState, parts: frozenset[str]) -> None:
        self.problem, self.record, self.parts = problem, record, parts
        self.basis: list[int] = []  # the budget and the signs from which the plan was last read
        self.filler = ""
        self.opening: list[str] = []  # the turns that are due before the weights decide
        self.weights: dict[str, float] = {}
        self.spent: dict[str, int] = {}
        self.descents: list[complex] = []  # where the latest ones ended

        self.lead: str | None = None  # whose turn it is
        self.limits = [0, 0]  # of this turn: without the record, and with it
        self.taken = 0  # evaluations, in this turn
        self.best = FAILED  # of this turn
        self.record_before = FAILED

    @property
    def turn_is_over(self) -> bool:
        return self.taken >= self.limits[self.best == self.record.score]

    def review(self) -> None:
        """Read the plan again if the budget has changed, or the results show something new."""
        signs = self.record.signs
        basis = [self.problem.budget, signs.noisy, signs.coarse]
        if basis == self.basis:
            return
        self.basis, job = basis, self._facts()
        chosen = plan.choose(job)
        self.filler = chosen.filler
        regulars = [name for name in chosen.regulars.split() if name in self.parts]
        self.weights = {name: self.weights.get(name, plan.terms(job, name).share) for name in regulars}
        self.opening = [name for name in plan.opening(job) if name in self.parts]
        for name in self.spent.keys() & set(self.opening) - {"bayes"}:
            self.opening.remove(name)
        if self.lead in self.weights and self.opening[:1] != ["bayes"]:
            self._set_limits(self.lead)
        else:
            self.limits = [0, 0]

    def follow_up(self) -> str | None:
        """Give the next turn, at once, to the part that searches around the record. Its name, if the plan has one."""
        self.review()
        if plan.FOLLOW_UP not in self.weights or "bayes" in (self.lead, *self.opening):
            return None
        self.limits = [0, 0]
        if self.opening[:1] != [plan.FOLLOW_UP]:
            self.opening.insert(0, plan.FOLLOW_UP)
        return plan.FOLLOW_UP

    def note(self, name: str, count: int, best: complex) -> None:
        """A part has had `count` results, of which this was the best."""
        self.spent[name] = self.spent.get(name, 0) + count
        if name == self.lead:
            self.taken += count
            if better(best, self.best):
                self.best = best

    def next_turn(self) -> str:
        self.review()
        if self.lead == "newton" and self.opening and not self.descents:
            self.opening[:0] = [name for name in plan.sequel(self._facts(), self.taken) if name in self.parts]
        self._reweigh()
        lead = self.lead = self.opening.pop(0) if self.opening else self._regular()
        self._set_limits(lead)
        self.taken, self.best, self.record_before = 0, FAILED, self.record.score
        self.spent[lead] = self.spent.get(lead, 0) + 1  # so that a part with nothing to try cannot keep the turn
        return lead

    def _regular(self) -> str:
        finale = plan.finale(self._facts())
        return finale if finale in self.weights and self.record.basin else min(self.weights, key=self._price)

    def _facts(self) -> Facts:
        return Facts(self.problem, self.record.spent, self.record.signs.noisy, self.record.signs.coarse)

    def _set_limits(self, lead: str) -> None:
        self.limits = [max(1, plan.turn(self._facts(), lead, leading)) for leading in (False, True)]

    def _price(self, name: str) -> float:
        return (self.spent.get(name, 0) + _FEE * self.problem.dimensions) / self.weights[name]

    def _least_win(self, score: complex) -> float:
        return max(_MIN_WIN * abs(height(score)), self.record.signs.grain(height(score)))

    def _reweigh(self) -> None:
        name, best, before = self.lead, self.best, self.record_before
        if name in self.weights:
            terms, weight = plan.terms(self._facts(), name), self.weights[name]
            alike = best != FAILED and abs(height(best) - height(before)) <= self._least_win(best)
            won = better(best, before) and not alike
            for other in self.weights:
                if won and other != name and plan.terms(self._facts(), other).judged_by == "rivals":
                    self.weights[other] = max(_REPEATING_WEIGHT, self.weights[other] / 2)
            if terms.judged_by == "ends" and best != FAILED:
                self.descents = [*self.descents[1 - _DESCENTS :], best]
            elif terms.judged_by == "novelty":
                self.weights[name] = max(_REPEATING_WEIGHT, weight / 2) if alike else terms.share
            elif terms.judged_by == "records" and not self.opening:
                self.weights[name] = _WINNING_WEIGHT if won else max(terms.share, weight / 2)
        for name in self.weights:
            if plan.TERMS[name].judged_by == "ends":
                self.weights[name] = plan.TERMS[name].share / (self._shortfall() ** 2 + _MIN_SHORTFALL**2)

    def _shortfall(self) -> float:
        """How far the best descent ended from the record, against a typical one. Near 0, another may well beat it."""
        gaps = sorted(self.record.lead_over(score) for score in self.descents)
        if len(gaps) < 2 or (typical := gaps[len(gaps) // 2]) == math.inf:
            return _UNKNOWN_SHORTFALL
        one_minimum = typical <= self._least_win(self.record.score)
        return (1.0 if one_minimum else gaps[0] / typical) * len(gaps) / (len(gaps) + _DOUBT)
