"""Our figures beside a paper's, and the rule for when two disagree."""

import math
import statistics
from dataclasses import dataclass
from typing import Any

from swarmeda_service.papers.study import Measure, Published, Study

_STANDARD_ERRORS = 3
_MIN_FACTOR = 1.25  # with many runs, even a difference too small to matter is beyond chance
_CERTAIN_FACTOR = 10  # one outlier can make a standard error as large as the mean
_RATE_SIGNIFICANCE = 0.01

RULE = (
    f"Two means disagree if one is over {_CERTAIN_FACTOR} times the other, or over {_MIN_FACTOR} times and more than "
    f"{_STANDARD_ERRORS} standard errors away. Two success rates disagree if Fisher's exact test gives "
    f"p < {_RATE_SIGNIFICANCE}. Qm disagrees if either of its parts does."
)

Cell = dict[str, Any]  # one of an experiment's results


@dataclass(frozen=True)
class Figure:
    objective: str
    algorithm: str
    measure: Measure
    published: float | None
    ours: float | None
    disagrees: bool


@dataclass(frozen=True)
class Mean:
    value: float
    deviation: float
    count: int


def means_disagree(first: Mean, second: Mean, zero: float = 0.0) -> bool:
    low, high = sorted((max(first.value, zero), max(second.value, zero)))
    error = math.hypot(*(each.deviation / math.sqrt(each.count) for each in (first, second)))
    return high > _CERTAIN_FACTOR * low or (high > _MIN_FACTOR * low and high - low > _STANDARD_ERRORS * error)


def rates_disagree(successes: int, runs: int, other_successes: int, other_runs: int) -> bool:
    from scipy import stats  # it takes most of a second to import

    table = [[successes, runs - successes], [other_successes, other_runs - other_successes]]
    return bool(stats.fisher_exact(table).pvalue < _RATE_SIGNIFICANCE)


def figures(study: Study, cells: list[Cell]) -> list[Figure]:
    """In the paper's order. Every cell must have finished."""
    by_labels = {(cell["objective"], cell["algorithm"]): cell for cell in cells}
    found = []
    for row in study.rows:
        for algorithm, published in zip(study.algorithms, row.published, strict=False):
            cell = by_labels[row.label, algorithm]
            verdicts = _verdicts(study, published, cell)
            found += [
                Figure(row.label, algorithm, measure, getattr(published, measure), cell[measure], verdicts[measure])
                for measure in study.metric_schema
            ]
    return found


def _verdicts(study: Study, published: Published, cell: Cell) -> dict[Measure, bool]:
    """Where a paper prints no deviation, ours stands in for it."""
    verdicts: dict[Measure, bool] = {}
    if published.mean is not None:
        ours = Mean(cell["mean"], cell["deviation"] or 0.0, cell["runs"])
        deviation = ours.deviation if published.deviation is None else published.deviation
        verdicts["mean"] = means_disagree(ours, Mean(published.mean, deviation, study.runs), study.zero)
    if published.success_rate is not None:
        counts = [count for count in cell["goal_evaluations"] if count is not None]
        successes = round(published.success_rate * study.runs)
        in_rate = in_count = rates_disagree(len(counts), cell["runs"], successes, study.runs)
        if counts and published.evaluations_to_goal:  # or else only the rates can be compared
            ours = Mean(cell["evaluations_to_goal"], statistics.stdev(counts) if len(counts) > 1 else 0.0, len(counts))
            in_count = means_disagree(ours, Mean(published.evaluations_to_goal, ours.deviation, successes))
        verdicts |= {"success_rate": in_rate, "evaluations_to_goal": in_count, "qm": in_rate or in_count}
    return verdicts
