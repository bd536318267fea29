import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmeda
from swarmeda.algorithms.auto.selection import ProblemFeatures, initial_sequence
from swarmeda.search import Search
from tests.auto.driving import rastrigin, valley
from tests.auto.network import NETWORK_SPACE, network
from tests.constraints import pressure_vessel
from tests.searching import BITS, BOX, MIXED, assert_valid, bowl, job, quick, reloaded, run

SPACES = {"box": BOX, "bits": BITS, "mixed": MIXED, "line": {"bounds": [[-1, 2]]}}


def rugged(x):
    """Its parameters interact and it has many minima, so that every part gets a turn."""
    return rastrigin(x + x.sum(axis=1, keepdims=True) / 3) + 7


def test_it_is_the_default_and_the_trace_names_the_part_at_work():
    result = swarmeda.minimize(valley(5), [(-2, 3)] * 5, target=1e-6, seed=1)
    assert result.stop_reason == "target"
    assert result.evaluations < 500
    assert (result.trace[0]["part"], result.trace[-1]["part"]) == ("start", "newton")


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_the_first_batch_has_eight_points(space):
    assert len(np.unique(Search(job("auto", **space)).next_batch()[1], axis=0)) == 8


@quick(10)
@given(st.integers(-40, 40), st.integers(-100, 100), st.floats(-1e3, 1e3))
def test_units_and_offsets_are_no_matter(power, magnitude, offset):
    units, f = 10.0 ** (power + np.array([0, 5, -5, 2])), valley(4, condition=1e4)
    bounds = np.c_[(offset - 5) * units, (offset + 5) * units]
    factor = 10.0**magnitude
    target = factor * (offset + 1e-6)
    result = swarmeda.minimize(lambda x: factor * (offset + f(x / units - offset)), bounds, target=target, seed=1)
    assert result.value <= target
    assert result.evaluations < 400


@pytest.mark.parametrize("parallelism", [1, 4])
def test_it_resumes_exactly_in_every_part(parallelism):
    spec = job("auto", 3000, bounds=[[-5, 5]] * 2, parallelism=parallelism)
    batches = itertools.count()
    expected = run(spec, rugged)
    resumed = run(spec, rugged, between=lambda search: search if next(batches) % 9 else reloaded(search))
    assert {row["part"] for row in expected.rows} >= {"sweep", "newton", "cma", "local"}
    np.testing.assert_array_equal(resumed.points, expected.points)


@pytest.mark.parametrize("space", ["box", "bits", "mixed"])
def test_sixteen_clients_always_have_work_although_one_trial_never_returns(space):
    spec = job("auto", 5000, parallelism=16, **SPACES[space])
    f, search, rng = bowl(spec), Search(spec), np.random.default_rng(0)
    for _ in range(600):
        waiting = search.open_ids()
        assert len(waiting) == 16
        ids = rng.choice(waiting[waiting != 20], 1)
        search.tell(ids, f(search.params_of(ids)))
    assert search.best()["value"] < 0.01


@quick(30)
@given(
    case=st.sampled_from([("box", 400), ("line", 300), ("box", 1), ("bits", 30), ("mixed", 50), ("mixed", 2)]),
    parallelism=st.sampled_from([1, 1, 3]),
    noisy=st.booleans(),
    constraints=st.integers(0, 1),
    odd=st.lists(st.sampled_from([0, np.nan, 1.7e308, -1.7e308, 5e-324, 1e150, 1]), min_size=1, max_size=3),
    share=st.sampled_from([0.03, 0.3, 1]),
)
def test_no_values_make_it_warn_or_leave_the_space(case, parallelism, noisy, constraints, odd, share):
    space, evaluations = SPACES[case[0]], case[1]
    spec = job("auto", evaluations, parallelism=parallelism, noisy=noisy, constraints=constraints, **space)
    f, rng = bowl(spec), np.random.default_rng(0)

    def spoilt(values):
        return np.where(rng.random(values.shape) < share, rng.choice(odd, values.shape), values)

    def hostile(x):
        return (spoilt(f(x)), spoilt(0.05 - f(x)[:, None])) if constraints else spoilt(f(x))

    def finite(search):
        assert np.isfinite(search.trials.points).all()
        return search

    result = run(spec, hostile, between=finite)
    assert len(result.points) == evaluations
    assert_valid(spec, result.points)


def test_a_failure_inside_a_line_search():
    rng = np.random.default_rng(48)

    def f(x):
        return np.nan if rng.random() < 0.2 else np.sqrt(abs(x - 1) @ [1, 30, 900]) + abs(x[0] - x[1])

    assert swarmeda.minimize(f, [(-5, 5)] * 3, evaluations=600, seed=48).value < 3


def test_an_optimum_beside_a_region_that_fails():
    f = valley(4, condition=100)
    result = swarmeda.minimize(lambda x: f(x) if x[0] > 0.99 else np.nan, [(-5, 5)] * 4, target=1e-8, seed=1)
    assert result.stop_reason == "target"


def test_noise_does_not_stop_it_short():
    f, rng = valley(4, condition=10), np.random.default_rng(0)
    spec = job("auto", 3000, bounds=[[-5, 5]] * 4, noisy=True)
    result = run(spec, lambda x: f(x) + rng.standard_normal(len(x)))
    assert f(np.median(result.points[1000:], axis=0)) < 0.1  # a tenth of the noise
    assert not {row["part"] for row in result.rows} & {"sweep", "newton"}


def test_the_pressure_vessel():
    fields = {"space": pressure_vessel.SPACE, "constraints": 4, "target": 1.01 * pressure_vessel.KNOWN_MINIMUM}
    results = (swarmeda.minimize(pressure_vessel.pressure_vessel, seed=seed, **fields) for seed in range(3))
    assert any(result.feasible and result.stop_reason == "target" for result in results)


def test_a_small_budget_in_a_mixed_space_opens_with_bayes():
    result = swarmeda.minimize(network, space=NETWORK_SPACE, evaluations=100, seed=1)
    assert result.trace[1]["part"] == "bayes"
    assert result.value < 0.02


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (BOX, ["twins", "sweep", "newton", "cma"]),
        (BOX | {"evaluations": 60}, ["bayes", "twins", "newton", "sweep", "local", "cma"]),
        (BOX | {"noisy": True}, ["cma", "settle"]),
        (BITS, ["sweep", "cma"]),
        ({"space": {"kind": {"type": "categorical", "choices": [1, 2, 3]}}}, ["sweep", "swarm", "cma"]),
        (MIXED, ["twins", "sweep", "cma", "newton"]),
        (MIXED | {"evaluations": 100, "noisy": True}, ["bayes", "local", "settle"]),
        (MIXED | {"evaluations": 500, "parallelism": 100}, ["twins", "sweep", "cma", "newton"]),
    ],
)
def test_the_opening_suits_the_job(fields, expected):
    problem = job("auto", **{"evaluations": 5000} | fields).problem()
    assert initial_sequence(ProblemFeatures(problem, noisy=problem.noisy)) == expected


def test_in_a_thousand_dimensions_the_state_stays_linear():
    spec, sizes = job("auto", 6000, bounds=[[-5, 5]] * 1000), []

    def weigh(search):
        sizes.append(len(search.save()))
        return search

    result = run(spec, lambda x: np.sqrt(((x - 1) ** 2).sum(axis=1) + (x.sum(axis=1) - 1000) ** 2 / 100), between=weigh)
    assert result.values.min() < result.values[0] / 10
    assert max(sizes) < 2e6  # one matrix of all pairs would take 8e6


def test_a_larger_budget_on_resuming_is_used():
    search = run(job("auto", 30, bounds=[[-5, 5]] * 3), rugged).search
    before = search.best()["value"]
    search.change_spec(search.spec.with_stop(search.spec.stop.model_copy(update={"evaluations": 1500})))
    assert run(search.spec, rugged, search=reloaded(search)).values.min() < min(before, 10)
