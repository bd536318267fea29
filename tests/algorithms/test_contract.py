"""What every registered algorithm must do. A new one is tested here without a line being added."""

import json

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pydantic import ValidationError

from swarmeda.algorithms.registry import algorithms
from swarmeda.search import Search
from tests.searching import (
    ALGORITHMS,
    ASYNCHRONOUS,
    BITS,
    BOX,
    MIXED,
    assert_valid,
    bowl,
    job,
    quick,
    reloaded,
    run,
    sized,
)

SMALL = {name: sized(name, 8) for name in ALGORITHMS}
SMALL |= {f"{name}-async": sized(name, 8, update="async") for name in ASYNCHRONOUS}
SPACES = {
    "box": BOX,
    "bits": BITS,
    "mixed": MIXED,
    "line": {"bounds": [[-1, 2]]},
    "extreme": {"bounds": [[-8e307, 8e307], [0, 1e-310], [1, 1 + 3e-16], [2, 2], [-1e49, 1e49], [1e-49, 2e-49]]},
}

each_name = pytest.mark.parametrize("name", ALGORITHMS)
each_algorithm = pytest.mark.parametrize("algorithm", SMALL.values(), ids=SMALL)


def random_points(spec):
    return spec.search_space.decode(spec.problem().uniform(np.random.default_rng(0), spec.budget))


@each_algorithm
@pytest.mark.parametrize("space", SPACES)
def test_keeps_the_space_and_the_budget_or_names_another_algorithm(algorithm, space):
    try:
        spec = job(algorithm, 101, **SPACES[space])
    except ValidationError as error:
        others = [name for name in ALGORITHMS if name != algorithm["name"] and f"use {name}" in str(error)]
        assert others and job(others[0], **SPACES[space])
        return
    result = run(spec)
    assert_valid(spec, result.points)
    assert len(result.points) == result.search.progress.evaluations == 101


@each_algorithm
def test_the_seed_decides_the_points(algorithm):
    first, again, other = (run(job(algorithm, 60, seed=seed)).points for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@each_algorithm
def test_saving_and_loading_at_any_moment_changes_nothing(algorithm):
    spec = job(algorithm, 120, **(BITS if algorithm["name"] == "binary_pso" else MIXED))
    f, expected = bowl(spec), run(spec)
    search, points, rows = Search(spec), [], []
    while not search.stop_reason():
        search = reloaded(search)
        ids, settings = (column[:3] for column in search.next_batch())  # so that generations are cut in the middle
        search.tell(ids, f(settings))
        points += list(settings)
        rows += search.take_rows()
    np.testing.assert_array_equal(points, expected.points)
    assert rows == expected.rows
    assert search.best() == expected.search.best()


@each_name
def test_the_order_of_results_is_no_matter(name):
    spec = job(SMALL[name], 100)
    f, expected, rng = bowl(spec), run(spec), np.random.default_rng(0)
    search, points = Search(spec), np.zeros_like(expected.points)
    while not search.stop_reason():
        ids = np.sort(rng.permutation(search.open_ids())[:3])
        points[ids] = search.params_of(ids)
        search.tell(ids, f(points[ids]))
    np.testing.assert_array_equal(points, expected.points)
    assert search.take_rows() == expected.rows


@pytest.mark.parametrize("name", ASYNCHRONOUS)
def test_asynchronous_updates_go_on_past_a_straggler(name):
    spec = job(sized(name, 8, update="async"), 400)
    f, search, rng = bowl(spec), Search(spec), np.random.default_rng(0)
    for _ in range(399):
        assert len(search.open_ids()) == min(8, 400 - search.progress.evaluations)
        ids = rng.choice(search.open_ids()[1:], 1)  # trial 0 is held
        search.tell(ids, f(search.params_of(ids)))
    assert search.open_ids().tolist() == [0]
    assert search.best()["value"] < f(random_points(spec)).min()


@each_name
@pytest.mark.parametrize("space", ["own", "mixed"])
def test_beats_random_search_with_its_defaults(name, space):
    six = {"bounds": [[-5, 5]] * 6} if space == "own" else MIXED
    spec = job(name, 4000, **(BITS if name == "binary_pso" else six))
    by_chance = bowl(spec)(random_points(spec)).min()
    result = run(spec.with_stop(spec.stop.model_copy(update={"target": by_chance / 5})))
    assert result.search.stop_reason() == "target"


@each_algorithm
def test_finds_the_optimum_after_a_start_of_failures_and_among_more(algorithm):
    retries = algorithm["name"] == "binary_pso"  # in a discrete space, an optimum that failed would not be sent again
    spec = job(algorithm | sized(algorithm["name"], 20), 3000, stop={"target": 0.003}, noisy=retries)
    f, calls = bowl(spec), iter(range(3000))
    failures = (np.nan, np.inf, -np.inf)

    def flaky(settings):
        numbered = zip(f(settings), calls, strict=False)
        return np.array([failures[n % 3] if n < 200 or n % 7 == 0 else value for value, n in numbered])

    result = run(spec, flaky)
    assert result.search.stop_reason() == "target"
    assert result.search.progress.failures == np.count_nonzero(~np.isfinite(result.values))
    assert result.rows[0]["best"] is result.rows[0]["mean"] is None


@each_algorithm
@pytest.mark.parametrize("values", [[0.0], [np.nan], [1.7e308, -1.7e308, 0, np.nan], [0, 5e-324, 1e-310]], ids=str)
def test_runs_to_its_budget_whatever_the_values(algorithm, values):
    spec, rng = job(algorithm, 120), np.random.default_rng(0)
    result = run(spec, lambda settings: rng.choice(values, len(settings)))
    assert len(result.points) == 120
    assert_valid(spec, result.points)
    json.dumps(result.rows, allow_nan=False)
    assert len({tuple(row) for row in result.rows}) == 1  # the same columns every time


@each_name
def test_maximizing_the_negative_gives_the_same_points(name):
    spec = job(SMALL[name], 80)
    mirrored = run(job(SMALL[name], 80, direction="maximize"), lambda settings: -bowl(spec)(settings))
    np.testing.assert_array_equal(mirrored.points, run(spec).points)


@each_name
def test_a_constraint_outweighs_values_of_any_size(name):
    spec = job(sized(name, 20), 600, constraints=1)
    f, level = bowl(spec), 2 if name == "binary_pso" else 0.02
    # Feasible only near the bowl's bottom, while the values pull away from it.
    result = run(spec, lambda settings: (-1e12 * f(settings), 1e-3 * (f(settings) - level)[:, None]))
    assert result.search.best()["feasible"]
    assert result.search.best()["value"] < -0.5e12 * level


@each_name
@pytest.mark.parametrize("with_values", [False, True])
def test_a_warm_start_draws_the_search_to_its_points(name, with_values):
    space = BITS if name == "binary_pso" else {"bounds": [[-5, 5]] * 8}
    cold = job(sized(name, 12), 60, **space)
    f, candidates = bowl(cold), random_points(job(name, 20_000, **space))
    good = candidates[f(candidates).argsort()[:6]]
    initial = [
        {"x": x, "value": value if with_values else None}
        for x, value in zip(cold.search_space.show(good), f(good), strict=True)
    ]
    warm = run(job(sized(name, 12), 60, initial=initial, **space))
    if not with_values:
        np.testing.assert_array_equal(warm.points[:6], good)
    # The model of `auto` soon solves a bowl from any start, so only its first points can differ.
    own, first = (slice(6, 14), slice(8)) if name == "auto" else (slice(6, None), slice(6, None))
    assert np.median(warm.values[own]) < np.median(run(cold).values[first])


@each_name
@pytest.mark.parametrize("count", [1, 30])
def test_a_warm_start_from_one_repeated_point_does_not_trap_it(name, count):
    spec = job(name)
    x = spec.search_space.show(random_points(spec)[:1])[0]
    value = bowl(spec)(random_points(spec)[:1])[0]
    result = run(job(sized(name, 20), 1000, initial=[{"x": x, "value": value}] * count, stop={"target": value / 4}))
    assert result.search.stop_reason() == "target"


def extremes(schema):
    """The values at the edges of what a parameter's JSON Schema allows."""
    if "anyOf" in schema:
        return [value for option in schema["anyOf"] for value in extremes(option)]
    if "enum" in schema or schema["type"] in ("boolean", "null"):
        return schema.get("enum") or ([False, True] if schema["type"] == "boolean" else [None])
    lowest = schema["minimum"] if "minimum" in schema else np.nextafter(schema["exclusiveMinimum"], np.inf)
    return [lowest, schema["maximum"] if "maximum" in schema else np.nextafter(schema["exclusiveMaximum"], 0)]


@each_name
@quick(25)
@given(data=st.data())
def test_no_allowed_parameters_break_it(name, data):
    properties = algorithms()[name].Parameters.model_json_schema()["properties"]
    options = {key: st.sampled_from(extremes(schema)) for key, schema in properties.items() if key != "population"}
    parameters = data.draw(st.fixed_dictionaries({}, optional=options))
    if "population" in properties:
        parameters["population"] = extremes(properties["population"])[0] + data.draw(st.sampled_from([0, 1, 5]))
    try:
        spec = job({"name": name, **parameters}, 50, **data.draw(st.sampled_from(list(SPACES.values()))))
    except ValidationError:
        assume(False)
    result = run(spec)
    assert_valid(spec, result.points)
    json.dumps(result.rows, allow_nan=False)


@each_name
def test_describes_itself_for_the_catalogue(name):
    algorithm = algorithms()[name]
    assert algorithm.description and algorithm.source
    for key, schema in algorithm.Parameters.model_json_schema()["properties"].items():
        assert schema.get("description") and "default" in schema and extremes(schema), key
