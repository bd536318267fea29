"""Objectives that round, crash or are noisy."""

import numpy as np
import pytest

import swarmeda
from swarmeda.models.noise import NoiseEstimate
from tests.auto.driving import rastrigin, rosenbrock, valley
from tests.searching import job, reloaded, run

CUBE = [[-5, 5]] * 4


def parts(result):
    return {row["part"] for row in result.rows}


def repeats(points):
    """How many points are an earlier one but for their last bits."""
    return len(points) - len(np.unique(points.round(11), axis=0))


@pytest.mark.parametrize(
    ("printed", "resolution"),
    [
        (lambda value: float(f"{value:.6g}"), 1e-3),
        (lambda value: round(value, 2), 1e-2),
        (lambda value: float(np.float32(value)), 1e-4),
        (lambda value: value, 0),
    ],
)
def test_rounding_is_read_from_the_digits(printed, resolution):
    noise = NoiseEstimate()
    noise.count_digits(np.array([printed(value) for value in np.random.default_rng(0).uniform(100, 999, 12).tolist()]))
    assert noise.quantized == bool(resolution)
    assert noise.resolution(500) == pytest.approx(resolution, abs=1e-10)


def test_a_fixed_penalty_is_not_taken_for_rounding():
    noise = NoiseEstimate()
    noise.count_digits(np.full(8, 1e6))
    assert not noise.quantized


def test_rounded_values_are_followed_to_their_last_digit():
    f = valley(4, condition=1e4)
    result = swarmeda.minimize(lambda x: float(f"{100 + f(x):.6g}"), CUBE, evaluations=300, seed=1)
    assert result.value <= 100.001


@pytest.mark.parametrize("parallelism", [1, 4])
def test_noise_that_nobody_declared_changes_the_plan(parallelism):
    f, rng = valley(4, condition=100), np.random.default_rng(0)
    spec = job("auto", 700, bounds=CUBE, parallelism=parallelism)
    result = run(spec, lambda x: f(x) * (1 + 0.1 * rng.standard_normal(len(x))))
    assert result.search.algorithm.sees_noise
    assert "newton" not in parts(result)
    assert f(np.array(result.search.recommended()["x"])) < 1e-6


@pytest.mark.parametrize(
    "f", [rastrigin, lambda x: np.floor(x).sum(axis=1) * np.pi, lambda x: np.sqrt(abs(x - 1)).sum(axis=1)]
)
def test_ripples_steps_and_cusps_are_not_taken_for_noise(f):
    search = run(job("auto", 400, bounds=CUBE), f).search
    search.restart(search.next_id)  # which estimates the noise from the history again
    found, best = search.recommended(), search.best()
    assert (found["x"], found["value"], found["uncertainty"]) == (best["x"], best["value"], 0)


def test_noise_is_still_known_after_a_new_start():
    rng = np.random.default_rng(0)
    search = run(job("auto", 120, bounds=CUBE), lambda x: rosenbrock(x) + rng.standard_normal(len(x))).search
    search.restart(search.next_id)
    assert search.algorithm.sees_noise


def test_it_follows_a_bent_valley_although_noise_hides_the_slope():
    rng = np.random.default_rng(0)
    result = run(job("auto", 2000, bounds=CUBE), lambda x: rosenbrock(x) * (1 + 0.1 * rng.standard_normal(len(x))))
    assert "settle" in parts(result)
    assert rosenbrock(result.points).min() < 0.01


def test_it_resumes_exactly_under_noise_and_crashes():
    def rough():
        rng = np.random.default_rng(0)
        return lambda x: np.where(rng.random(len(x)) < 0.1, np.nan, valley(2, 10)(x) + rng.standard_normal(len(x)))

    spec = job("auto", 400, bounds=CUBE[:2])
    expected = run(spec, rough())
    assert "settle" in parts(expected)
    np.testing.assert_array_equal(run(spec, rough(), between=reloaded).points, expected.points)


def test_crashes_by_chance_cost_little_more_than_themselves():
    f, rng = valley(4), np.random.default_rng(0)
    fields = {"evaluations": 2000, "target": 1e-6, "seed": 1}
    clean = swarmeda.minimize(f, CUBE, **fields)
    crashing = swarmeda.minimize(lambda x: np.nan if rng.random() < 0.2 else f(x), CUBE, **fields)
    assert crashing.stop_reason == "target"
    assert crashing.evaluations < 2 * clean.evaluations


def test_failures_that_belong_to_a_region_are_seldom_tried_again():
    f = valley(4, condition=100)
    result = run(job("auto", 1000, bounds=CUBE), lambda x: np.where(x[:, 0] > 1.5, f(x), np.nan))
    failures = result.points[np.isnan(result.values)]
    assert len(failures) > 100
    assert repeats(failures) < len(failures) / 5
