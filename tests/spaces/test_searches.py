"""Rules, conditions and repeats, as whole searches meet them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmeda
from tests.searching import ALGORITHMS, FOR_ANY_SPACE, assert_valid, job, quick, reloaded, run, sized
from tests.spaces.building import BOOL, alike, choice, keeps, real, total, whole

DESIGN = {
    **alike(3, real()),
    "hidden": whole(16, 256),
    "heads": choice(2, 3, 8),
    "kind": choice("plain", [64, 64], {"deep": True}),
    "rate": real(1e-5, 1, log=True, when={"kind": [[64, 64]]}),
}
RULES = [f"{total(3)} == 1", "hidden % heads == 0", "x0 * x1 >= 0.1", "rate * hidden <= 1"]


@pytest.mark.parametrize("name", FOR_ANY_SPACE)
@quick(2)
@given(seed=st.integers(0, 2**32))
def test_every_algorithm_keeps_bounds_rules_and_conditions(name, seed):
    spec, rng = job(sized(name, 10), 50, space=DESIGN, require=RULES, seed=seed), np.random.default_rng(seed)
    points = run(spec, lambda params: rng.choice([np.nan, 0, 1, -3.5, 1e300], len(params))).points
    assert_valid(spec, points)
    assert len(np.unique(points, axis=0)) == 50
    for x in spec.search_space.show(points):
        assert ("rate" in x) == (x["kind"] == [64, 64])
        assert all(keeps(x, rule) for rule in RULES if "rate" in x or "rate" not in rule)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_finite_space_with_rules_and_conditions_is_exhausted(name):
    space = alike(5, BOOL) | {"extra": BOOL | {"when": {"x0": [True]}}}
    spec = job(sized(name, 6), 100, space=space, require=[f"{total(5)} == 2"])
    result = run(spec, between=reloaded)
    assert result.search.stop_reason() == "exhausted"
    assert len(result.points) == len(np.unique(result.points, axis=0)) == 6 + 4 * 2


def test_shares_that_must_sum_to_one():
    points = []

    def f(x):
        points.append(x.copy())
        return (x - [0.5, 0.1, 0.7, 0.4]) ** 2 @ [1, 2, 3, 4]

    result = swarmeda.minimize(f, [(0, 1)] * 4, require=[f"{total(4)} == 1"], evaluations=400, seed=1)
    assert np.abs(np.sum(points, axis=1) - 1).max() < 1e-11
    assert result.value == pytest.approx(0.2474, abs=1e-3)


@pytest.mark.parametrize("name", FOR_ANY_SPACE)
def test_five_rounds_with_one_seed_send_no_point_twice(name):
    known = []

    def f(x):
        known.append({"x": x.tolist(), "value": x @ x})
        return x @ x

    for _ in range(5):
        swarmeda.minimize(f, [(-5, 5)] * 3, algorithm=name, initial=list(known), evaluations=20, seed=1)
    assert len({tuple(point["x"]) for point in known}) == 100


@pytest.mark.parametrize("name", FOR_ANY_SPACE)
def test_an_optimum_on_a_bound_is_not_sent_twice(name):
    space = {"a": real(), "b": real(), "n": whole(0, 9), "kind": choice(*"pqr")}
    points = run(job(name, 500, space=space), lambda params: params.sum(axis=1)).points
    assert len(np.unique(points, axis=0)) == 500
