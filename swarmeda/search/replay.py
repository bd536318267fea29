"""Brings a search from its last snapshot up to date, by repeating the steps of its journal."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmeda.core.state import StateError
from swarmeda.search.results import Results
from swarmeda.search.search import Search

Step = dict[str, Any]
"""A `report`, results that were `told`, or the trials that were `proposed`. In format 2, one step has the last two."""


def replay(search: Search, steps: Sequence[Step]) -> bool:
    """False if the algorithm is of another version, or suggests other points, as it can on another processor.

    The trials that users got are facts. So they are kept, and the algorithm starts again from the history.
    """
    defers, search.defers = search.defers, True
    if not (is_exact := not search.suggester.is_outdated):
        search.discard_algorithm(search.next_id)
    try:
        for step in steps:
            if "report" in step and search.early:
                trial, at, value = step["report"]
                search.early.is_hopeless(trial, at, search.spec.sign * value)
            if "told" in step:
                is_exact = _repeat_results(search, step, is_exact)
            if "proposed" in step:
                is_exact = _repeat_suggestion(search, step, is_exact)
    except (KeyError, TypeError, IndexError) as error:
        raise StateError(f"its journal does not fit the job ({error!r})") from error
    search.take_rows()  # these were stored at the time
    search.take_results()
    search.defers = defers
    if not is_exact:
        search.start_algorithm()
    return is_exact


def _repeat_results(search: Search, step: Step, is_exact: bool) -> bool:
    told, trials = step["told"], search.trials
    ids = told[:, 0].astype(np.int64)
    if not all(map(search.is_open, ids.tolist())):
        raise StateError("its journal holds a result for a trial that is not open")
    results = Results(ids, 0, search.params_of(ids), told[:, 1], told[:, 2:], dict(step["details"]))
    if is_exact:
        search.record(results)
        if search.progress.generation == step["generation"]:
            return True
        search.discard_algorithm(search.next_id)
    else:
        search.suggester.remember(trials.take_all() if search.store_results(results) else trials.take(trials.told))
    if search.progress.generation < step["generation"]:
        search.statistics.close_generation(0.0)
    search.progress.generation = step["generation"]
    return False


def _repeat_suggestion(search: Search, step: Step, is_exact: bool) -> bool:
    first_new, params = search.next_id, step["proposed"]
    if is_exact:
        if search.backlog:
            search.suggest()
        if np.array_equal(search.trials.since(first_new), params):
            return True
        search.discard_algorithm(first_new)
    search.suggester.claim(params)
    search.suggester.add_external(first_new + np.arange(len(params)), params)
    return False
