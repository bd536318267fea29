import sys
from itertools import pairwise
from math import cos, e, exp, floor, pi, prod, sin, sqrt

import cocoex
import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from swarmeda.benchmarks import variants
from swarmeda.benchmarks.registry import Classic, benchmarks
from swarmeda.spec.benchmark import BenchmarkObjective
from tests.searching import job


def walls(x, a):
    return sum(100 * (t - a) ** 4 if t > a else 100 * (-t - a) ** 4 if t < -a else 0 for t in x)


def penalized_1(x):
    y = [1 + (t + 1) / 4 for t in x]
    middle = sum((a - 1) ** 2 * (1 + 10 * sin(pi * b) ** 2) for a, b in pairwise(y))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + middle + (y[-1] - 1) ** 2) + walls(x, 10)


def penalized_2(x):
    middle = sum((a - 1) ** 2 * (1 + sin(3 * pi * b) ** 2) for a, b in pairwise(x))
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + middle + (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)) + walls(x, 5)


def waves(t):
    return sum(0.5**k * cos(2 * pi * 3**k * (t + 0.5)) for k in range(21))


# The papers' formulas, one point at a time and with no numpy.
FORMULAS = {
    "sphere": lambda x: sum(t**2 for t in x),
    "ellipsoid": lambda x: sum(1e6 ** (i / (len(x) - 1)) * t**2 for i, t in enumerate(x)),
    "rosenbrock": lambda x: sum(100 * (b - a**2) ** 2 + (a - 1) ** 2 for a, b in pairwise(x)),
    "griewank": lambda x: sum(t**2 for t in x) / 4000 - prod(cos(t / sqrt(i)) for i, t in enumerate(x, 1)) + 1,
    "ackley": lambda x: (
        -20 * exp(-0.2 * sqrt(sum(t**2 for t in x) / len(x))) - exp(sum(cos(2 * pi * t) for t in x) / len(x)) + 20 + e
    ),
    "rastrigin": lambda x: 10 * len(x) + sum(t**2 - 10 * cos(2 * pi * t) for t in x),
    "weierstrass": lambda x: sum(map(waves, x)) - len(x) * waves(0),
    "schaffer": lambda x: sum(
        0.5 + (sin(sqrt(a**2 + b**2)) ** 2 - 0.5) / (1 + 0.001 * (a**2 + b**2)) ** 2 for a, b in pairwise([*x, x[0]])
    ),
    "schwefel_2_22": lambda x: sum(map(abs, x)) + prod(map(abs, x)),
    "schwefel_1_2": lambda x: sum(sum(x[: i + 1]) ** 2 for i in range(len(x))),
    "schwefel_2_21": lambda x: max(map(abs, x)),
    "schwefel_2_26": lambda x: 418.98288727243369 * len(x) - sum(t * sin(sqrt(abs(t))) for t in x),
    "step": lambda x: sum(floor(t + 0.5) ** 2 for t in x),
    "noisy_quartic": lambda x: sum(i * t**4 for i, t in enumerate(x, 1)),
    "penalized_1": penalized_1,
    "penalized_2": penalized_2,
}
CLASSIC = [name for name, entry in benchmarks().items() if isinstance(entry, Classic)]


def objective(name, **fields):
    return BenchmarkObjective.model_validate({"type": "benchmark", "name": name, **fields})


def values(name, points, seed=1, **fields):
    """Without any noise."""
    points = np.array(points, float)
    ids = np.arange(len(points))
    found = objective(name, dimensions=points.shape[1], **fields).function(seed)(points, ids)
    return found - variants.noise(seed, ids) if name == "noisy_quartic" else found


def sample(name, count, dimensions):
    return np.random.default_rng(0).uniform(*benchmarks()[name].range, (count, dimensions))


@pytest.mark.parametrize("name", CLASSIC)
def test_values_match_the_papers_formulas(name):
    for points in (sample(name, 10, 7), sample(name, 10, 2) / 50):
        assert values(name, points) == approx([FORMULAS[name](x) for x in points.tolist()], rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("name", CLASSIC)
@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("shift", [False, True])
def test_the_minimum_is_inside_the_range_and_nothing_is_lower(name, shift, rotate):
    entry = benchmarks()[name]
    optimum = variants.shifted_optimum(1, 2, *entry.range) if shift else np.full(2, entry.optimum)
    assert entry.range[0] < optimum.min() and optimum.max() < entry.range[1]
    at_optimum, *others = values(name, [optimum, *sample(name, 2000, 2)], shift=shift, rotate=rotate)
    assert at_optimum == approx(entry.minimum, abs=1e-11)
    assert min(others) >= entry.minimum


def test_a_rotation_keeps_distances_and_mixes_variables():
    points = sample("sphere", 5, 6)
    assert values("sphere", points, rotate=True) == approx(values("sphere", points))
    assert values("ellipsoid", points, rotate=True) != approx(values("ellipsoid", points))


@pytest.mark.parametrize("name", CLASSIC)
def test_a_value_depends_on_the_seed_and_not_on_the_batch(name):
    points, ids = sample(name, 6, 37), np.array([0, 1, 2, 7, 10**12, 10**12 + 1])
    spec = objective(name, dimensions=37, shift=True, rotate=True)
    together = spec.function(1)(points, ids)
    assert together.tolist() == [spec.function(1)(points[[row]], ids[[row]])[0] for row in range(6)]
    assert (together != spec.function(2)(points, ids)).all()


def test_noise_is_uniform_and_differs_by_trial():
    noise = objective("noisy_quartic", dimensions=1).function(1)(np.zeros((2000, 1)), np.arange(2000))
    assert np.histogram(noise, 4, (0, 1))[0] == approx([500] * 4, abs=70)


@pytest.mark.parametrize("name", CLASSIC)
def test_an_overflow_raises_no_warning(name):
    assert not (values(name, [[8e307, -8e307]], range=[-8e307, 8e307], shift=True, rotate=True) < 0).any()


def test_bits():
    bits = [[1] * 7, [0] * 7, [1, 1, 1, 1, 0, 1, 1], [0, 0, 1, 0, 0, 1, 0]]
    assert values("onemax", bits).tolist() == [0, 7, 1, 5]
    assert values("trap", bits).tolist() == [0, 1 + 1, 5 + 0, 2 + 2]
    every = [[number >> place & 1 for place in range(7)] for number in range(128)]
    plain, shifted = values("trap", every), values("trap", every, shift=True)
    assert sorted(plain) == sorted(shifted) and plain.argmin() != shifted.argmin()
    space = job("binary_pso", objective={"type": "benchmark", "name": "onemax", "dimensions": 2}).search_space
    assert repr(space.show(np.array([[0.0, 1.0]]))) == "[[0, 1]]"


def test_bbob_functions_are_those_of_cocos_own_suite():
    points = sample("bbob_f1", 3, 5)
    for number, problem in zip(range(1, 25), cocoex.Suite("bbob", "instances: 3", "dimensions: 5"), strict=True):
        assert values(f"bbob_f{number}", points, instance=3).tolist() == [problem(x) for x in points]


def test_bbob_without_its_package_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cocoex", None)
    with pytest.raises(ValidationError, match="bbob extra"):
        objective("bbob_f1")


def test_defaults_are_filled_in_and_read_back():
    for name, entry in benchmarks().items():
        spec = objective(name.upper().replace("_", "-"))
        own_range = None if spec.objectives else entry.range
        assert (spec.name, spec.range, spec.instance) == (name, own_range, 1 if "bbob" in name else None)
        assert BenchmarkObjective.model_validate_json(spec.model_dump_json()) == spec


def test_a_large_rotation_is_sized_without_being_built():
    assert objective("sphere", dimensions=100_000, rotate=True).size() == 10**10


@pytest.mark.parametrize(
    ("name", "fields", "where", "message"),
    [
        ("rastrign", {}, "name", "did you mean 'rastrigin'"),
        ("rosenbrock", {"dimensions": 1}, "dimensions", "at least 2"),
        ("bbob_f3", {"dimensions": 1}, "dimensions", "at least 2"),
        ("bbob_f3", {"dimensions": 55}, "dimensions", "at most 40"),
        ("bbob_f3", {"shift": True}, "shift", "choose an instance"),
        ("sphere", {"instance": 2}, "instance", "only for BBOB"),
        ("sphere", {"range": [1, -1]}, "range", "swap them"),
        ("onemax", {"rotate": True}, "rotate", "bits"),
        ("trap", {"range": [0, 5]}, "range", "bits"),
    ],
)
def test_faults_name_the_field_and_the_cure(name, fields, where, message):
    with pytest.raises(ValidationError, match=message) as caught:
        objective(name, **fields)
    assert caught.value.errors()[0]["loc"] == (where,)
