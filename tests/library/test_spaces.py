import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pydantic import ValidationError
from pytest import approx

from swarmeda.search import Search
from tests.searching import FOR_ANY_SPACE, assert_valid, job, quick, reloaded, run, sized

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
POSITIVE = st.floats(0, exclude_min=True, allow_infinity=False)
SMALL = st.integers(-6, 6)


def ranges(kind, numbers, **options):
    def build(ends, rest):
        return {"type": kind, "low": min(ends), "high": max(ends), **rest}

    return st.builds(build, st.tuples(numbers, numbers), st.fixed_dictionaries({}, optional=options))


SCALARS = st.none() | st.booleans() | SMALL | st.sampled_from(["", "1", "=1+1", "<script>", 0.5])
FEW_VALUES = st.one_of(
    ranges("int", SMALL, step=st.integers(1, 3)),
    ranges("int", st.integers(1, 9), log=st.booleans()),
    st.just({"type": "bool"}),
    st.just({"type": "float", "low": -0.1, "high": 0.25, "step": 0.1}),
    st.lists(SCALARS, min_size=1, max_size=4, unique_by=repr).map(lambda c: {"type": "categorical", "choices": c}),
)
PARAMETERS = st.one_of(
    FEW_VALUES,
    ranges("float", FLOATS, step=POSITIVE),
    ranges("float", st.floats(-100, 100), step=st.floats(1e-12, 10)),
    ranges("float", POSITIVE, log=st.booleans()),
    ranges("int", st.integers(-(2**53), 2**53), step=st.integers(1, 2**53)),
    ranges("int", st.integers(1, 2**52), log=st.booleans()),
)


def spaces(parameters):
    return st.dictionaries(st.sampled_from("abc"), parameters, min_size=1)


def sampled(parameter, count=6000):
    spec = job(space={"x": parameter})
    coordinates = spec.problem().uniform(np.random.default_rng(0), count)
    return [x["x"] for x in spec.search_space.show(spec.search_space.decode(coordinates))]


@quick(200)
@given(spaces(PARAMETERS))
def test_any_coordinates_give_a_point_that_survives_json(given_space):
    try:
        spec = job(space=given_space)
    except ValidationError:
        assume(False)
    space, problem = spec.search_space, spec.problem()
    assert (problem.low < problem.high).all()
    coordinates = np.vstack((problem.low, problem.high, problem.uniform(np.random.default_rng(0), 8)))
    params = space.decode(coordinates)
    assert_valid(spec, params)
    points = json.loads(json.dumps(space.show(params), allow_nan=False))
    assert [space.read(x) for x in points] == params.tolist()
    encoded = space.encode(params)
    assert ((problem.low <= encoded) & (encoded <= problem.high)).all()
    np.testing.assert_allclose(space.decode(encoded), params, rtol=1e-12, atol=1e-320)


@quick(40)
@given(spaces(FEW_VALUES), st.sampled_from(FOR_ANY_SPACE))
def test_a_small_space_is_exhausted_with_no_repeat_even_across_restarts(space, name):
    spec = job(sized(name, 7), 10_000, space=space)
    assume(spec.search_space.size <= 150)
    result = run(spec, between=reloaded)
    assert result.search.stop_reason() == "exhausted"
    assert len(result.points) == len(np.unique(result.points, axis=0)) == spec.search_space.size
    assert_valid(spec, result.points)


SIX_POINTS = {"n": {"type": "int", "low": 0, "high": 2}, "on": {"type": "bool"}}


@pytest.mark.parametrize("algorithm", [*FOR_ANY_SPACE, sized("pso", 4, update="async")], ids=str)
def test_six_points_are_each_evaluated_once(algorithm):
    result = run(job(algorithm, 100, space=SIX_POINTS))
    assert sorted(result.points.tolist()) == [[n, on] for n in range(3) for on in range(2)]
    assert result.search.stop_reason() == "exhausted"


def test_a_noisy_job_may_repeat_points():
    assert len(run(job("pso", 100, space=SIX_POINTS, noisy=True)).points) == 100


def test_initial_points_count_as_tried():
    known, twice = {"x": {"n": 0, "on": True}, "value": 1}, {"x": {"n": 2, "on": False}}
    points = run(job("pso", 100, space=SIX_POINTS, initial=[known, twice, twice, {"x": known["x"]}])).points.tolist()
    assert points[0] == [2, 0]
    assert sorted(points) == [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1]]


def test_a_space_that_its_initial_points_exhaust_ends_at_once():
    search = Search(job(bounds=[[2, 2]], initial=[{"x": [2], "value": 7}]))
    assert (search.stop_reason(), search.best()["value"]) == ("exhausted", 7)


@pytest.mark.parametrize("name", FOR_ANY_SPACE)
def test_equal_bounds_fix_a_component(name):
    assert (run(job(name, 60, bounds=[[0, 1], [2, 2], [-1, 0]])).points[:, 1] == 2).all()


@pytest.mark.parametrize(
    ("parameter", "written"),
    [
        ({"type": "int", "low": 0, "high": 2}, ["0", "1", "2"]),
        ({"type": "int", "low": 1, "high": 9, "step": 3}, ["1", "4", "7"]),
        ({"type": "float", "low": -0.1, "high": 0.3, "step": 0.1}, ["-0.1", "0.0", "0.1", "0.2", "0.3"]),
        ({"type": "bool"}, ["false", "true"]),
        ({"type": "categorical", "choices": [1, True, "1", None, 2.0]}, ["1", "true", '"1"', "null", "2.0"]),
        ({"type": "categorical", "choices": list(np.arange(3))}, ["0", "1", "2"]),
    ],
    ids=str,
)
def test_values_are_equally_likely_and_written_as_given(parameter, written):
    counts = Counter(map(json.dumps, sampled(parameter)))
    assert counts == approx(dict.fromkeys(written, 6000 / len(written)), rel=0.1)


def test_a_step_that_was_rounded_up_still_reaches_high():
    values = set(sampled({"type": "float", "low": 0, "high": 1, "step": 1 / 11}))
    assert (len(values), max(values)) == (12, 1)


def test_a_log_scale_gives_each_decade_the_same_chance():
    values = sampled({"type": "float", "low": 1e-4, "high": 1, "log": True})
    assert np.histogram(np.log10(values), 4, (-4, 0))[0] == approx([1500] * 4, rel=0.1)


def test_choices_are_all_equally_far_apart():
    space = job(space={"x": {"type": "categorical", "choices": list("abcd")}}).search_space
    points = space.encode(np.arange(4.0)[:, None])
    np.testing.assert_array_equal(np.abs(points[:, None] - points).sum(axis=2), 2 - 2 * np.eye(4))


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ({"type": "float", "low": 1, "high": 0}, "swap them"),
        ({"type": "float", "low": "nan", "high": 0}, "finite"),
        ({"type": "float", "low": -1e308, "high": 1e308}, "overflows"),
        ({"type": "float", "low": 0, "high": 1, "log": True}, "above 0"),
        ({"type": "float", "low": 1, "high": 2, "log": True, "step": 0.5}, "remove one"),
        ({"type": "float", "low": 1e15, "high": 1e15 + 1, "step": 0.001}, "too fine"),
        ({"type": "int", "low": 0.5, "high": 3}, "integer"),
        ({"type": "categorical", "choices": ["a", "a"]}, "listed twice"),
        ({"type": "categorical", "choices": [[{1}]]}, "must be a JSON value"),
        ({"type": "flaot"}, "did you mean 'float'"),
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(parameter, message):
    with pytest.raises(ValidationError, match=message) as caught:
        job(space={"rate": parameter})
    assert caught.value.errors()[0]["loc"][:2] == ("space", "rate")


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"n": 3, "on": True}, "parameter n: 3 is outside"),
        ({"n": 0.9, "on": True}, "nearest allowed value is 1"),
        ({"n": 1, "on": 1}, "parameter on: 1 is not a choice"),
        ({"n": 1}, "exactly these keys: n, on"),
    ],
)
def test_an_initial_point_must_be_in_the_space(x, message):
    with pytest.raises(ValidationError, match=message):
        job(space=SIX_POINTS, initial=[{"x": x}])
