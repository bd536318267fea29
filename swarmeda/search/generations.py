"""Runs many generations before it records them, for objectives as cheap as a benchmark.

Updating the statistics after each generation would take as long as the generation itself. The points, the trace and
the state are the same as with `next_batch` and `tell`.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import make_scores
from swarmeda.search.results import Results
from swarmeda.search.search import Search
from swarmeda.search.trials import EXTERNAL

_MAX_SECONDS = 0.05
_MAX_NUMBERS = 2**18  # a larger buffer would fall out of the cache, and cost each new fork its pages
_MAX_GENERATIONS = 1000


def run_generations(search: Search, f: Callable[[Floats, Ints], Floats], clock: Callable[[], float]) -> bool:
    """False, with nothing done, where the search needs its statistics after each generation.

    `f` takes params and their ids, and gives the values. `clock` gives the job's running time.
    """
    suggester, spec, size = search.suggester, search.spec, search.algorithm.population
    left = (search.limit - search.next_id) // size + 1
    most = min(left, _MAX_GENERATIONS, _MAX_NUMBERS // (size * len(search.space.axes)))
    if most < 2 or not _is_plain(search):
        return False
    algorithm, sign, keeps_results = search.algorithm, spec.sign, spec.trace == "evaluations"
    target = -math.inf if spec.stop.target is None else sign * spec.stop.target
    started_at, start = time.time(), clock()
    deadline = min(start + _MAX_SECONDS, spec.stop.seconds or math.inf)

    first, slots, points, params, *_ = suggester.trials.take_all()
    ids = first[0] + np.arange(most * size).reshape(most, size)
    all_params, values = np.empty((most, *params.shape)), np.empty((most, size))
    seconds, diagnostics = [], []
    try:
        for generation in range(most):
            all_params[generation] = params
            values[generation] = given = f(params, ids[generation])
            scores = make_scores(given if sign == 1 else -given)
            algorithm.tell(slots, points, scores)
            diagnostics.append(algorithm.diagnostics())
            seconds.append(now := clock())
            slots, points, params = suggester.prepare(*algorithm.ask())
            if now >= deadline or len(slots) != size or (target > -math.inf and scores.imag.min() <= target):
                break
    finally:  # also on Ctrl-C
        suggester.open_trials(slots, points, params)
        if count := len(seconds):
            generations = search.progress.generation + 1 + np.arange(count).repeat(size)
            done = all_params[:count].reshape(count * size, -1)
            done = done.copy() if keeps_results and count < most // 2 else done  # so as not to hold on to the rest
            others = np.empty((len(done), 0))
            results = Results(ids[:count].ravel(), generations, done, values[:count].flatten(), others)
            times = started_at - start + np.array([start, *seconds])
            results.asked_at, results.told_at = times[:-1].repeat(size), times[1:].repeat(size)
            search.statistics.record_generations(results, seconds, diagnostics[:count])
            search.keep(results)
            suggester.steps += count
            suggester.moves, suggester.diagnostics = suggester.moves + count, diagnostics[count - 1]
    return True


def _is_plain(search: Search) -> bool:
    """One metric, and a synchronous algorithm whose whole generation is all that is open."""
    suggester, trials = search.suggester, search.trials
    return (
        len(search.spec.metric_schema.names) == 1
        and not search.spec.metric_schema.limited
        and search.spec.stop.patience is None
        and not (search.algorithm.asynchronous or suggester.keeps_history or suggester.waiting or search.backlog)
        and not (trials.slots == EXTERNAL).any()
        and (search.space.plain or suggester.repeats is None)  # so the space cannot run out
        and len(trials.untold()) == len(trials.ids) == search.algorithm.population
        and not len(search.progress.values)
    )
