"""Points that users add to a search, and results that they correct."""

from collections.abc import Sequence

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.search.results import Results
from swarmeda.search.rows import Row
from swarmeda.search.search import Search
from swarmeda.search.statistics import RunStatistics
from swarmeda.spec.job import JobSpec
from swarmeda.spec.outcomes import Outcome


def search_from_results(spec: JobSpec, params: Floats, outcomes: Sequence[Outcome]) -> Search:
    """A search that goes on after these results, which have used its budget and its first ids."""
    search = Search.blank(spec, None)
    learn(search, Results.read(spec, np.arange(len(outcomes)), 0, params, outcomes), uses_budget=True)
    search.suggester.next_id = len(outcomes)
    search.suggester.claim(params)
    search.start_algorithm()
    return search


def move_trial(search: Search, trial: int, params: Floats) -> None:
    """An open trial was run at another point than the one suggested. Call it before telling its result."""
    row, trials = search.trials.ids.searchsorted(trial), search.trials
    trials.params[row], trials.points[row] = params, search.suggester.coordinates(params[None])[0]
    search.suggester.claim(params[None])


def add_points(search: Search, handed_out: int, params: Floats, outcomes: Sequence[Outcome | None]) -> Ints:
    """They get the ids from `handed_out` on. Those without a result become open trials."""
    suggester, ids = search.suggester, handed_out + np.arange(len(params))
    search.journal = None
    known = np.array([outcome is not None for outcome in outcomes], bool)
    # If results are added between any two trials, a new start each time would never get past its first batch.
    is_under_way = suggester.moves or (suggester.restarts and (search.trials.ids < handed_out).any())
    restarts = known.any() and not suggester.waiting and (not is_under_way or search.algorithm.restarts_freely)
    if restarts:
        search.discard_algorithm(handed_out)
    suggester.free_ids(handed_out, len(ids))
    suggester.add_external(ids[~known], params[~known])
    given = [outcome for outcome in outcomes if outcome is not None]
    results = Results.of_added(search.spec, ids[known], search.progress.generation + 1, params[known], given)
    suggester.claim(np.vstack((params[~known], results.params[~results.having("excluded")])))
    search.observe(search.record_external(results, uses_budget=False))
    search.keep(results)
    if restarts:
        search.start_algorithm()
    return ids


def withdraw(search: Search, ids: Sequence[int], handed_out: int) -> None:
    """Stops waiting for these trials of `search.outside`, and gives their budget to new ones."""
    search.trials.take(np.isin(search.trials.ids, ids))
    search.outside.withdrawn = np.union1d(search.outside.withdrawn, ids)
    search.statistics.added_ids = np.union1d(search.statistics.added_ids, ids)
    search.journal = None
    if not len(search.trials.untold()):  # so no result will come to move the algorithm on
        search.restart(handed_out)


def revise(search: Search, results: Results, handed_out: int, corrected: Results, has_initial: bool) -> list[Row]:
    """Starts over from all of the job's results, after some were corrected. Returns the trace that they give.

    `has_initial` says whether `results` hold those of `spec.initial`. Up to format 2 they do not.
    """
    suggester, generations, was_waiting = search.suggester, search.progress.generation, search.suggester.waiting
    search.discard_algorithm(handed_out)
    suggester.forget_history()
    _update_tried_points(search, results, corrected)
    first_trial, search.statistics = search.statistics.first_trial, RunStatistics(search.spec)
    search.statistics.first_trial, search.statistics.added_ids = first_trial, search.outside.withdrawn
    if not has_initial:
        learn_initial_of_older_job(search)
    order = np.argsort(results.generation, kind="stable")
    ends = np.asarray(results.generation)[order].searchsorted(np.arange(generations) + 1, "right")
    for generation, rows in enumerate(np.split(order, ends), 1):
        part = results.pick(rows)
        if (added := part.having("added")).any():
            learn(search, part.pick(added), uses_budget=False)
            part = part.pick(~added)
        learn(search, part, uses_budget=True)
        if generation <= generations:
            search.statistics.add_trace_row(search.statistics.close_generation(0.0), {})
    if not was_waiting:
        search.start_algorithm()
    return search.take_rows()


def learn(search: Search, results: Results, uses_budget: bool) -> None:
    """While no algorithm runs: adds results to the statistics and to the history."""
    search.suggester.remember(search.record_external(results, uses_budget), uses_budget)


def learn_initial_of_older_job(search: Search) -> None:
    """Up to format 2, the results in `spec.initial` have negative ids and no rows."""
    spec = search.spec
    known = [point for point in spec.initial if point.has_result]
    learn(search, Results.read(spec, np.arange(-len(known), 0), 0, spec.read_points(known), known), uses_budget=False)
    search.statistics.close_initial()


def _update_tried_points(search: Search, results: Results, corrected: Results) -> None:
    """An excluded point may be suggested again, unless another result or an open trial has it too."""
    results, corrected = (each.pick(~each.having("x")) for each in (results, corrected))
    repeats, excluded = search.suggester.repeats, corrected.having("excluded")
    if repeats and excluded.any():
        others = np.vstack((results.params[~results.having("excluded")], search.trials.params))
        taken = {row.tobytes() for row in others}
        repeats.release(corrected.params[excluded & [row.tobytes() not in taken for row in corrected.params]])
    search.suggester.claim(corrected.params[~excluded])
