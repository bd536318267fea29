"""The benchmarks with several objectives."""

import numpy as np
import pytest
from pydantic import ValidationError

from swarmeda.benchmarks import variants
from swarmeda.spec.benchmark import BenchmarkObjective

# By pymoo 0.6.2, at the point whose variables go evenly from 30% to 90% of their ranges.
PYMOO = {
    "zdt1": [0.3, 5.282255312124218],
    "zdt2": [0.3, 6.686567164179106],
    "zdt3": [0.3, 5.282255312124218],
    "zdt4": [0.3, 127.33421058707147],
    "zdt6": [0.9875789378882274, 8.920776837522904],
    "dtlz1": [43.553888888888885, 75.22944444444443, 277.16111111111104],
    "dtlz2": [1.0528076462927618, 0.6837012796789184, 0.6396221707441615],
    "dtlz3": [591.7476415716491, 384.2854116933478, 359.510032404861],
    "dtlz4": [1.408888888888889, 5.91751905388271e-44, 1.1405703907719327e-52],
    "dtlz7": [0.3, 0.3666666666666667, 23.353934466291662],
    "welded_beam": [43.13328332979688, 0.0014002026783665705, -11178.1511, -27740.0803, -2.925, -33515961.1],
    "two_bar_truss": [0.032487149235662656, 14158.160711731909, -85841.83928827],
}


def benchmark(name, **fields):
    return BenchmarkObjective(type="benchmark", name=name, **fields)


def at(objective, x, seed=1):
    return objective.function(seed)(np.array([x], float), np.arange(1))[0]


@pytest.mark.parametrize("name", PYMOO)
def test_values_agree_with_pymoo(name):
    objective = benchmark(name)
    low, high = np.array([(axis.low, axis.high) for axis in objective.axes()]).T
    values = at(objective, low + (high - low) * np.linspace(0.3, 0.9, len(low)))
    assert values == pytest.approx(PYMOO[name], rel=1e-5, abs=0)
    assert len(objective.metrics()) == len(values)
    assert BenchmarkObjective.model_validate(objective.model_dump()) == objective


def test_values_worked_out_by_hand():
    assert at(benchmark("zdt3", dimensions=2), [0.25, 0]) == pytest.approx([0.25, 0.25])
    brake = at(benchmark("disc_brake"), [60, 80, 2000, 5])
    assert brake == pytest.approx([0.5488, 9.28919, 0, -15, -0.17252, -0.83237, -27220], rel=1e-4)


def test_a_shifted_and_turned_problem_keeps_its_front():
    objective = benchmark("dtlz2", objectives=5, dimensions=9, shift=True, rotate=True)
    along = [0.1, 0.5, 0.7, 0.2]
    assert np.linalg.norm(at(objective, [*along, *variants.shifted_optimum(1, 5, 0, 1)])) == pytest.approx(1)
    assert np.linalg.norm(at(objective, [*along, *[0.5] * 5])) > 1.05


@pytest.mark.parametrize(
    ("name", "fields", "text"),
    [
        ("sphere", {"objectives": 2}, "which has one"),
        ("zdt1", {"objectives": 3}, "must be 2"),
        ("zdt1", {"range": [0, 2]}, "have their own"),
        ("dtlz2", {"objectives": 6, "dimensions": 5}, "at least 6"),
        ("welded_beam", {"dimensions": 10}, "at most 4"),
        ("welded_beam", {"shift": True}, "real sizes"),
    ],
)
def test_what_does_not_fit_is_refused(name, fields, text):
    with pytest.raises(ValidationError, match=text):
        benchmark(name, **fields)
