"""Whose turn it is: the budget goes to the parts in proportion to weights that follow their results."""

from swarmeda.algorithms.auto.part import Record, better, height
from swarmeda.algorithms.covariance.margins import continuous
from swarmeda.algorithms.problem import Problem
from swarmeda.scores import FAILED
from swarmeda.state import Stateful

_SHARES = {"cma": 1.0, "newton": 0.03, "local": 0.15, "swarm": 0.05, "sweep": 0.03}  # of a part that has won nothing
_WINNING_WEIGHT = 0.7  # of a part whose last turn set a record; it halves with each turn that does not
_LEAST_WIN = 1e-6  # of the record's size: less is only the last digits of the same minimum
_OPENING = ("sweep", "newton", "polish", "cma")
_MIXED_OPENING = ("sweep", "cma", "newton")
_LONG_DESCENT = 50  # evaluations per dimension
_SWARM_BUDGET = 0.3
_FEE = 10  # evaluations per dimension that a turn is taken to cost before it begins
_TURNS = {"newton": 150, "swarm": 150}  # evaluations per dimension after which these pause; the others finish
_TINY_BUDGET = 5  # evaluations per dimension
_DESCENTS = 30  # how many are remembered
_UNKNOWN_SHORTFALL, _LEAST_SHORTFALL = 0.3, 0.1
_DOUBT = 3  # descents: with few of them, the best says little about the next


def plan(problem: Problem) -> tuple[list[str], list[str]]:
    """The parts that suit a problem, and those that open the search, in order."""
    floats = continuous(problem)
    if problem.noisy:  # the others trust single values
        return ["cma", "swarm"], ["cma"]
    names = [name for name in _SHARES if name != "newton" or floats.any()]
    if problem.budget < _TINY_BUDGET * problem.dimensions:
        return names, ["cma"]
    # A descent is wasted until the discrete parameters are about right.
    return names, list(_OPENING if floats.all() else _MIXED_OPENING)


class Schedule(Stateful):
    saved = ("opening", "weights", "spent", "lead", "left", "best", "record_before", "descents")

    def __init__(self, problem: Problem, record: Record, parts: frozenset[str]) -> None:
        names, opening = plan(problem)
        self.record = record
        self.most_swarm = int(_SWARM_BUDGET * problem.budget)
        self.dimensions = problem.dimensions
        self.opening = [name for name in opening if name in {*names, "polish"} & parts]
        self.weights = {name: _SHARES[name] for name in names if name in parts}
        self.spent = dict.fromkeys([*_SHARES, "polish"], 0)
        self.lead: str | None = None  # whose turn it is
        self.left: int | None = None  # how many evaluations the turn may still take
        self.best = FAILED  # of this turn
        self.record_before = FAILED
        self.descents: list[complex] = []  # where the latest turns of `newton` ended

    @property
    def turn_is_over(self) -> bool:
        return self.left is not None and self.left <= 0

    def note(self, name: str, count: int, best: complex) -> None:
        """A part has had `count` results, of which this was the best."""
        self.spent[name] += count
        if name == self.lead:
            if self.left is not None:
                self.left -= count
            if better(best, self.best):
                self.best = best

    def next_turn(self) -> str:
        self._reweigh()
        if self.opening[:1] == ["polish"] and self.spent["newton"] < _LONG_DESCENT * self.dimensions:
            del self.opening[0]  # a short descent has found only the nearest dip
        lead = self.lead = self.opening.pop(0) if self.opening else min(self.weights, key=self._price)
        self.spent[lead] += 1  # so that a part with nothing to try cannot keep the turn
        self.left = (
            min(_TURNS[lead] * self.dimensions, self.most_swarm if lead == "swarm" else 10**18)
            if lead in _TURNS
            else None
        )
        self.best, self.record_before = FAILED, self.record.score
        return lead

    def _price(self, name: str) -> float:
        return (self.spent[name] + _FEE * self.dimensions) / self.weights[name]

    def _reweigh(self) -> None:
        name, best, before = self.lead, self.best, self.record_before
        if name == "newton" and best != FAILED:
            self.descents = [*self.descents[1 - _DESCENTS :], best]
        elif name in ("local", "swarm", "sweep") and not self.opening:
            won = better(best, before) and abs(height(before) - height(best)) >= _LEAST_WIN * abs(height(before))
            self.weights[name] = _WINNING_WEIGHT if won else max(_SHARES[name], self.weights[name] / 2)
        if "newton" in self.weights:
            self.weights["newton"] = _SHARES["newton"] / (self._shortfall() ** 2 + _LEAST_SHORTFALL**2)

    def _shortfall(self) -> float:
        """How far the best descent ended from the record, against a typical one. Near 0, another may well beat it."""
        gaps = sorted(self.record.lead_over(score) for score in self.descents)
        if len(gaps) < 2 or gaps[len(gaps) // 2] == float("inf"):
            return _UNKNOWN_SHORTFALL
        if gaps[len(gaps) // 2] <= _LEAST_WIN * abs(height(self.record.score)):  # they all find the same minimum
            return 1.0
        return gaps[0] / gaps[len(gaps) // 2] * len(gaps) / (len(gaps) + _DOUBT)
