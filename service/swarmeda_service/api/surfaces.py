"""Importances, slices and contours. The API reads a sample of a job's rows, and a pool process fits the model."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.jobs.summary import JobSummary
from swarmeda.models import analysis
from swarmeda.models.analysis import AnalysisModel
from swarmeda.parsing.validation import quote, refuse, suggest
from swarmeda.search.results import Results
from swarmeda.space import Axis, Compound, ListOf, Space
from swarmeda.spec.job import JobSpec
from swarmeda.store.evaluations import EvaluationReader
from swarmeda.store.job import read_spec
from swarmeda_service.api.backend import Backend

# A search explores at first and then crowds around the best, so the first rows say most about the space as a whole.
_FIRST_ROWS, _SPREAD_ROWS = 600, 400
_MAX_CACHED = 4  # models in each pool process, since a page asks for several views of one model in a row

View = Callable[[AnalysisModel, Floats | None], dict[str, Any]]  # it gets the model, and the job's best point
_models: dict[tuple[Any, ...], AnalysisModel | None] = {}


class _Sample(NamedTuple):
    key: tuple[Any, ...]  # changes whenever the rows may have
    spec_json: bytes
    params: Floats
    values: Floats
    sign: float  # 1 or -1 for the first objective, and 0 for any other metric
    best: Floats | None


class Surfaces:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        # One request of each owner at a time, which limits the samples that wait in memory.
        self._locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def view(
        self, record: JobSummary, spec: JobSpec, spec_json: bytes, metric: str | None, view: View
    ) -> dict[str, Any]:
        """What `view` makes of the metric's model, if there is one, and how far to trust it."""
        names, backend = spec.metric_schema.names, self._backend
        metric = metric or names[0]
        if metric not in (known := [*names, *record.further_names]):
            refuse(("metric",), f"{quote(metric)} is not a metric of this job: {suggest(metric, known)}")

        def read() -> _Sample:
            best = np.array(spec.search_space.read_measured(record.best["x"])) if record.best else None
            results = _rows(EvaluationReader(backend.store.redis, record.id, spec), record, spec, best)
            key, sign = (record.id, record.evaluations, record.revision, metric), spec.sign * (metric == names[0])
            return _Sample(key, spec_json, results.params, _numbers(results, spec, metric), sign, best)

        async with self._locks[record.owner]:
            return await backend.pool.run(record.owner, record.id, _fit_and_view, await backend.call(read), view)


def _fit_and_view(sample: _Sample, view: View) -> dict[str, Any]:
    if sample.key not in _models:
        if len(_models) == _MAX_CACHED:
            del _models[next(iter(_models))]
        spec = read_spec(sample.spec_json)
        _models[sample.key] = analysis.fit(spec.search_space, sample.params, sample.values, spec.noisy, sample.sign)
    if (model := _models[sample.key]) is None:
        return {"fit": None, "results": 0}
    return view(model, sample.best) | {"fit": model.fit, "results": len(model.params)}


def importances(model: AnalysisModel, _best: Floats | None) -> dict[str, Any]:
    shares = sorted(zip(model.space.parameters, model.importances().tolist(), strict=True), key=lambda pair: -pair[1])
    return {"items": [{"parameter": label, "importance": share} for label, share in shares]}


def slices(model: AnalysisModel, best: Floats | None) -> dict[str, Any]:
    def along(index: int) -> dict[str, Any]:
        at, means, stds = model.slice(index)
        through = _unless_best(model, model.through([index]), best)
        return {"parameter": model.space.labels[index], "at": at, "mean": means, "deviation": stds, "through": through}

    singles = {
        model.space.columns[name].start for name, kind in model.space.parameters.items() if isinstance(kind, Axis)
    }
    return {"items": [along(index) for index in model.coordinates if index in singles]}


def contour_axis(space: Space, field: str, label: str) -> int:
    """The index of a single parameter or of a list's entry, which the query's `field` names."""
    if isinstance(kind := space.parameters.get(label), ListOf):
        refuse(
            (field,),
            f"{quote(label)} is a list: name one of its entries, from {label}[0] to {label}[{kind.length - 1}]",
        )
    if isinstance(kind, Compound):
        refuse(
            (field,), f"{quote(label)} is an order or a subset, whose values lie along no axis: name another parameter"
        )
    arranged = {at for _, own in space.layout.arrangements for at in range(own.start, own.stop)}
    known = {each: at for at, each in enumerate(space.labels) if at not in arranged}
    if label not in known:
        refuse((field,), f"{quote(label)} is not a parameter of this job: {suggest(label, space.parameters)}")
    return known[label]


def contour(indices: list[int], model: AnalysisModel, best: Floats | None) -> dict[str, Any]:
    (xs, ys, means), point = model.contour(*indices), model.through(indices)
    inactive = [model.space.labels[index] for index in indices if not model.space.active(point[None])[0, index]]
    return {"x": xs, "y": ys, "mean": means, "through": _unless_best(model, point, best), "inactive": inactive}


def _unless_best(model: AnalysisModel, point: Floats, best: Floats | None) -> Any:
    return None if best is not None and (point == best).all() else model.space.show(point[None])[0]


def _rows(reader: EvaluationReader, record: JobSummary, spec: JobSpec, best: Floats | None) -> Results:
    """Best first. Excluded rows are left out, and so are trials that were stopped early, whose values are not final."""
    start = int(reader.thinned(1).ids.min(initial=0))  # earlier releases gave initial points ids below 0
    wanted = list(range(start, start + _FIRST_ROWS))
    if record.best and record.best["evaluation"] is not None:
        wanted.append(record.best["evaluation"])
    results = Results.join(spec, [reader.at(wanted), reader.thinned(_SPREAD_ROWS)])
    results = results.pick(np.unique(results.ids, return_index=True)[1])
    results = results.pick(~(results.having("stopped_at_step") | results.having("excluded") | results.having("x")))
    infeasible = ~(spec.metric_schema.constraints(results.values, results.others) <= 0).all(axis=1)
    not_best = (results.params != (np.nan if best is None else best)).any(axis=1)
    return results.pick(np.lexsort((spec.sign * results.values, infeasible, results.having("outside"), not_best)))


def _numbers(results: Results, spec: JobSpec, metric: str) -> Floats:
    if metric in spec.metric_schema.names:
        return np.column_stack((results.values, results.others))[:, spec.metric_schema.names.index(metric)]
    extra = (results.details.get(trial, {}).get("metrics", {}) for trial in results.ids.tolist())
    return np.array([numbers.get(metric) for numbers in extra], float)
