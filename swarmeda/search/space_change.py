"""Carries a job's results and waiting trials into a changed space. A new search then starts from them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmeda.core.arrays import Ints
from swarmeda.parsing.validation import quote, refuse
from swarmeda.search.changes import revise
from swarmeda.search.placing import place, translate, with_was
from swarmeda.search.repeats import SeenSet
from swarmeda.search.results import Results
from swarmeda.search.rows import Row
from swarmeda.search.search import Search
from swarmeda.spec.job import JobSpec
from swarmeda.spec.metrics import MetricSchema
from swarmeda.spec.space_change import SpaceChange

_MAX_NAMED = 5


def move_results(results: Results, old: JobSpec, change: SpaceChange) -> Results:
    """The same measurements, with the params and the `outside` that they have in the new space."""
    space, was = change.spec.search_space, change.was
    params, is_done = translate(space, results.params, old.search_space, was)
    marks = {trial: {"outside": True} for trial in results.ids[space.outside(params)].tolist()}
    rest = results.pick(rows := np.flatnonzero(~is_done | results.having("x")))
    params[rows], own_marks = place(space, [with_was(space, x, was) for x in rest.points(old.search_space)])
    marks.update(zip(rest.ids.tolist(), own_marks, strict=True))
    details = {}
    for trial in sorted(marks.keys() | results.details.keys()):
        kept = {name: item for name, item in results.details.get(trial, {}).items() if name not in ("outside", "x")}
        if was and "before" in kept:
            kept["before"] = [each | {"x": with_was(space, each["x"], was)} for each in kept["before"]]
        if kept := kept | marks.get(trial, {}):
            details[trial] = kept
    moved = dataclasses.replace(results, params=params, details=details)
    _follow_limits(moved, old.metric_schema, change.spec.metric_schema)
    return moved


def _follow_limits(results: Results, old: MetricSchema, new: MetricSchema) -> None:
    """A result fails if it lacks a metric that has a limit, so the limits decide which results are complete."""
    is_measured = np.isfinite(np.column_stack((results.values, results.others)))
    before, after = (is_measured[:, schema.required].all(axis=1) for schema in (old, new))
    counts = ~(results.having("excluded") | results.having("stopped_at_step"))
    for column in new.required:
        if len(lacking := results.ids[before & counts & ~is_measured[:, column]].tolist()):
            listed = ", ".join(map(str, lacking[:_MAX_NAMED])) + ", …" * (len(lacking) > _MAX_NAMED)
            cause = f"gives {quote(new.names[column])} a limit, and these evaluations did not measure it: {listed}"
            refuse(("metrics",), f"{cause}. Correct or exclude them first")
    for trial in results.ids[after & ~before].tolist():
        results.details.get(trial, {}).pop("error", None)


def continue_search(
    old: Search, change: SpaceChange, results: Results, handed_out: int, memory: SeenSet
) -> tuple[Search, list[Row]]:
    """A search in the new space, and its whole trace. The trials below `handed_out` that wait stay open."""
    search = Search.blank(change.spec, memory, old.defers, old.suggester.earlier)
    suggester, space = search.suggester, search.space
    search.early, search.progress.generation = old.early, old.progress.generation
    search.statistics.first_trial = suggester.next_id = handed_out
    suggester.restarts, suggester.steps = old.suggester.restarts, old.suggester.steps
    ids = old.waiting_ids(handed_out)
    reopen(search, ids, [with_was(space, x, change.was) for x in old.points_of(ids)], old.outside.withdrawn)
    trace = revise(search, results, handed_out, results, has_initial=True)
    if not (old.suggester.waiting and len(search.trials.ids)):  # or else its initial points still come first
        search.start_algorithm()
    return search, trace


def reopen(search: Search, ids: Ints, xs: Sequence[Any], withdrawn: Ints) -> None:
    """Gives a blank search the trials that wait."""
    params, marks = place(search.space, xs)
    is_open = ~np.isin(ids, withdrawn)
    is_inside = is_open & search.space.contains(params) & np.array([not each for each in marks], bool)
    search.suggester.add_external(ids[is_open], params[is_open])
    search.suggester.claim(params[is_inside])
    search.outside.points = {
        trial: x for trial, x, inside in zip(ids.tolist(), xs, is_inside, strict=True) if not inside
    }
    search.outside.withdrawn = ids[~is_open]
