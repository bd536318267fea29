"""Orders, subsets and lists in the library: their values, rules, repeats and searches."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

import swarmeda
from swarmeda.errors import SpecError
from swarmeda.models import analysis
from tests.searching import FOR_ANY_SPACE, job, quick, reloaded, run
from tests.spaces.building import BOOL, anywhere, build, choice, keeps, order, real, subset, whole

FUNCTIONS = {"position": lambda items, item: items.index(item), "has": lambda items, item: item in items}
MIXED = {
    "tour": order("abcde"),
    "pick": subset("uvwxyz", [1, 3], when={"on": [True]}),
    "power": real(0, 10, size=4, max_change=2),
    "modes": choice("low", "mid", "high", size=2),
    "on": BOOL,
}
RULES = ['position(tour, "e") < position(tour, "a")', "sum(power) <= 24", 'has(pick, "u") <= has(pick, "z")']


def assert_allowed(x, parameters, rules=()):
    """By plain Python, with no help from the space."""
    for name, each in parameters.items():
        assert (name in x) == all(x[parent] in values for parent, values in each.get("when", {}).items())
        if (value := x.get(name)) is None:
            rules = [rule for rule in rules if name not in rule.replace("position", "")]
        elif each["type"] == "permutation":
            assert sorted(value) == sorted(each["items"])
        elif each["type"] == "subset":
            assert value == [item for item in each["items"] if item in value]
            assert np.min(each["size"]) <= len(value) <= np.max(each["size"])
        elif "size" in each:
            assert len(value) == each["size"]
            if "low" in each:
                assert each["low"] <= min(value) and max(value) <= each["high"]
                slack = 1e-9 * each.get("step", 0)
                assert np.abs(np.diff(value)).max(initial=0) <= each.get("max_change", np.inf) + slack
    for rule in rules:
        assert keeps(x | FUNCTIONS, rule), (rule, x)


def mixed_cost(x):
    misplaced = sum(a != b for a, b in zip(x["tour"], "edcba", strict=True))
    return misplaced + len(set(x.get("pick", "")) ^ {"v", "z"}) + abs(sum(x["power"]) - 10) / 10


@pytest.mark.parametrize(
    ("parameters", "rules"),
    [
        ({"p": order(1000), "s": subset(1000, [5, 50]), "w": real(size=1000)}, []),
        ({"p": order([[1, 2], [3]]), "q": order(["only"]), "s": subset(3, 0), "w": whole(2, 2, size=3)}, []),
        (MIXED, RULES),
        ({"w": real(0, 100, size=1000, max_change=0.1)}, []),
        ({"w": real(1e-6, 1, log=True, size=30, max_change=0.01), "c": real(size=3, max_change=0)}, []),
        ({"w": real(0, 2, step=0.1, size=50, max_change=0.3), "n": whole(1, 999, log=True, size=9, max_change=7)}, []),
        ({"w": real(0, 100, size=1000, max_change=5)}, ["w[0] == 0", "w[10] >= 45", "w[999] == w[0]"]),
        ({"w": real(0, 100, size=24, max_change=5)}, ["sum(w) == 600", "w[0] <= 0"]),
        ({"w": real(0, 100, size=168, max_change=5)}, ["sum(w) == 6000", "w[0] <= 0"]),
        ({"w": whole(0, 20, size=12, max_change=1)}, ["sum(w) == 50", "w[0] == 0"]),
        ({"w": choice(1, 2, 8, size=12), "b": BOOL | {"size": 500}}, ["sum(w) <= 30", "sum(b) <= 20"]),
        ({"p": order(1000)}, [f"position(p, {a}) < position(p, {b})" for a, b in itertools.combinations(range(6), 2)]),
        (
            {"p": order(30)},
            ["position(p, 0) + 1 == position(p, 1)", "position(p, 1) < position(p, 2) < 9", "p[0] == 7"],
        ),
        ({"p": order(20)}, ["p[1] + p[2] == 7", "p[0] < p[19]"]),
        ({"s": subset(40, 8)}, ["sum(s) == 100"]),
        ({"s": subset(1000, 8)}, ["has(s, 1) == 1", "has(s, 2) >= has(s, 1)"]),
        ({"s": subset(40, [2, 20]), "k": whole(1, 10), "p": order(20)}, ["len(s) <= k", "position(p, 3) <= k"]),
    ],
)
def test_any_coordinates_give_an_allowed_point_that_stays_and_reads_back(parameters, rules):
    space = build(parameters, *rules)
    params = space.decode(anywhere(space, 8))
    assert space.contains(params).all() and not space.outside(params).any()
    assert len(np.unique(params, axis=0)) >= (4 if len(space.axes) > 10 else 2)  # the repair does not collapse them
    np.testing.assert_array_equal(space.repair(params), params)
    np.testing.assert_allclose(space.decode(space.encode(params)), params, atol=1e-9)
    for x, own in zip(space.show(params), params, strict=True):
        assert_allowed(x, parameters, rules)
        assert space.read(x) == own.tolist()


@quick(40)
@given(st.lists(st.integers(0, 30), min_size=2, max_size=40), st.integers(0, 12), st.booleans())
def test_no_repair_of_max_change_has_a_smaller_largest_move(values, limit, as_floats):
    space = build({"w": (real if as_floats else whole)(0, 30, size=len(values), max_change=limit)})
    [repaired] = space.repair(np.array([values], float))
    pairs = itertools.product(enumerate(values), repeat=2)
    needed = max(a - b - limit * abs(i - j) for (i, a), (j, b) in pairs) / 2
    assert np.abs(np.diff(repaired)).max() <= limit
    assert np.abs(repaired - values).max() <= (needed + 1e-9 if as_floats else np.ceil(needed))


def test_a_repair_keeps_what_the_rules_do_not_name():
    space = build({"p": order("abcdef")}, 'p[0] == "e"')
    assert space.show(space.repair(np.array([space.read({"p": list("fabcde")})]))) == [{"p": list("efabcd")}]
    space = build({"b": BOOL | {"size": 200}}, "sum(b) <= 20")
    [repaired] = space.repair(half := (np.arange(200) % 2.0)[None])
    assert repaired.sum() == 20 and (repaired <= half).all()


def test_algorithms_are_told_the_structure():
    problem = build(MIXED).problem(10)  # by name: modes, on, pick, power, tour
    assert (problem.lists, problem.orders) == ((slice(0, 6), slice(13, 17)), (slice(17, 22),))
    assert [(each.columns, each.min_size, each.max_size) for each in problem.subsets] == [(slice(7, 13), 1, 3)]


@pytest.mark.parametrize("algorithm", ["auto", "pso"])
@pytest.mark.parametrize(
    ("parameters", "rules", "count"),
    [
        ({"p": order("abcd")}, [], 24),
        ({"p": order("abcde")}, ['position(p, "a") < position(p, "b")', 'p[4] != "c"'], 48),
        ({"s": subset(6, [0, 3]), "b": BOOL}, [], 84),
        ({"s": subset([1, 2, 3, 4, 5, 6], 3)}, ["sum(s) <= 10"], 10),
        ({"w": choice("a", "b", "c", size=3)}, [], 27),
        ({"w": whole(0, 2, size=4, max_change=1)}, [], 41),
        ({"w": whole(0, 9, size=40, max_change=0)}, [], 10),
        ({"b": BOOL, "p": order(3, when={"b": [True]}), "w": BOOL | {"size": 2, "when": {"b": [False]}}}, [], 10),
    ],
)
def test_a_finite_space_is_exhausted_with_no_repeat(algorithm, parameters, rules, count):
    result = swarmeda.minimize(
        lambda x: len(set(str(x)[:16])), space=parameters, require=rules, algorithm=algorithm, evaluations=500, seed=1
    )
    assert (result.stop_reason, result.evaluations) == ("exhausted", count)
    assert len({str(row.x) for row in result.history}) == count
    for row in result.history:
        assert_allowed(row.x, parameters, rules)


@pytest.mark.parametrize("parameter", [order(5), subset(9, [2, 5]), whole(0, 5, size=5, max_change=2)])
def test_every_value_has_one_number(parameter):
    space = build({"p": parameter})
    params = space.grid.points_at(np.arange(space.size))
    assert space.grid.exact and space.contains(params).all() and len(np.unique(params, axis=0)) == space.size


@pytest.mark.parametrize("parameter", [order(2000), subset(2000, [900, 1100]), whole(0, 99, size=2000, max_change=9)])
def test_the_first_values_of_a_huge_space_can_be_listed(parameter):
    space = build({"p": parameter})
    params = space.grid.points_at(np.arange(5))
    assert space.contains(params).all() and len(np.unique(params, axis=0)) == 5


@pytest.mark.parametrize("algorithm", FOR_ANY_SPACE)
def test_every_algorithm_keeps_a_mixed_space_and_resumes_exactly(algorithm):
    spec = job(algorithm, 30 if algorithm == "auto" else 90, space=MIXED, require=RULES, parallelism=10)
    space = spec.search_space

    def f(params):
        return np.array(list(map(mixed_cost, space.show(params))))

    points = run(spec, f).points
    assert len(np.unique(points, axis=0)) == len(points) == spec.budget
    for x in space.show(points):
        assert_allowed(x, MIXED, RULES)
    np.testing.assert_array_equal(run(spec, f, between=reloaded).points, points)


@pytest.mark.parametrize("parameter", [subset(30, 5), subset(30, [0, 30]), BOOL | {"size": 30}])
def test_binary_pso_takes_subsets_and_lists_of_bools(parameter):
    def wrong(x):
        chosen = x["s"] if parameter["type"] == "subset" else np.flatnonzero(x["s"]).tolist()
        return len(set(chosen) ^ {3, 11, 17, 22, 29})

    assert swarmeda.minimize(wrong, space={"s": parameter}, algorithm="binary_pso", evaluations=3000).value <= 4
    with pytest.raises(SpecError, match="two values"):
        swarmeda.minimize(len, space={"p": order(5)}, algorithm="binary_pso")


def test_constraints_several_objectives_and_noise():
    space, rng = {"tour": order("abcde"), "pick": subset("uvwxyz", [1, 3])}, np.random.default_rng(0)

    def cost(x):
        return mixed_cost(x | {"power": [10]})

    limited = swarmeda.minimize(lambda x: (cost(x), [3 - len(x["pick"])]), space=space, constraints=1, evaluations=40)
    assert limited.feasible and len(limited.x["pick"]) == 3
    metrics = [{"name": "cost", "direction": "minimize"}, {"name": "count", "direction": "maximize"}]
    both = swarmeda.minimize(
        lambda x: {"cost": cost(x) + 9 * len(x["pick"]), "count": len(x["pick"])},
        space=space,
        metrics=metrics,
        evaluations=60,
    )
    assert {len(row.x["pick"]) for row in both.front} == {1, 2, 3}
    noisy = swarmeda.minimize(lambda x: cost(x) + rng.normal(0, 0.3), space=space, noisy=True, evaluations=100)
    assert_allowed(noisy.recommended.x, space)
    assert cost(noisy.recommended.x) <= 4  # a random point has about 7


def test_initial_points_and_the_dataframe():
    space = {"tour": order("abc"), "pick": subset("uvw", 2), "power": real(0, 10, size=2, max_change=2)}
    good = {"tour": ("c", "a", "b"), "pick": {"w", "u"}, "power": np.array([1.0, 2.0])}
    measured = [{"x": good | wrong, "value": -1} for wrong in ({"pick": ["v"]}, {"power": [1, 9]})]
    result = swarmeda.minimize(lambda x: sum(x["power"]), space=space, initial=[*measured, {"x": good}], evaluations=5)
    assert result.value >= 0
    assert "pick has 1 item, and its size is 2" in result.warnings[0] and "max_change 2 of power" in result.warnings[1]
    row = result.to_dataframe().iloc[2]
    assert (row["x.tour"], row["x.pick"], row["x.power"]) == (["c", "a", "b"], ["u", "w"], [1, 2])


@pytest.mark.parametrize(
    ("old", "new", "value", "expected", "is_complete"),
    [
        (order("abcd"), order("dba"), "cdab", "dab", True),
        (order("ab"), order("abc"), "ba", "bac", False),
        (subset("abc", 2), subset("xcba", [1, 3]), "ac", "ca", True),
        (subset("abc", 2), subset("ab", [1, 2]), "ac", "a", False),
        (whole(0, 9, size=3), real(0, 5, size=2), [1, 7, 3], [1, 7], True),
        (choice("a", "b", size=2), choice("c", "b", size=2), "ba", "bc", False),
        (real(size=2), real(size=3), [0.1, 0.2], [0.1, 0.2, 0.5], False),
        (subset("ab", 2), order("ba"), "ab", "ba", False),
    ],
)
def test_values_are_translated_to_another_space(old, new, value, expected, is_complete):
    source, space = build({"a": real(), "p": old}), build({"p": new})
    params, complete = space.translate(np.array([source.read({"a": 0, "p": list(value)})]), source)
    assert (space.show(params), complete.tolist()) == ([{"p": list(expected)}], [is_complete])


def test_importances_take_each_parameter_as_a_whole():
    space = build({"idle": real(size=3), "pick": subset(5, 2), "tour": order(4), "x": real()})
    params = space.decode(anywhere(space, 70))
    values = [x["tour"].index(0) + 3 * (1 in x["pick"]) for x in space.show(params)]
    idle, pick, tour, single = analysis.fit(space, params, np.array(values, float)).importances()
    assert min(pick, tour) > 0.2 and idle + single < 0.1


@pytest.mark.parametrize(
    ("parameters", "rules", "cause"),
    [
        ({"p": order(2001)}, [], "at most 2000"),
        ({"p": order([])}, [], "at least 1"),
        ({"s": subset(5, [3, 2])}, [], "swap them"),
        ({"s": subset(5, [1, 2, 3])}, [], "or a range"),
        ({"s": subset(5, -1)}, [], "at least 0"),
        ({"w": real(max_change=1)}, [], "add `size`"),
        ({"w": BOOL | {"size": 3, "max_change": 1}}, [], "unknown field"),
        ({f"w{index}": real(size=2000) for index in range(6)}, [], "12,000 items and entries"),
        ({"w": real(size=3), "w[0]": real()}, [], "looks like an entry"),
        ({"w": BOOL | {"size": 3}, "a": real(when={"w": [True]})}, [], "has a list as its value"),
        ({"w": real(size=3)}, ["w <= 1"], r"write w\[0\] or sum\(w\)"),
        ({"w": real(size=3)}, ["w[-1] <= 1"], "use 0 to 2"),
        ({"w": real(size=3)}, ["w[1.5] <= 1"], "use 0 to 2"),
        ({"w": real(size=3)}, ["w[1 <= 1"], "closing square bracket"),
        ({"w": real(size=3)}, ["sum(w) * w[0] == 1"], "not linear"),
        ({"w": choice("a", "b", size=3)}, ["sum(w) <= 1"], "not all numbers"),
        ({"w": real(size=2000)}, [" + ".join(["sum(w)"] * 16) + " <= 1"], "30,000 summed"),
        ({"w": real(size=2000)}, ["sum(w) <= 9", *(f"w[{at}] <= 1" for at in range(60))], "120,000"),
        ({"a": real()}, ["sum(a) <= 1"], "write just a"),
        ({"a": real()}, ["sum(1) <= a"], "a parameter's name"),
        ({"p": order("abc")}, ['p[3] == "a"'], "use 0 to 2"),
        ({"p": order("abc")}, ["p[0] < 2"], "needs items that are all numbers"),
        ({"p": order("abc")}, ["position(p, a) < 2"], "a text in quotes"),
        ({"p": order("abc")}, ['position(p, "d") < 2'], "'d' is not one of its items"),
        ({"p": order("abc")}, ['position(p, "a") == position(p, "b")'], "no point within the bounds"),
        ({"s": subset("abc", 2)}, ["sum(s) < 2"], r"len\(s\)"),
        ({"s": subset("abc", 2)}, ['has(s, "a") + has(s, "b") == 0'], "the size of each subset"),
        ({"w": real(size=9, max_change=0.1)}, ["w[0] <= 0", "w[3] >= 0.5"], "max_change"),
    ],
)
def test_refusals_name_the_cause(parameters, rules, cause):
    with pytest.raises(ValidationError, match=cause):
        build(parameters, *rules)
