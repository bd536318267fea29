"""Striding over generations changes nothing but the time."""

import numpy as np
import pytest

from swarmeda.search import Search
from swarmeda.search.generations import run_generations
from swarmeda.search.results import Results
from tests.searching import FOR_ANY_SPACE, bowl, job, run

VARIANTS = [{}, {"direction": "maximize", "goal": -0.01, "stop": {"target": -1e-3}}]


@pytest.mark.parametrize("fields", VARIANTS, ids=["plain", "to a target"])
@pytest.mark.parametrize("name", sorted(set(FOR_ANY_SPACE) - {"auto", "pareto_swarm"}))
def test_it_gives_the_same_results_trace_and_state(name, fields):
    spec = job(name, 1234, **fields)

    def f(settings, ids=None):
        return np.where(settings[:, 0] > 3, np.nan, spec.sign * bowl(spec)(settings))

    expected, search, run_generationss = run(spec, f), Search(spec), 0
    while not search.stop_reason():
        if run_generations(search, f, lambda: 0.0):
            run_generationss += 1
        else:
            ids, settings = search.next_batch()
            search.tell(ids, f(settings))
    assert run_generationss or search.algorithm.reads_history
    assert search.take_rows() == expected.rows
    assert search.save() == expected.search.save()
    ours, theirs = (Results.join(spec, each.take_results()) for each in (search, expected.search))
    np.testing.assert_array_equal(np.delete(ours.table(), [2, 3], 1), np.delete(theirs.table(), [2, 3], 1))


def test_an_interrupt_keeps_the_generations_that_were_complete():
    spec = job({"name": "pso", "population": 10}, 200)
    search = Search(spec)

    def f(settings, ids):
        if ids[0] == 30:
            raise KeyboardInterrupt
        return bowl(spec)(settings)

    with pytest.raises(KeyboardInterrupt):
        run_generations(search, f, lambda: 0.0)
    assert search.progress.evaluations == 30
    assert run(spec, search=search).search.best() == run(spec).search.best()
