"""Many generations at a stretch, for objectives so cheap that keeping the books would cost more than they do.

It gives the points, the trace and the state that `next_batch` and `tell` would. Only the bookkeeping waits.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import make_scores
from swarmeda.search.results import Results
from swarmeda.search.search import Search

_MOST_SECONDS = 0.05
_MOST_NUMBERS = 2**18  # a larger buffer would fall out of the cache, and cost each new fork its pages
_MOST_GENERATIONS = 1000


def stride(search: Search, f: Callable[[Floats, Ints], Floats], clock: Callable[[], float]) -> bool:
    """False, with nothing done, where the search needs its books after each generation.

    `f` takes settings and their ids, and gives the values. `clock` gives the job's running time.
    """
    proposer, spec, size = search.proposer, search.spec, search.algorithm.population
    left = (search.limit - search.next_id) // size + 1
    most = min(left, _MOST_GENERATIONS, _MOST_NUMBERS // (size * len(search.space.axes)))
    if most < 2 or not _is_plain(search):
        return False
    algorithm, sign, keeps_results = search.algorithm, spec.sign, spec.trace == "evaluations"
    target = -math.inf if spec.stop.target is None else sign * spec.stop.target
    started_at, start = time.time(), clock()
    deadline = min(start + _MOST_SECONDS, spec.stop.seconds or math.inf)

    first, slots, points, settings, *_ = proposer.trials.take_all()
    ids = first[0] + np.arange(most * size).reshape(most, size)
    all_settings, values = np.empty((most, *settings.shape)), np.empty((most, size))
    seconds, diagnostics = [], []
    try:
        for generation in range(most):
            all_settings[generation] = settings
            values[generation] = given = f(settings, ids[generation])
            scores = make_scores(given if sign == 1 else -given)
            algorithm.tell(slots, points, scores)
            diagnostics.append(algorithm.diagnostics())
            seconds.append(now := clock())
            slots, points, settings = proposer.draw()
            if now >= deadline or len(slots) != size or (target > -math.inf and scores.imag.min() <= target):
                break
    finally:  # also on Ctrl-C
        proposer.offer(slots, points, settings)
        if count := len(seconds):
            generations = search.tally.generation + 1 + np.arange(count).repeat(size)
            done = all_settings[:count].reshape(count * size, -1)
            done = done.copy() if keeps_results and count < most // 2 else done  # so as not to hold on to the rest
            others = np.empty((len(done), 0))
            results = Results(ids[:count].ravel(), generations, done, values[:count].flatten(), others)
            times = started_at - start + np.array([start, *seconds])
            results.asked_at, results.told_at = times[:-1].repeat(size), times[1:].repeat(size)
            search.books.enter_generations(results, seconds, diagnostics[:count])
            search.keep(results)
            proposer.moves, proposer.diagnostics = proposer.moves + count, diagnostics[count - 1]
    return True


def _is_plain(search: Search) -> bool:
    """One metric, and a synchronous algorithm whose whole generation is all that is open."""
    proposer, trials = search.proposer, search.trials
    return (
        len(search.spec.measures.names) == 1
        and not search.spec.measures.limited
        and search.spec.stop.patience is None
        and not (search.algorithm.asynchronous or proposer.keeps_history or proposer.waiting or proposer.has_outsiders)
        and (search.space.plain or proposer.repeats is None)  # so the space cannot run out
        and len(trials.untold()) == len(trials.ids) == search.algorithm.population
        and not len(search.tally.values)
    )
