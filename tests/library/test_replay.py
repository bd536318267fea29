"""A search is its last snapshot and the journal since."""

import copy

import numpy as np
import pytest

from swarmeda.core.state import StateError, pack, unpack
from swarmeda.search import Search
from swarmeda.search.repeats import LocalSeenSet
from swarmeda.search.replay import replay
from swarmeda.spec.requests import TrialResult
from tests.searching import ALGORITHMS, MIXED, bowl, job, run

TRADE_OFF = [{"name": "a", "direction": "minimize"}, {"name": "b", "direction": "maximize"}]
JOBS = {name: job(name, 90) for name in ALGORITHMS} | {
    "few": job("auto", 30, **MIXED, parallelism=3),
    "constrained": job("auto", 90, constraints=1, require=["x0 + x1 <= 2"]),
    "noisy": job("auto", 60, noisy=True),
    "stopped early": job("auto", 30, early_stop=True),
    "front": job("auto", 30, metrics=TRADE_OFF),
}


def step(search, rng):
    """One open trial, picked at random, fails, is stopped or gets its result."""
    spec, trial = search.spec, int(rng.choice(search.open_ids()))
    value, other = bowl(spec)(search.params_of(np.array([trial]))).item(), rng.normal()
    if search.report(trial, 3, value):
        return
    if rng.random() < 0.1:
        result = {"error": "crashed"}
    elif spec.metrics:
        result = {"metrics": {"a": value, "b": other}}
    else:
        result = {"value": value, "constraints": [other] * spec.constraints}
    search.tell_results([TrialResult(id=trial, **result)])


def recorded(spec):
    """The search near its end, an earlier snapshot with the memory of that time, and the journal between."""
    rng, memory = np.random.default_rng(1), LocalSeenSet()
    search = Search(spec, memory=memory)
    for _ in range(spec.budget // 3):
        step(search, rng)
    snapshot, earlier_memory = search.save(), copy.deepcopy(memory)
    search.start_journal()
    for _ in range(spec.budget // 2):
        step(search, rng)
    return search, Search(spec, snapshot, earlier_memory), unpack(pack(search.journal.steps))


@pytest.mark.parametrize("name", JOBS)
def test_a_replay_arrives_at_the_very_same_state(name):
    search, restored, journal = recorded(JOBS[name])
    assert replay(restored, journal)
    assert restored.save() == search.save()


@pytest.mark.parametrize("name", ["pso", "auto", "few"])
def test_where_the_algorithm_computes_otherwise_the_trials_handed_out_stay(name):
    search, restored, journal = recorded(JOBS[name])
    restored.algorithm.rng.random()  # as another processor's rounding would
    next(each for each in journal if "told" in each)["generation"] += name != "pso"
    assert not replay(restored, journal)
    assert (restored.best(), restored.progress.evaluations) == (search.best(), search.progress.evaluations)
    np.testing.assert_array_equal(restored.params_of(search.open_ids()), search.params_of(search.open_ids()))
    assert run(restored.spec, search=restored).search.progress.evaluations == restored.spec.budget


def test_a_journal_that_does_not_fit_is_refused():
    _, restored, journal = recorded(JOBS["pso"])
    with pytest.raises(StateError, match="not open"):
        replay(restored, journal[:1] * 2)
