"""Plug-in algorithms in one process."""

import pickle
import sys

import numpy as np
import pytest

import swarmeda
from swarmeda.algorithms.plugins.attributes import from_data, to_data
from swarmeda.core.state import pack, unpack
from swarmeda.search import Search
from tests.plugins.conftest import add_guide_package, forget_plugins
from tests.rig import external, sphere

pytestmark = pytest.mark.usefixtures("packages")
BOUNDS = [(-5, 10)] * 3


def test_it_searches_with_constraints_failures_and_either_direction():
    def f(x):
        return None if x[2] > 6 else (-sphere(x), [1 - x[0]])

    result = swarmeda.minimize(f, BOUNDS, algorithm="Smooth EDA", direction="maximize", constraints=1, evaluations=3000)
    assert result.feasible and -1.5 < result.value <= -1


def test_it_takes_any_space_within_its_rules():
    space = {
        "order": {"type": "permutation", "items": list("abcd")},
        "count": {"type": "int", "low": 0, "high": 9},
        "rate": {"type": "float", "low": 1e-3, "high": 1, "log": True},
    }
    options = {"space": space, "require": ["count + rate <= 6"], "algorithm": "smooth_eda", "evaluations": 200}
    result = swarmeda.minimize(lambda x: x["order"].index("c") - x["count"], **options)
    assert result.value <= -4 and all(row.x["count"] + row.x["rate"] <= 6 + 1e-9 for row in result.history)


def test_the_users_results_take_the_place_of_worse_ones(monkeypatch):
    import my_eda

    told = []
    monkeypatch.setattr(my_eda.SmoothEda, "tell", lambda self, points, values, _: told.append((points, values)))
    initial = [{"x": [0, 0, index], "value": -1 - index} for index in range(6)] + [{"x": [1, 1, 1], "value": 1e9}]
    swarmeda.minimize(
        sphere, BOUNDS, algorithm={"name": "smooth_eda", "population": 8}, initial=initial, evaluations=17
    )
    (points, values), (_, later) = told[:2]
    assert sorted(values[values < 0]) == [-6, -5, -4, -3] and points[values.argmin()].tolist() == [0, 0, 5]
    assert later.min() >= 0


def steps(search, count):
    for _ in range(count):
        ids, params = search.next_batch()
        search.tell(ids, (params**2).sum(axis=1))
    return search.next_batch()[1]


def test_saved_state_resumes_exactly_and_another_version_starts_again(packages):
    spec = swarmeda.JobSpec(**external(10_000, algorithm="smooth_eda"))
    steps(search := Search(spec), 20)
    snapshot = search.save()
    converged = steps(search, 2)
    assert np.array_equal(steps(Search(spec, snapshot), 2), converged) and converged.std() < 0.5
    add_guide_package(packages, "1.1")
    assert steps(Search(spec, snapshot), 1).std() > 1.5


def test_attributes_come_back_with_their_types():
    item = {1: (np.float32(2), np.int64(3), [None, "a", 2**70]), (0, 1): {"$array": np.eye(2, dtype=bool), "x": np.inf}}
    assert repr(from_data(unpack(pack(to_data(item))))) == repr(item)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("start", r"failed in start \(SystemExit: no licence\)"),
        ("tell", r"failed in tell \(KeyError: 'inertia'\)"),
        ("state", "an object of type object in self.helper"),
        ("flat", r"rows of 3 numbers from ask, not the shape \(3,\)"),
        ("empty", r"not the shape \(0, 3\)"),
        ("none", "not None"),
        ("nan", "returned NaN"),
        ("text", "an array of numbers"),
    ],
)
def test_a_fault_is_named(fault, words):
    with pytest.raises(swarmeda.SwarmedaError, match=f"the plug-in algorithm 'faulty' .*{words}"):
        swarmeda.minimize(sphere, BOUNDS, algorithm={"name": "faulty", "fault": fault}, evaluations=20)


@pytest.mark.parametrize(
    ("algorithm", "words"),
    [
        ("unimportable", "import of unimportable:Any .*absent_library"),
        ("incomplete", "must define tell"),
        ("constructed", "defines __init__"),
        ("named", "a parameter called 'name'"),
        ("other", "not a subclass"),
        ("twice", "faulty 2.0 and in rival 3.0"),
        ("smoth_eda", "did you mean 'smooth_eda'"),
        ({"name": "smooth_eda", "rat": 1}, "algorithm.rat: unknown field: did you mean 'rate'"),
        ({"name": "smooth_eda", "rate": 2}, "algorithm.rate: must be at most 1"),
        (swarmeda.Algorithm, "entry point"),
    ],
)
def test_one_that_cannot_work_is_refused(algorithm, words):
    with pytest.raises(swarmeda.SpecError, match=words):
        swarmeda.minimize(sphere, BOUNDS, algorithm=algorithm)


def test_a_built_in_name_wins_and_imports_no_plugin(caplog):
    assert swarmeda.minimize(sphere, BOUNDS, algorithm="ED-PSO", evaluations=5).evaluations == 5
    assert "faulty 2.0 is ignored, because 'edpso' is built in" in caplog.text
    assert not {"faulty", "my_eda"} & sys.modules.keys()


def test_a_pickled_result_opens_where_the_plugin_is_missing(packages):
    result = swarmeda.minimize(sphere, BOUNDS, algorithm="smooth_eda", evaluations=5)
    sys.path.remove(str(packages))
    forget_plugins()
    assert pickle.loads(pickle.dumps(result)).history == result.history
