"""Brings a search from its last snapshot up to date, by going through what happened since."""

from collections.abc import Sequence

import numpy as np

from swarmeda.core.state import StateError
from swarmeda.search.results import Results
from swarmeda.search.search import Search, Step


def replay(search: Search, steps: Sequence[Step]) -> bool:
    """False if the algorithm did not propose what it did then, as can happen on another kind of processor.

    The trials that users got are facts. So they are kept, and the algorithm starts again from the history.
    """
    faithful, suggester = True, search.suggester
    try:
        for step in steps:
            if "report" in step:
                search.judge(*step["report"])
                continue
            first_new, results = suggester.next_id, _results(search, step)
            if faithful:
                search.enter(results)
                if _is_as_recorded(search, step, first_new):
                    continue
                faithful = False
                suggester.remember_batch(suggester.abandon(first_new))
            else:
                search.enter_unheard(results)
            _follow(search, step, first_new)
    except (KeyError, TypeError, IndexError) as error:
        raise StateError(f"its journal does not fit the job ({error!r})") from error
    if not faithful:
        search.begin()
    search.take_rows()  # these were stored at the time
    search.take_results()
    return faithful


def _results(search: Search, step: Step) -> Results:
    told = step["told"]
    ids = told[:, 0].astype(np.int64)
    if not all(map(search.is_open, ids.tolist())):
        raise StateError("its journal holds a result for a trial that is not open")
    return Results(ids, 0, search.params_of(ids), told[:, 1], told[:, 2:], dict(step["details"]))


def _is_as_recorded(search: Search, step: Step, first_new: int) -> bool:
    return search.progress.generation == step["generation"] and np.array_equal(
        search.trials.since(first_new), step["proposed"]
    )


def _follow(search: Search, step: Step, first_new: int) -> None:
    suggester, params = search.suggester, step["proposed"]
    if suggester.repeats:
        suggester.repeats.claim(params)
    suggester.queue(first_new + np.arange(len(params)), params)
    if search.progress.generation < step["generation"]:
        search.statistics.close_generation(0.0, {})
    search.progress.generation = step["generation"]
