"""What a search makes of points that users add, and of results that they correct."""

from collections.abc import Sequence

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.search.results import Results
from swarmeda.search.rows import Row
from swarmeda.search.search import Search
from swarmeda.search.statistics import RunStatistics
from swarmeda.spec.outcomes import Outcome


def add_points(search: Search, handed_out: int, params: Floats, outcomes: Sequence[Outcome | None]) -> Ints:
    """Outside points, which get the ids from `handed_out` on. Those without a result become open trials."""
    suggester, ids = search.suggester, handed_out + np.arange(len(params))
    search.journal = None
    known = np.array([outcome is not None for outcome in outcomes], bool)
    # If results are added between any two trials, a new start each time would never get past its first batch.
    is_under_way = suggester.moves or (suggester.restarts and (search.trials.ids < handed_out).any())
    restarts = known.any() and not suggester.waiting and (not is_under_way or search.algorithm.restarts_freely)
    if restarts:
        suggester.remember_batch(suggester.abandon(handed_out))
    suggester.make_room(handed_out, len(ids))
    if suggester.repeats:
        suggester.repeats.claim(params)
    suggester.queue(ids[~known], params[~known])
    if known.any():
        given = [outcome for outcome in outcomes if outcome is not None]
        results = Results.read(search.spec, ids[known], search.progress.generation + 1, params[known], given)
        results.details = {trial: results.details.get(trial, {}) | {"added": True} for trial in ids[known].tolist()}
        scores = search.learn(results, paid=False)
        search.keep(results)
        if restarts:
            search.begin()
        elif not suggester.waiting:
            search.algorithm.observe_external(suggester.coordinates(results.params), scores)
    return ids


def revise(search: Search, results: Results, handed_out: int, corrected: Sequence[Results]) -> list[Row]:
    """Start over from all of the job's results, after some were corrected. Returns the trace as they make it."""
    search.journal = None
    suggester, generations, was_waiting = search.suggester, search.progress.generation, search.suggester.waiting
    suggester.abandon(handed_out)
    suggester.forget_history()
    if suggester.repeats:
        suggester.repeats.claim(np.vstack([each.params for each in corrected]))
    search.statistics = RunStatistics(search.spec)
    search.learn_initial()
    order = np.argsort(results.generation, kind="stable")
    ends = np.asarray(results.generation)[order].searchsorted(np.arange(generations) + 1, "right")
    for generation, rows in enumerate(np.split(order, ends), 1):
        part = results.pick(rows)
        added = part.having("added")
        search.learn(part.pick(added), paid=False)
        search.learn(part.pick(~added), paid=True)
        if generation <= generations:
            search.statistics.close_generation(0.0, {})
    if not was_waiting:
        search.begin()
    return search.take_rows()
