"""The statistics of experiments. Lower values are better, and a run that found no value counts as infinity."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmeda.core.arrays import Floats

SIGNIFICANCE = 0.05
_MAX_EXACT_PAIRS = 50


def quantile(ordered: Floats, share: float) -> Floats:
    """Of each sorted column. It interpolates as numpy does, but also works with infinite values."""
    below, weight = divmod(share * (len(ordered) - 1), 1)
    low = ordered[int(below)]
    if not weight:
        return low
    high = ordered[int(below) + 1]
    return np.where(low == high, low, (1 - weight) * low + weight * high)


def describe(values: Floats) -> dict[str, float | None]:
    summary: dict[str, float | None] = dict.fromkeys(("mean", "deviation", "median", "best", "worst"))
    if not len(values):
        return summary
    ordered = np.sort(values)
    summary |= {"median": float(quantile(ordered, 0.5)), "best": float(ordered[0]), "worst": float(ordered[-1])}
    if math.isfinite(ordered[-1]):
        # Dividing by a power of two near the largest is exact, and keeps the squares from overflowing or vanishing.
        scale = math.ldexp(0.5, math.frexp(np.abs(ordered).max())[1])
        gaps = ordered / scale - ordered[0] / scale  # so that equal values have exactly no deviation
        summary["mean"] = float(ordered[0] / scale + gaps.mean()) * scale
        summary["deviation"] = float(gaps.std(ddof=1)) * scale if len(values) > 1 else None
    return summary


def successes(goal_evaluations: Sequence[int | None]) -> dict[str, float | None]:
    """Santucci and Milani's Pc, C and Qm = C / Pc. None stands for a run that did not reach the goal."""
    counts = [count for count in goal_evaluations if count is not None]
    rate = len(counts) / len(goal_evaluations) if goal_evaluations else None
    mean = sum(counts) / len(counts) if counts else None
    return {"success_rate": rate, "evaluations_to_goal": mean, "qm": mean / rate if mean and rate else None}


@dataclass(frozen=True)
class RankTest:
    p_value: float
    first_is_lower: bool


def signed_rank_tests(samples: Sequence[tuple[Floats, Floats]]) -> list[RankTest]:
    """Wilcoxon's two-sided test for each two paired samples. Equal pairs are left out, and if all are, p is 1."""
    from scipy import stats  # it takes most of a second to import

    by_size: defaultdict[int, dict[int, Floats]] = defaultdict(dict)  # one call for many is far cheaper than many
    for index, (first, second) in enumerate(samples):
        differ = first != second
        with np.errstate(over="ignore"):
            differences = np.nan_to_num(first[differ] - second[differ])
        if len(differences):
            by_size[len(differences)][index] = differences
    tests = [RankTest(1.0, False)] * len(samples)
    for size, group in by_size.items():
        table = np.array(list(group.values()))
        signed_ranks = np.sign(table) * stats.rankdata(np.abs(table), axis=1)
        p_values = stats.wilcoxon(signed_ranks, axis=1, method="exact" if size <= _MAX_EXACT_PAIRS else "auto").pvalue
        for index, p_value, balance in zip(group, p_values.tolist(), signed_ranks.sum(axis=1).tolist(), strict=True):
            tests[index] = RankTest(p_value, balance < 0)
    return tests


def pairs_needed(pairs: Sequence[int]) -> list[int | None]:
    """For each test that cannot be significant with so few pairs, whatever their values: a number that would do."""
    smallest = holm([2.0 ** (1 - count) for count in pairs])  # the p-values if one side won every pair
    enough = math.floor(math.log2(max(len(pairs), 1) / SIGNIFICANCE)) + 2
    return [enough if p_value >= SIGNIFICANCE else None for p_value in smallest]


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjusted p-values, which keep the chance of any false finding within the significance level."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
