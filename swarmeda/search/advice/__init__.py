"""What a sample of a job's results says about how the job is set up. No model is fitted, so it takes milliseconds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmeda.core.arrays import Ints
from swarmeda.search.advice.bounds import near_bounds, pressed_bounds
from swarmeda.search.advice.outdated import given_results_disagree
from swarmeda.search.advice.sample import Sample
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec

_IN_A_ROW = 50  # results of each part of the sample
_OUTDATED = (
    "{given} disagree with the new results close to them, so they may no longer be true: "
    "start a new job that has them in `learn_from`, which takes them only as a guide"
)


def advise(
    spec: JobSpec, best: dict[str, Any] | None, added_ids: Ints, end: int, read: Callable[[Ints], Results]
) -> list[dict[str, Any]]:
    """As `Advice` describes them. `read` gives the results with some ids below `end`, and is called only if need be."""
    if best is None or spec.trace != "evaluations" or spec.objective.type == "benchmark":
        return []
    space, advice = spec.search_space, []
    params = np.array(space.read_measured(best["x"]))
    # The ends of a front lie on bounds as a matter of course.
    near = near_bounds(space, params) if best["feasible"] and len(spec.metric_schema.signs) == 1 else []
    if not (near or len(added_ids)):
        return []
    sample = Sample.of(spec, read(_sample_ids(best["evaluation"] or 0, added_ids, end)))
    if len(added_ids) and given_results_disagree(sample):
        given = "the results from `initial_from`" if spec.initial_from else "the results that the job was given"
        advice.append({"kind": "learn_from", "text": _OUTDATED.format(given=given)})
    return advice + pressed_bounds(space, params, near, sample)


def _sample_ids(best: int, added_ids: Ints, end: int) -> Ints:
    """Some from the whole run, and those at its start, around its best and at its end. Likewise of the added ones."""
    added = np.union1d(added_ids[-2 * _IN_A_ROW :], added_ids[:: len(added_ids) // _IN_A_ROW + 1])
    first_own = int(np.count_nonzero(added_ids == np.arange(len(added_ids))))
    runs = [start + np.arange(_IN_A_ROW) for start in (first_own, best - _IN_A_ROW // 2, end - _IN_A_ROW)]
    ids = np.unique(np.concatenate([added, *runs, np.linspace(first_own, end - 1, _IN_A_ROW).astype(np.int64)]))
    return ids[(ids >= 0) & (ids < end)]
