"""A search suggests the same points whether its algorithm runs at once, later, or on a copy in another process."""

import numpy as np
import pytest

from swarmeda.core.state import pack, unpack
from swarmeda.search import Search
from swarmeda.search.changes import add_points
from swarmeda.search.suggester import Suggester
from swarmeda.spec.outcomes import Outcome
from tests.searching import ALGORITHMS, ASYNCHRONOUS, MIXED, bowl, job, sized

JOBS = {name: job(sized(name, 8), 40) for name in ALGORITHMS}
JOBS |= {f"{name}, async": job(sized(name, 8, update="async"), 40) for name in ASYNCHRONOUS}
JOBS |= {
    "several clients": job("auto", 24, **MIXED, parallelism=4),
    "descents for several clients": job("auto", 1000, parallelism=4, stop={"patience": 30}),
    "initial points": job("auto", 16, initial=[{"x": [1, 1, 1]}, {"x": [0, 0, 0], "value": 3}]),
}


def suggest_elsewhere(search):
    copy = Suggester(search.spec)
    copy.restore(unpack(pack(search.suggester.state())))
    search.suggest(unpack(pack(copy.compute())))


def drive(spec, defers):
    """A deferring search works on its backlog only when it has no trial left, and is then loaded anew."""
    search, f, told, rows = Search(spec, defers=defers), bowl(spec), [], []
    while not search.stop_reason() and len(told) < 60:
        if search.backlog and not len(search.open_ids()):
            rows += search.take_rows()
            repeats = search.suggester.repeats
            search = Search(spec, search.save(), repeats and repeats.memory, defers=True)
            suggest_elsewhere(search)
            continue
        ids = search.open_ids()[:1]
        told.append((ids.item(), search.params_of(ids).tolist()))
        search.tell(ids, f(search.params_of(ids)))
    while search.backlog:
        suggest_elsewhere(search)
    return told, rows + search.take_rows(), search.params_of(search.open_ids()).tolist()


@pytest.mark.parametrize("name", JOBS)
def test_deferred_steps_give_the_same_points_and_the_same_trace(name):
    assert drive(JOBS[name], defers=True) == drive(JOBS[name], defers=False)


def test_a_result_counts_before_the_algorithm_has_run():
    search = Search(job(sized("pso", 4)), defers=True)
    search.suggest()
    search.tell(search.open_ids(), np.array([4.0, 1.0, 3.0, 2.0]))
    assert (search.best()["value"], search.progress.evaluations, len(search.open_ids())) == (1, 4, 0)
    search.suggest()
    assert search.open_ids().tolist() == [4, 5, 6, 7]


def test_a_trial_added_and_told_during_a_step_does_not_bring_a_second_generation():
    search = Search(job(sized("pso", 4)), defers=True)
    search.suggest()
    search.tell(search.open_ids(), np.ones(4))
    ids = add_points(search, 4, np.array([[1.0, 1, 1], [2, 1, 1]]), [None, Outcome(value=0.5)])
    search.tell(ids[:1], np.zeros(1))
    while search.backlog:
        search.suggest()
    assert (search.open_ids().tolist(), search.best()["value"]) == ([6, 7, 8, 9], 0)
