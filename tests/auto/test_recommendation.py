import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmeda
from tests.searching import ALGORITHMS, BOX, MIXED, assert_valid, bowl, job, quick, run


def shallow(x):
    return 0.2 * ((np.asarray(x) - 1) ** 2).sum(axis=-1)


@pytest.mark.parametrize(("evaluations", "noisy"), [(60, True), (500, True), (500, False)])
def test_under_noise_it_is_near_the_optimum_and_promises_no_more_than_is_there(evaluations, noisy):
    errors, lucky, surprises = [], [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        result = swarmeda.minimize(
            lambda x, rng=rng: shallow(x) + rng.normal(), [(-5, 5)] * 3, evaluations=evaluations, noisy=noisy, seed=seed
        )
        found = result.recommended
        errors.append(shallow(found.x))
        lucky.append(shallow(result.x))
        surprises.append((shallow(found.x) - found.value) / found.uncertainty)
        assert result.value < found.value - 1
    assert np.mean(errors) < min(0.3, np.mean(lucky))
    assert np.abs(surprises).max() < 3.5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_has_one(algorithm):
    spec, rng = job(algorithm, 400, noisy=True), np.random.default_rng(0)
    f = bowl(spec)
    search = run(spec, lambda x: f(x) + 0.05 * rng.standard_normal(len(x))).search
    found = search.recommended()
    true, at_best = f(spec.params_of([found["x"], search.best()["x"]]))
    assert true < at_best + 0.01
    assert 0 < found["uncertainty"] < 0.3
    assert abs(found["value"] - true) < 0.02 + 4 * found["uncertainty"]


def test_outliers_do_not_mislead_it():
    rng = np.random.default_rng(0)
    result = swarmeda.minimize(
        lambda x: shallow(x) + 0.1 * rng.standard_cauchy(), [(-5, 5)] * 3, evaluations=500, noisy=True, seed=1
    )
    assert result.value < -3
    assert shallow(result.recommended.x) < 0.05
    assert abs(result.recommended.value) < 0.2


def test_in_many_dimensions_it_is_the_centre_of_the_good_results():
    rng = np.random.default_rng(0)
    result = swarmeda.minimize(
        lambda x: shallow(x) + rng.normal(), [(-5, 5)] * 25, evaluations=1500, noisy=True, seed=1
    )
    assert shallow(result.recommended.x) < 0.7 * shallow(result.x)
    assert result.recommended.value > result.value + 1


def test_without_noise_it_is_the_best():
    result = swarmeda.minimize(shallow, [(-5, 5)] * 3, evaluations=150, seed=1)
    assert (result.recommended.value, result.recommended.uncertainty) == (result.value, 0)
    np.testing.assert_array_equal(result.recommended.x, result.x)


def test_it_keeps_the_direction_and_the_constraints():
    rng = np.random.default_rng(0)
    found = swarmeda.minimize(
        lambda x: (10 - shallow(x) + 0.3 * rng.normal(), [x[0]]),
        [(-5, 5)] * 2,
        direction="maximize",
        constraints=1,
        noisy=True,
        evaluations=400,
        seed=1,
    ).recommended
    assert found.x[0] <= 0
    assert shallow(found.x) < 0.4  # 0.2 at the boundary
    assert found.value == pytest.approx(10 - shallow(found.x), abs=0.2)


@quick(25)
@given(
    space=st.sampled_from([BOX, MIXED]),
    evaluations=st.sampled_from([1, 4, 9, 40, 200]),
    odd=st.lists(st.sampled_from([0, np.nan, 1.7e308, -1.7e308, 5e-324, 1e150, 1]), min_size=1, max_size=3),
    share=st.sampled_from([0.03, 0.3, 1]),
)
def test_no_values_make_it_fail_or_leave_the_space(space, evaluations, odd, share):
    spec, rng = job("pso", evaluations, noisy=True, **space), np.random.default_rng(0)
    f = bowl(spec)
    search = run(spec, lambda x: np.where(rng.random(len(x)) < share, rng.choice(odd, len(x)), f(x))).search
    found = search.recommended()
    assert (found is None) == (search.best() is None)
    if found:
        assert_valid(spec, spec.params_of([found["x"]]))
        assert np.isfinite([found["value"], found["uncertainty"] or 0]).all()
