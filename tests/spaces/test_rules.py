import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from swarmeda.parsing.validation import faults_of
from swarmeda.spec.spaces import space_of
from tests.searching import quick
from tests.spaces.building import BOOL, alike, anywhere, build, choice, keeps, real, total, whole

HARD = {
    "shares": (alike(30, real()), [f"{total(30)} == 1"]),
    "two equalities": (alike(5, real(-1, 3)), [f"{total(5)} == 2", "x0 - 2*x1 == x4 / 3", "x2 >= x3"]),
    "an equality twice": (alike(3, real()), [f"{total(3)} == 1", "2*x0 + 2*x1 == 2 - 2*x2"]),
    "a sharp corner": (alike(10, real()), [f"x{index} + 0.11 < x{index + 1}" for index in range(9)]),
    "a tiny ball": (alike(4, real(-5, 5)), [" + ".join(f"(x{index} - 1)**2" for index in range(4)) + " <= 1e-8"]),
    "a thin ring": (alike(2, real(-5, 5)), ["0.999999 <= x0**2 + x1**2 <= 1.000001"]),
    "log scales": (alike(3, real(1e-8, 1, log=True)), [f"{total(3)} == 1", "x0 * x1 >= 0.01"]),
    "scales far apart": ({"a": real(0, 1e-9), "b": real(0, 1e12)}, ["a * 1e21 + b == 1e12", "a * b >= 200"]),
    "huge bounds": (alike(2, real(-1e300, 1e300)), ["x0 + x1 == 1e299"]),
    "undefined in places": (alike(2, real(0, 1)), ["x0 / x1 >= 3"]),
    "listed divisors": ({"hidden": whole(32, 1024), "heads": whole(1, 16)}, ["hidden % heads == 0"]),
    "many divisors": ({"hidden": whole(32, 10**6), "heads": whole(7, 1000)}, ["hidden % heads == 0"]),
    "huge integers": (alike(2, whole(10**15, 10**15 + 10**6)), ["x0 - x1 == 1"]),
    "whole shares": (alike(6, whole(0, 100)), [f"{total(6)} == 100"]),
    "coins": (alike(3, whole(0, 1000)), ["3*x0 + 5*x1 + 7*x2 == 10001"]),
    "steps": (alike(6, real(step=0.05)), [f"{total(6)} == 1"]),
    "five of fifty": (alike(50, BOOL), [f"{total(50)} == 5"]),
    "all different": (alike(7, whole(1, 8)), [f"x{i} != x{j}" for i in range(7) for j in range(i)]),
    "ordered log integers": (alike(4, whole(1, 1000, log=True)), ["x0 < x1 < x2 < x3"]),
    "choices": ({"b": choice(64, 16, 256, 32), "a": real(1, 4), "n": whole(1, 9)}, ["b * a * n <= 100"]),
    "an integer and a float": ({"a": real(0, 100), "n": whole(1, 50)}, ["n * a == 60"]),
}


@pytest.mark.parametrize("name", HARD)
def test_any_point_is_repaired_once_and_for_all(name):
    parameters, require = HARD[name]
    space = build(parameters, *require)
    params = space.decode(anywhere(space, 60))
    points = space.show(params)
    assert all(keeps(x, rule) for x in points for rule in require)
    assert [space.read(x) for x in points] == params.tolist()
    assert (space.repair(params) == params).all()
    np.testing.assert_allclose(space.decode(space.encode(params)), params, rtol=1e-9)
    assert space.rule_values(space.encode(params)).max() <= 0
    assert len(np.unique(params, axis=0)) >= 10


@pytest.mark.parametrize(
    ("parameters", "rule", "point", "nearest"),
    [
        (alike(3, real()), f"{total(3)} == 1", [0.9, 0.5, 0.1], [0.7, 0.3, 0]),
        (alike(2, real(-5, 5)), "x0**2 + x1**2 <= 1", [3, 4], [0.6, 0.8]),
        (alike(2, real()), "x0 + x1 <= 1", [0.25, 0.75], [0.25, 0.75]),
        ({"h": whole(1, 1000), "n": whole(1, 16)}, "h % n == 0", [511, 8], [512, 8]),
        ({"h": whole(1, 10**9)}, "h % 1000 == 0", [123_456_789], [123_457_000]),
        ({"b": choice(256, 16, 64, 32)}, "b < 100", [0], [2]),
    ],
)
def test_a_repair_is_the_nearest_point(parameters, rule, point, nearest):
    np.testing.assert_allclose(build(parameters, rule).repair(np.array([point], float))[0], nearest, rtol=1e-10)


@quick(40)
@given(st.integers(0, 2**32))
def test_random_rules_around_a_point_are_met(seed):
    rng = np.random.default_rng(seed)
    kinds = [real(-3, 7), real(0.01, 10, log=True), whole(-5, 40), real(0, 5, step=0.25), BOOL, choice(4, 1, 8)]
    parameters = {"x0": kinds[0]} | {f"x{index}": kinds[rng.integers(6)] for index in range(1, rng.integers(2, 7))}
    free = build(parameters)
    inside, require = free.show(free.decode(anywhere(free, 1, seed)))[0], []
    for sign, room in [("==", 0), ("<=", 0.01), (">", -0.01)][rng.integers(2) :]:
        left = " + ".join(f"{rng.integers(1, 6) * rng.choice([-1, 1])} * {name}" for name in parameters)
        require.append(f"{left} {sign} {eval(left, {}, inside) + room}")
    space = build(parameters, *require)
    assert all(keeps(x, rule) for x in space.show(space.decode(anywhere(space, 10))) for rule in require)


@pytest.mark.parametrize(
    "text", ["-a ** 2", "2 ** -a", "a ** b ** 0.5", "a - b - 1", "a / b * 3", "-a % b", "(a + 1) * -(b - .5e1)", "+a"]
)
def test_arithmetic_is_pythons(text):
    space = build({"a": real(1, 5), "b": real(1, 5)}, f"{text} <= 1000")
    assert space.rule_values(np.array([[2.5, 4]]))[0, 0] + 1000 == pytest.approx(eval(text, {}, {"a": 2.5, "b": 4}))


def test_any_name_can_be_used():
    space = build({"lambda": real(), "net.depth": real(), "drop-out": real()}, "lambda + net.depth <= `drop-out`")
    assert space.broken_rule(space.read({"lambda": 0.5, "net.depth": 0.5, "drop-out": 0.9})).startswith("lambda")
    assert space_of([(0, 1), (0, 1)], None, ["x0 <= 1", "x0 <= x1"]).broken_rule([0.6, 0.5]) == "x0 <= x1"


def test_decimals_add_up_as_on_paper():
    assert build(alike(2, real()), "x0 + x1 <= 0.3").broken_rule([0.1, 0.2]) is None
    assert build(alike(2, real(step=0.1)), "x0 + x1 == 0.3").size == 4


def test_rule_values_are_of_the_point_as_it_is():
    values = build(alike(2, real()), "x0 + x1 == 1", "x0 >= 0.5").rule_values(np.array([[0.2, 0.3]]))
    np.testing.assert_allclose(values, [[-0.5, 0.3, 0.5]])


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("widht <= 1", "unknown parameter 'widht': did you mean 'width'"),
        ("drop-out <= 1", "`drop-out` between backticks"),
        ("width = 1", "at '=', character 7: write =="),
        ("width ^ 2 <= 1", "write **"),
        ("width <= 0,5", "decimals with a point"),
        ("2 width <= 1", "an operator"),
        ("width <= 1 and n > 2", "a rule of its own"),
        ("(width <= 1", "a closing bracket"),
        ("width <=", "it ends where"),
        ("", "it ends where"),
        ("width + n", "compares nothing"),
        ("1 < 2", "name a parameter"),
        ("width < 1e999", "too large"),
        ("sqrt(width) <= 1", "no functions"),
        ("kind == 1", "not all numbers"),
        ("kind == 'a'", "`when`"),
        ("width * height == 0.5", "not linear"),
        ("1 / width == 2", "not linear"),
        ("width + height >= 3", "no point was found that meets 'width + height >= 3'"),
        ("width / 0 <= 1", "no point was found"),
        ("width ** 9 ** 9 ** 9 >= 2", "no point was found"),
        ("n % 4 == 5", "no point within the bounds meets 'n % 4 == 5' together with ['n >= 2']"),
        ("(" * 40 + "n" + ")" * 40 + " < 5", "nests more than 30"),
        ("-" * 2000 + "n < 5", "nests more than 30"),
        ("n + " * 1000 + "n > 0", "4,000 characters"),
        (" <= ".join("n" * 101), "100 comparisons"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_rule_is_named(rule, message):
    parameters = {"width": real(), "height": real(), "drop-out": real(), "n": whole(1, 9), "kind": choice("a", 1)}
    with pytest.raises(ValidationError) as caught:
        build(parameters, "n >= 2", rule)
    [(path, text)] = faults_of(caught.value)
    assert path == ("require", 1)
    assert message in text


WORDS = ("a", "n", "0", "2", "1e308", "**", "<=", "==", "!=", *"+-*/%()>`.")


@quick(300)
@given(st.lists(st.sampled_from(WORDS), max_size=7))
def test_any_text_is_kept_or_refused(words):
    rule = " ".join(["a", *words, "n"])
    try:
        space = build({"a": real(-1, 1), "n": whole(-2, 2)}, rule)
    except ValidationError as error:
        path = faults_of(error)[0][0]
    else:
        path = ("require", 0) if space.contains(space.decode(anywhere(space, 5))).all() else "a broken point"
    assert path == ("require", 0)
