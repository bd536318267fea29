"""An experiment's statistics. A report is kept between requests, so that a poll pays only for the runs that are new."""

import functools
import itertools
import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np
import orjson

from swarmeda.core.arrays import Floats
from swarmeda.jobs.summary import to_json
from swarmeda.models import statistics
from swarmeda.store.experiments.catalogue import Experiments
from swarmeda.store.experiments.experiment import Experiment
from swarmeda.store.experiments.runs import Run, marks_below

_KEPT_REPORTS = 8
_QUARTILES = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}


class _Cell:
    def __init__(self, objective: dict[str, Any], algorithm: dict[str, Any], jobs: list[str]) -> None:
        self.objective, self.algorithm = objective["label"], algorithm["label"]
        self._has_goal = objective["goal"] is not None
        self.by_hypervolume = objective.get("objectives") is not None  # of which more is better
        self._jobs = jobs
        self._runs: dict[int, Run] = {}  # those that have finished
        self._curves: list[Floats] = []  # each ends with its run's final value
        self._json: orjson.Fragment | None = None
        self.values = np.full(len(jobs), np.nan)  # until a run has finished

    def add(self, number: int, run: Run) -> None:
        nothing = 0.0 if self.by_hypervolume else math.inf
        self._curves.append(np.array([nothing if value is None else value for value in (*run.curve, run.value)]))
        self._runs[number], self.values[number], self._json = replace(run, curve=[]), self._curves[-1][-1], None

    def as_json(self) -> orjson.Fragment:
        if self._json is None:
            self._json = orjson.Fragment(to_json(self._result()))
        return self._json

    def _result(self) -> dict[str, Any]:
        reached = {number: run.goal_evaluations for number, run in self._runs.items()}
        summary = statistics.describe(self.values[~np.isnan(self.values)])
        if self.by_hypervolume:
            summary["best"], summary["worst"] = summary["worst"], summary["best"]
        return {
            "objective": self.objective,
            "algorithm": self.algorithm,
            "measure": "hypervolume" if self.by_hypervolume else "value",
            "runs": len(self._runs),
            **summary,
            **statistics.successes(list(reached.values()) if self._has_goal else []),
            "curve": self._curve(),
            "jobs": self._jobs,
            "values": self.values,
            "goal_evaluations": [reached.get(number) for number in range(len(self._jobs))],
        }

    def _curve(self) -> dict[str, Any]:
        """It begins where half of the runs have a value. A run that stopped early keeps its final one."""
        if not self._runs:
            return {name: [] for name in ("evaluations", *_QUARTILES)}
        longest = max(run.evaluations for run in self._runs.values())
        marks = np.array([*marks_below(longest), longest])
        table = np.empty((len(self._curves), len(marks)))
        for row, curve in zip(table, self._curves, strict=True):
            row[: len(curve)], row[len(curve) :] = curve, curve[-1]
        table.sort(axis=0)
        columns = {name: statistics.quantile(table, share) for name, share in _QUARTILES.items()}
        known = np.isfinite(columns["median"])
        return {name: column[known] for name, column in ({"evaluations": marks} | columns).items()}


class Report:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cells: list[_Cell] = []
        self._counted = 0
        self._comparisons: orjson.Fragment | None = None

    def read(self, experiments: Experiments, experiment: Experiment, spec_json: bytes) -> dict[str, Any]:
        """`results` and `comparisons`, at least as far as `experiment` has got."""
        with self._lock:
            if not self._cells:
                spec, jobs = orjson.loads(spec_json), experiments.job_ids(experiment)
                pairs = list(itertools.product(spec["objectives"], spec["algorithms"]))
                self._cells = [_Cell(*pair, jobs[cell :: len(pairs)]) for cell, pair in enumerate(pairs)]
            for run in experiments.runs(experiment, self._counted):
                number, cell = divmod(run.place, len(self._cells))
                if run.status == "finished":
                    self._cells[cell].add(number, run)
                self._counted += 1
            if experiment.is_over and self._comparisons is None:
                self._comparisons = orjson.Fragment(to_json(_compare(self._cells)))
            results = [cell.as_json() for cell in self._cells]
            return {"results": results, "comparisons": self._comparisons if experiment.is_over else []}


@functools.lru_cache(_KEPT_REPORTS)
def report_of(_experiment_id: str) -> Report:
    return Report()


def _compare(cells: list[_Cell]) -> list[dict[str, Any]]:
    """A pair of algorithms with no seed in common, as after a cancellation, is not compared."""
    pairs, samples = [], []
    for _, rivals in itertools.groupby(cells, lambda cell: cell.objective):
        for first, second in itertools.combinations(rivals, 2):
            both = ~(np.isnan(first.values) | np.isnan(second.values))
            if both.any():
                pairs.append((first, second))
                samples.append((first.values[both], second.values[both]))
    tests = statistics.signed_rank_tests(samples) if samples else []
    adjusted = statistics.holm([test.p_value for test in tests])
    needed = statistics.pairs_needed([len(first) for first, _ in samples])
    return [
        {
            "objective": first.objective,
            "first": first.algorithm,
            "second": second.algorithm,
            "pairs": len(sample[0]),
            "p_value": test.p_value,
            "adjusted_p_value": p_value,
            "better": (first if test.first_is_lower != first.by_hypervolume else second).algorithm
            if p_value < statistics.SIGNIFICANCE
            else None,
            "pairs_needed": enough,
        }
        for (first, second), sample, test, p_value, enough in zip(pairs, samples, tests, adjusted, needed, strict=True)
    ]
