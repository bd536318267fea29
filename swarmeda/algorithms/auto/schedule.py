"""Whose turn it is: the budget goes to the parts in proportion to weights that follow their results."""

from swarmeda.algorithms.auto import plan
from swarmeda.algorithms.auto.part import Record, better, height
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED
from swarmeda.core.state import Stateful

_WINNING_WEIGHT = 0.7  # of a part whose last turn set a record; it halves with each turn that does not
_REPEATING_WEIGHT = 0.1  # `cma` halves towards it while its runs only find the record again
_LEAST_WIN = 1e-6  # of the record's size: less is only the last digits of the same minimum
_FEE = 10  # evaluations per dimension that a turn is taken to cost before it begins
_DESCENTS = 30  # how many are remembered
_UNKNOWN_SHORTFALL, _LEAST_SHORTFALL = 0.3, 0.1
_DOUBT = 3  # descents: with few of them, the best says little about the next


def _alike(score: complex, other: complex) -> bool:
    return abs(height(score) - height(other)) <= _LEAST_WIN * abs(height(score)) and other != FAILED


class Schedule(Stateful):
    saved = ("opening", "weights", "spent", "lead", "limits", "taken", "best", "record_before", "descents")

    def __init__(self, problem: Problem, record: Record, parts: frozenset[str]) -> None:
        self.problem, self.record, self.parts = problem, record, parts
        job = self._facts()
        self.filler = plan.choose(job).filler
        self.opening = [name for name in plan.opening(job) if name in parts]
        self.weights = {name: plan.TERMS[name].share for name in plan.choose(job).regulars.split() if name in parts}
        self.limits = [0, 0]  # of this turn: without the record, and with it
        self.spent: dict[str, int] = {}
        self.lead: str | None = None  # whose turn it is
        self.taken = 0  # evaluations, in this turn
        self.best = FAILED  # of this turn
        self.record_before = FAILED
        self.descents: list[complex] = []  # where the latest turns of `newton` ended

    @property
    def turn_is_over(self) -> bool:
        return self.taken >= self.limits[self.best == self.record.score]

    def note(self, name: str, count: int, best: complex) -> None:
        """A part has had `count` results, of which this was the best."""
        self.spent[name] = self.spent.get(name, 0) + count
        if name == self.lead:
            self.taken += count
            if better(best, self.best):
                self.best = best

    def next_turn(self) -> str:
        if self.lead == "newton" and self.opening and not self.descents:
            self.opening[:0] = [name for name in plan.sequel(self._facts(), self.taken) if name in self.parts]
        self._reweigh()
        lead = self.lead = self.opening.pop(0) if self.opening else min(self.weights, key=self._price)
        self.limits = [max(1, plan.turn(self._facts(), lead, leading)) for leading in (False, True)]
        self.taken, self.best, self.record_before = 0, FAILED, self.record.score
        self.spent[lead] = self.spent.get(lead, 0) + 1  # so that a part with nothing to try cannot keep the turn
        return lead

    def _facts(self) -> plan.Facts:
        return plan.Facts(self.problem, self.problem.budget, self.problem.noisy)

    def _price(self, name: str) -> float:
        return (self.spent.get(name, 0) + _FEE * self.problem.dimensions) / self.weights[name]

    def _reweigh(self) -> None:
        name, best, before = self.lead, self.best, self.record_before
        if name in self.weights:
            terms, weight = plan.TERMS[name], self.weights[name]
            if terms.judged_by == "ends" and best != FAILED:
                self.descents = [*self.descents[1 - _DESCENTS :], best]
            elif terms.judged_by == "novelty":
                self.weights[name] = max(_REPEATING_WEIGHT, weight / 2) if _alike(before, best) else terms.share
            elif terms.judged_by == "records" and not self.opening:
                won = better(best, before) and not _alike(best, before)
                self.weights[name] = _WINNING_WEIGHT if won else max(terms.share, weight / 2)
        for name in self.weights:
            if plan.TERMS[name].judged_by == "ends":
                self.weights[name] = plan.TERMS[name].share / (self._shortfall() ** 2 + _LEAST_SHORTFALL**2)

    def _shortfall(self) -> float:
        """How far the best descent ended from the record, against a typical one. Near 0, another may well beat it."""
        gaps = sorted(self.record.lead_over(score) for score in self.descents)
        if len(gaps) < 2 or gaps[len(gaps) // 2] == float("inf"):
            return _UNKNOWN_SHORTFALL
        one_minimum = gaps[len(gaps) // 2] <= _LEAST_WIN * abs(height(self.record.score))
        return (1.0 if one_minimum else gaps[0] / gaps[len(gaps) // 2]) * len(gaps) / (len(gaps) + _DOUBT)
