"""The kept results of earlier jobs in the job's present space, with their models."""

import functools
import json
from collections.abc import Sequence

import numpy as np

from swarmeda.models.earlier_job import EarlierJob
from swarmeda.models.transfer import EarlierModel
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.search.earlier.keeping import KeptJob, read_kept
from swarmeda.search.earlier.points import read_points
from swarmeda.spec.job import JobSpec

_DEFINING = {"bounds", "space", "require", "metrics", "direction", "constraints", "noisy"}
_MODEL_ROWS = (20, 100)  # the least and the most for the model of one job
_MODEL_ROWS_IN_ALL, _MODEL_NUMBERS = 800, 5000  # these limit the time with many jobs, and in many dimensions
_VARIANCE_OUTSIDE = 8.0  # of a result that lay one range beyond the bounds, as a share of the signal's
_CACHED_JOBS, _CACHED_POOLS = 8, 16


class Knowledge:
    """It follows from the kept results and the spec alone. So it is never saved, and a process builds it only once."""

    def __init__(self, spec: JobSpec, kept: Sequence[KeptJob]) -> None:
        parameter_index = UnitCube(spec.problem()).parameter_index
        rows = min(_MODEL_ROWS_IN_ALL // max(len(kept), 1), _MODEL_NUMBERS // len(parameter_index))
        self.model_rows = int(np.clip(rows, *_MODEL_ROWS))
        self.jobs, schema = list[EarlierJob](), spec.metric_schema
        for job in kept:
            points = read_points(spec.search_space, job.x)
            numbers = np.array([job.numbers.get(name, [None] * len(job.x)) for name in schema.names], float)
            usable = points.is_readable & bool(points.shared)
            values, others = numbers[0, usable], numbers[1:, usable].T
            self.jobs.append(
                EarlierJob(
                    points.units[usable],
                    np.hstack((schema.objectives(values, others), schema.constraints(values, others))),
                    len(schema.signs),
                    _VARIANCE_OUTSIDE * np.square(points.overshoot[usable].clip(0, 1)),
                    points.lacks,
                    parameter_index,
                    spec.noisy,
                    self.model_rows,
                )
            )
        self.model = functools.lru_cache(_CACHED_POOLS)(self._model)

    def _model(self, places: tuple[int, ...], column: int) -> EarlierModel | None:
        """The joint model of one column of these jobs."""
        jobs = [job for place in places if (job := self.jobs[place]).model(column)]
        return EarlierModel(jobs, column) if jobs else None


def knowledge_of(spec: JobSpec, kept: bytes) -> Knowledge:
    return _knowledge(spec.model_dump_json(include=_DEFINING), kept)


@functools.lru_cache(_CACHED_JOBS)
def _knowledge(fields: str, kept: bytes) -> Knowledge:
    return Knowledge(JobSpec(objective={"type": "external"}, **json.loads(fields)), read_kept(kept))
