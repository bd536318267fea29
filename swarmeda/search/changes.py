"""What a search makes of points that users add, and of results that they correct."""

from collections.abc import Sequence

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.search.books import Books
from swarmeda.search.results import Results
from swarmeda.search.rows import Row
from swarmeda.search.search import Search
from swarmeda.spec.outcomes import Outcome


def add_points(search: Search, handed_out: int, settings: Floats, outcomes: Sequence[Outcome | None]) -> Ints:
    """Outside points, which get the ids from `handed_out` on. Those without a result become open trials."""
    proposer, ids = search.proposer, handed_out + np.arange(len(settings))
    search.journal = None
    known = np.array([outcome is not None for outcome in outcomes], bool)
    # If results are added between any two trials, a new start each time would never get past its first batch.
    is_under_way = proposer.moves or (proposer.restarts and (search.trials.ids < handed_out).any())
    restarts = known.any() and not proposer.waiting and (not is_under_way or search.algorithm.restarts_freely)
    if restarts:
        proposer.remember_batch(proposer.abandon(handed_out))
    proposer.make_room(handed_out, len(ids))
    if proposer.repeats:
        proposer.repeats.claim(settings)
    proposer.queue(ids[~known], settings[~known])
    if known.any():
        given = [outcome for outcome in outcomes if outcome is not None]
        results = Results.read(search.spec, ids[known], search.tally.generation + 1, settings[known], given)
        results.details = {trial: results.details.get(trial, {}) | {"added": True} for trial in ids[known].tolist()}
        scores = search.learn(results, paid=False)
        search.keep(results)
        if restarts:
            search.begin()
        elif not proposer.waiting:
            search.algorithm.absorb(proposer.coordinates(results.settings), scores)
    return ids


def revise(search: Search, results: Results, handed_out: int, corrected: Sequence[Results]) -> list[Row]:
    """Start over from all of the job's results, after some were corrected. Returns the trace as they make it."""
    search.journal = None
    proposer, generations, was_waiting = search.proposer, search.tally.generation, search.proposer.waiting
    proposer.abandon(handed_out)
    proposer.forget_history()
    if proposer.repeats:
        proposer.repeats.claim(np.vstack([each.settings for each in corrected]))
    search.books = Books(search.spec)
    search.learn_initial()
    order = np.argsort(results.generation, kind="stable")
    ends = np.asarray(results.generation)[order].searchsorted(np.arange(generations) + 1, "right")
    for generation, rows in enumerate(np.split(order, ends), 1):
        part = results.pick(rows)
        added = part.having("added")
        search.learn(part.pick(added), paid=False)
        search.learn(part.pick(~added), paid=True)
        if generation <= generations:
            search.books.close_generation(0.0, {})
    if not was_waiting:
        search.begin()
    return search.take_rows()
