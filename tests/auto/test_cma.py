import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmeda
from swarmeda.operators.covariance.bound_transform import BoundTransform
from swarmeda.operators.covariance.gaussian import CMAState
from tests.auto.driving import box, rastrigin, valley
from tests.searching import job, quick, run

finite = st.floats(-1e3, 1e3)


def cma(f, bounds, parameters=(), **fields):
    return swarmeda.minimize(
        f, bounds, algorithm={"name": "cma", **dict(parameters)}, seed=1, vectorized=True, **fields
    )


@quick(100)
@given(finite, st.floats(1e-3, 1e3), finite, finite)
def test_the_bound_transform_lands_in_the_box_and_can_be_undone_near_any_point(low, width, x, near):
    transform = BoundTransform(box(1, low, low + width))
    point = transform.into_box(np.array([x]))
    assert low <= point[0] <= low + width
    sample = transform.out_of_box(point, np.array([near]))
    assert abs(sample[0] - near) <= 1.1001 * width
    assert transform.into_box(sample) == pytest.approx(point, abs=1e-9)


def test_the_bound_transform_keeps_the_digits_of_the_interior():
    points = np.array([[1e-300, -4.0], [5.4, 3e-20]])
    folded = BoundTransform(box(2)).into_box(points)
    np.testing.assert_array_equal(folded[0], points[0])
    assert folded[1].tolist() == [pytest.approx(4.995), 3e-20]


def test_the_covariance_becomes_the_inverse_hessian():
    f, gaussian, rng = valley(5), CMAState(5, full=True), np.random.default_rng(1)
    for _ in range(200):
        points = gaussian.unwhiten(rng.standard_normal((10, 5)))
        gaussian.update(points[f(points).argsort()])
    # One deviation along any of the model's axes now costs about the same, where the function's differ by a million.
    costs = f(1 + (gaussian.unwhiten(np.eye(5)) - gaussian.mean) / gaussian.sigma)
    assert costs.max() / costs.min() < 10


def test_a_far_point_moves_the_model_no_more_than_a_long_step():
    gaussian = CMAState(3, full=True)
    gaussian.update(np.vstack(([1e30, 0, 0], np.random.default_rng(1).standard_normal((7, 3)))))
    assert np.abs(gaussian.mean).max() < 6
    assert gaussian.deviations.max() < 5


def test_only_the_full_covariance_solves_a_turned_valley():
    full, diagonal = (
        cma(valley(6), [(-5, 5)] * 6, {"covariance": kind}, evaluations=3000).value for kind in ("auto", "diagonal")
    )
    assert full < 1e-8 < 1e-2 < diagonal


def test_it_sees_only_the_order_of_values():
    spec, f = job("cma", 300), valley(3)
    np.testing.assert_array_equal(run(spec, f).points, run(spec, lambda x: 1e-40 * f(x) ** 3).points)


def test_finds_an_optimum_in_a_corner():
    assert cma(lambda x: x @ [1, -2, 3], [(0, 1)] * 3, evaluations=1000).value == pytest.approx(-2, abs=1e-10)


@pytest.mark.parametrize("restarts", ["same", "ipop", "bipop"])
def test_restarts(restarts):
    trace = cma(rastrigin, [(-5, 5)] * 2, {"restarts": restarts, "population": 6}, evaluations=4000).trace
    sizes = [next(rows)["population"] for _, rows in itertools.groupby(trace, lambda row: row["run"])]
    assert len(sizes) >= 3
    if restarts == "bipop":
        assert sizes[:3] == [6, 12, 6]
    else:
        assert sizes == [6 * (2 if restarts == "ipop" else 1) ** index for index in range(len(sizes))]


def test_slides_along_constraints_to_their_corner():
    def f(x):
        return 1e9 * (x * x).sum(axis=1), 1e-3 * (1 - x[:, :3])

    result = cma(f, [(-5, 5)] * 5, constraints=3, evaluations=4000)
    assert result.feasible
    assert result.value == pytest.approx(3e9, rel=1e-6)


@pytest.mark.parametrize(
    "kind", [{"type": "int", "low": 0, "high": 3}, {"type": "categorical", "choices": [0, 1, 2, 3]}]
)
def test_a_discrete_parameter_keeps_changing_after_the_floats_have_settled(kind):
    spec = job("cma", 400, space={"a": kind, "b": {"type": "float", "low": -1, "high": 1}})
    result = run(spec, lambda x: (x[:, 0] != 2) + np.abs(x[:, 1]) ** 0.1)
    late = result.points[-200:]
    assert np.median(np.abs(late[:, 1])) < 1e-2
    assert 0.02 < np.mean(late[:, 0] != 2) < 0.5
