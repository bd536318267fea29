"""Finds a job's trials by their parameters. It reads the evaluations a batch at a time, so memory stays small."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.jobs import ask_tell
from swarmeda.jobs.state import JobState
from swarmeda.search.placing import place
from swarmeda_service.sheets.columns import Column
from swarmeda_service.sheets.table import Table

_SAVED_DIGITS = 1e-9  # relative. A spreadsheet's general format saves ten digits of most numbers


def trials_at(job: JobState, table: Table, points: Sequence[Any]) -> list[tuple[list[int], list[int]]]:
    """For each distinct point: its places in `points`, and the trials that are there or were before a correction."""
    space, places = job.spec.search_space, dict[tuple[float, ...], list[int]]()
    if not job.record.handed_out:
        return [(list(range(len(points))), [])]
    for at, x in enumerate(points):
        places.setdefault(tuple(space.read_measured(x)), []).append(at)
    wanted = np.array(list(places))
    tolerances = _tolerances(job, table, wanted)
    # Points are looked up by their position along one direction, and only those that are near are compared in full.
    sizes = np.abs(wanted).max(axis=0)
    direction = np.random.default_rng(0).uniform(1, 2, len(sizes)) / np.maximum(sizes, 1e-300)
    centres, radii = wanted @ direction, tolerances @ direction + 1e-12 * len(sizes)
    found: list[set[int]] = [set() for _ in places]
    for ids, params in _known_points(job):
        with np.errstate(all="ignore"):
            order = (positions := params @ direction).argsort()
            starts, ends = (positions[order].searchsorted(centres + sign * radii) for sign in (-1, 1))
            for point in np.flatnonzero(ends > starts).tolist():
                near = order[starts[point] : ends[point]]
                found[point].update(
                    ids[near[(np.abs(params[near] - wanted[point]) <= tolerances[point]).all(axis=1)]].tolist()
                )
    return list(zip(places.values(), map(sorted, found), strict=True))


def _tolerances(job: JobState, table: Table, wanted: Floats) -> Floats:
    """How far saving the sheet may have moved each number."""
    space, tolerances = job.spec.search_space, np.zeros(wanted.shape)
    for index, (label, axis) in enumerate(zip(space.labels, space.axes, strict=True)):
        if numbers := table.numbers.get(Column("x", label)):
            size = np.abs(wanted[:, index])
            usual = np.minimum(_SAVED_DIGITS * size, (axis.step or 1e-6 * (axis.high - axis.low)) / 4)
            tolerances[:, index] = np.maximum(usual, numbers.precision * size)
    return tolerances


def _known_points(job: JobState) -> Iterator[tuple[Ints, Floats]]:
    """Without those that the space cannot express since it was changed."""

    def placed(ids: Ints, xs: Sequence[Any]) -> tuple[Ints, Floats]:
        params, details = place(job.spec.search_space, xs)
        rows = [row for row, own in enumerate(details) if "x" not in own]
        return ids[rows], params[rows]

    if len(waiting := np.array(ask_tell.waiting(job), np.int64)):
        yield placed(waiting, job.search.points_of(waiting))
    for results in job.evaluations.batches():
        is_placed = ~results.having("x")
        yield results.ids[is_placed], results.params[is_placed]
        earlier = [
            (trial, each["x"])
            for trial in results.ids.tolist()
            for each in results.details.get(trial, {}).get("before", ())
        ]
        if earlier:
            yield placed(np.array([trial for trial, _ in earlier]), [x for _, x in earlier])
