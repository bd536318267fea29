"""Models of jobs for people to look at, each made from a sample of rows whose size does not grow with the job."""

import asyncio
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.jobs.summary import JobSummary
from swarmeda.models import analysis
from swarmeda.models.analysis import AnalysisModel
from swarmeda.parsing.validation import quote, refuse, suggest
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec
from swarmeda.store.evaluations import EvaluationReader
from swarmeda_service.api.backend import Backend

# A search roams at first and then crowds around the best, so the first rows say most about the space as a whole.
_FIRST_ROWS, _SPREAD_ROWS = 600, 400
_MAX_KEPT = 4  # a page asks for several views of one model in a row


class Surfaces:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._kept: dict[tuple[Any, ...], AnalysisModel | None] = {}
        # One at a time, so that however many people look, the other requests find free threads.
        self._turn = asyncio.Lock()

    async def view(
        self, record: JobSummary, spec: JobSpec, metric: str | None, show: Callable[[AnalysisModel], dict[str, Any]]
    ) -> dict[str, Any]:
        """What `show` makes of the metric's model, if there is one, and how far to trust it."""
        metric = metric or spec.metric_schema.names[0]
        if metric not in (known := [*spec.metric_schema.names, *record.further_names]):
            refuse(("metric",), f"{quote(metric)} is not a metric of this job: {suggest(metric, known)}")

        def compute() -> dict[str, Any]:
            model = self._model(record, spec, metric)
            if model is None:
                return {"fit": None, "results": 0}
            return show(model) | {"fit": model.fit, "results": len(model.params)}

        async with self._turn:
            return await self._backend.call(compute)

    def _model(self, record: JobSummary, spec: JobSpec, metric: str) -> AnalysisModel | None:
        key = (record.id, record.evaluations, record.revision, metric)
        if key not in self._kept:
            results = _sample(EvaluationReader(self._backend.store.redis, record.id, spec), record, spec)
            model = analysis.fit(spec.search_space, results.params, _numbers(results, spec, metric), spec.noisy)
            self._kept = dict([*self._kept.items(), (key, model)][-_MAX_KEPT:])
        return self._kept[key]


def _sample(reader: EvaluationReader, record: JobSummary, spec: JobSpec) -> Results:
    """Best first, and without the trials that were stopped early, whose values are not final."""
    start = int(reader.thinned(1).ids.min(initial=0))  # initial points come before 0
    wanted = list(range(start, start + _FIRST_ROWS))
    if record.best and record.best["evaluation"] is not None:
        wanted.append(record.best["evaluation"])
    results = Results.join(spec, [reader.at(wanted), reader.thinned(_SPREAD_ROWS)])
    results = results.pick(np.unique(results.ids, return_index=True)[1])
    results = results.pick(~results.having("stopped_at_step"))
    infeasible = ~(spec.metric_schema.constraints(results.values, results.others) <= 0).all(axis=1)
    best = spec.params_of([record.best["x"]]) if record.best else np.nan
    return results.pick(np.lexsort((spec.sign * results.values, infeasible, (results.params != best).any(axis=1))))


def _numbers(results: Results, spec: JobSpec, metric: str) -> Floats:
    if metric in spec.metric_schema.names:
        return np.column_stack((results.values, results.others))[:, spec.metric_schema.names.index(metric)]
    further = (results.details.get(trial, {}).get("metrics", {}) for trial in results.ids.tolist())
    return np.array([numbers.get(metric) for numbers in further], float)
