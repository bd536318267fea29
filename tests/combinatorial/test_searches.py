"""`auto` and the histogram EDAs on orders, subsets and assignments."""

import moocore
import numpy as np
import pytest

import swarmeda
from swarmeda.search import Search
from tests.combinatorial.problems import SCHEDULE, inversions, misplaced, order, ring, schedule, subset
from tests.searching import bowl, job, reloaded, run

TWO = [{"name": name, "direction": "minimize"} for name in "ab"]


def minimize(f, parameter, evaluations, **fields):
    return swarmeda.minimize(lambda x: f(x["p"]), space={"p": parameter}, evaluations=evaluations, seed=1, **fields)


@pytest.mark.parametrize(("f", "best"), [(ring, 1 + 1e-9), (misplaced, 0), (inversions, 0)])
def test_auto_learns_whether_neighbours_places_or_precedences_matter(f, best):
    assert minimize(f, order(15), 600, target=best).value <= best


def test_auto_finds_a_subset_under_a_constraint():
    result = minimize(lambda p: (sum(item**2 for item in p), [50 - sum(p)]), subset(25, 5), 200, constraints=1)
    assert sum(result.x["p"]) >= 50
    assert result.value <= 560  # the best is 510, and a random subset has about 1,000


@pytest.mark.parametrize("parallelism", [1, 8])
def test_auto_solves_a_mixed_space_with_a_rule_and_a_condition(parallelism):
    space = SCHEDULE | {
        "boost": {"type": "bool"},
        "gain": {"type": "float", "low": 1, "high": 2, "when": {"boost": [True]}},
    }
    fields = {"require": ["position(order, 0) > position(order, 1)"], "parallelism": parallelism, "target": 1.001}
    result = swarmeda.minimize(
        lambda x: schedule(x) + x.get("gain", 0), space=space, evaluations=2000, seed=1, **fields
    )
    assert result.x["order"] == [1, 0, 2, 3, 4, 5, 6, 7]
    assert result.value <= 1.001


def test_failures_and_penalties_do_not_mislead_auto():
    def f(route):
        return None if route[0] % 3 == 0 else 1e10 if route[1] % 3 == 0 else ring(route)

    assert minimize(f, order(12), 800, target=1.001).value <= 1.001


def test_auto_recommends_a_good_order_under_noise():
    rng = np.random.default_rng(0)
    result = minimize(lambda p: inversions(p) + rng.normal(0, 2), order(10), 200, noisy=True)
    assert inversions(result.recommended.x["p"]) <= 6  # a random order has 22


def test_auto_finds_a_better_front_than_the_swarm_alone():
    def volume(algorithm):
        seen = []

        def f(p):
            seen.append((ring(p) / 4, inversions(p) / 95))
            return dict(zip("ab", seen[-1], strict=True))

        minimize(f, order(20), 200, metrics=TWO, algorithm=algorithm)
        return moocore.hypervolume(np.array(seen), ref=[1, 1])

    assert volume("auto") > volume("pareto_swarm")


@pytest.mark.parametrize("algorithm", ["auto", "ehbsa"])
def test_a_given_order_is_the_start(algorithm):
    route = np.argsort(np.arange(30) * 7 % 30).tolist()
    route[3:9] = route[8:2:-1]
    seen = []
    initial = [{"x": {"p": route}, "value": ring(route)}]
    minimize(lambda p: seen.append(ring(p)) or seen[-1], order(30), 150, initial=initial, algorithm=algorithm)
    assert min(seen) < 4  # a random one has 6


def test_many_clients_never_wait_and_a_small_space_is_exhausted():
    spec = job("auto", 1000, space={"p": subset(9, 4)}, parallelism=16)
    f, search, rng, told = bowl(spec), Search(spec), np.random.default_rng(0), []
    while not search.stop_reason():
        assert len(search.open_ids()) == min(16, 126 - len(told))
        ids = rng.choice(search.open_ids(), 1)
        told.append(tuple(search.params_of(ids)[0]))
        search.tell(ids, f(search.params_of(ids)))
    assert len(set(told)) == len(told) == 126


@pytest.mark.parametrize(
    ("algorithm", "fields"),
    [
        ("auto", {"space": {"p": {"type": "bool", "size": 10}}}),
        ("auto", {"space": SCHEDULE, "parallelism": 4}),
        ("auto", {"space": {"p": order(8)}, "metrics": TWO, "parallelism": 4}),
        ("ehbsa", {"space": SCHEDULE}),
    ],
)
def test_saving_and_loading_after_every_step_changes_nothing(algorithm, fields):
    spec = job(algorithm, 40 if "metrics" in fields else 170, **fields)
    one = bowl(spec)
    f = (lambda params: (one(params), params[:, :1])) if "metrics" in fields else one
    np.testing.assert_array_equal(run(spec, f, between=reloaded).points, run(spec, f).points)


def test_a_step_is_expensive_unless_its_points_are_ready():
    spec = job("auto", 170, space={"p": {"type": "bool", "size": 30}})
    foreseen, modelled = [], []

    def watch(search):
        solver = search.algorithm.portfolio.built["moves"]
        foreseen.append(search.algorithm.is_expensive)
        modelled.append(solver.archive.read)
        return search

    run(spec, between=watch)
    assert foreseen[:-2] == (np.diff(modelled) > 0).tolist()[:-1]
    assert not all(foreseen)


@pytest.mark.parametrize(("name", "f", "other"), [("ehbsa", ring, "nhbsa"), ("nhbsa", misplaced, "ehbsa")])
def test_each_histogram_suits_its_own_problems(name, f, other):
    own, others = (minimize(f, order(20), 3000, algorithm=each).value for each in (name, other))
    assert own < others


@pytest.mark.parametrize("name", ["ehbsa", "nhbsa"])
def test_a_histogram_of_equal_strings_gives_that_string_again(name):
    algorithm = Search(job({"name": name, "bias_ratio": 1e-9}, space={"p": order(12)})).algorithm
    strings = np.tile(np.random.default_rng(0).permutation(12), (30, 1))
    np.testing.assert_array_equal(algorithm.sample_strings(strings, np.full(30, 6)), strings)


def test_a_server_gives_the_points_of_the_library(api):
    """Its models run in another process, from the saved state."""
    expected = []
    swarmeda.minimize(lambda x: expected.append(x) or schedule(x), space=SCHEDULE, evaluations=25, seed=1)
    spec = {"objective": {"type": "external"}, "space": SCHEDULE, "stop": {"evaluations": 25}, "seed": 1}
    served = []
    api.drive(api.create(spec), lambda x: served.append(x) or schedule(x))
    assert served == expected
