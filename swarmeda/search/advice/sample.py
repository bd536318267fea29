"""Some of a job's results, in the form in which the tests for advice read them."""

from typing import NamedTuple, Self

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.search.results import Results
from swarmeda.space import Space
from swarmeda.spec.job import JobSpec


def to_units(space: Space, params: Floats) -> Floats:
    return (space.encode(params) - space.low) / (space.high - space.low)


class Sample(NamedTuple):
    """In order of id. Results that failed, were stopped early, are excluded or lie outside are left out."""

    params: Floats
    units: Floats  # the points in the unit cube
    values: Floats  # of the first objective, to be minimized
    feasible: Bools
    added: Bools

    @classmethod
    def of(cls, spec: JobSpec, results: Results) -> Self:
        is_left_out = results.having("stopped_at_step") | results.having("excluded") | results.having("outside")
        kept = results.pick(np.isfinite(results.values) & ~is_left_out)
        feasible = np.asarray((spec.metric_schema.constraints(kept.values, kept.others) <= 0).all(axis=1))
        units = to_units(spec.search_space, kept.params)
        # Halved, so that no difference overflows.
        return cls(kept.params, units, spec.sign * kept.values / 2, feasible, kept.having("added"))
