"""The report of a fit to data. The API reads the rows that it needs, and a pool process computes it."""

import asyncio
from functools import partial
from weakref import WeakValueDictionary

from swarmeda.jobs.summary import JobSummary
from swarmeda.search.fit import FitSample, report_fit, sample_fit
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec
from swarmeda.store.connection import Redis
from swarmeda.store.evaluations import EvaluationReader
from swarmeda.store.job import read_spec
from swarmeda.store.series import attach_series
from swarmeda_service.api.backend import Backend

_MAX_ROWS = 10_000  # that are read on each side of the best one

# One request of each owner at a time, which limits the series that wait in memory.
_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()


async def report(backend: Backend, record: JobSummary, spec: JobSpec, spec_json: bytes) -> bytes:
    """As JSON."""
    async with _locks.setdefault(record.owner, asyncio.Lock()):
        sample = await backend.call(_read_sample, backend.store.redis, record, spec)
        return await backend.pool.run(record.owner, record.id, _compute, spec_json, sample)


def _read_sample(redis: Redis, record: JobSummary, spec: JobSpec) -> FitSample | None:
    best, blocks = (record.best and record.best["evaluation"]) or 0, []
    for block in EvaluationReader(redis, record.id, spec).batches(max(best - _MAX_ROWS, 0), _MAX_ROWS):
        blocks.append(block)
        if block.ids.max(initial=0) > best + _MAX_ROWS:
            break
    return sample_fit(spec, Results.join(spec, blocks), partial(attach_series, redis, record.id))


def _compute(spec_json: bytes, sample: FitSample | None) -> bytes:
    return report_fit(read_spec(spec_json), sample).model_dump_json().encode()
