"""A point that comes with a result is recorded as given, wherever it lies."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from swarmeda.search.repeats import LocalSeenSet, deduplicator
from swarmeda.spec.spaces import check_steps
from tests.searching import job, quick

SPACE = {
    "heat": {"type": "float", "low": 20, "high": 100, "step": 5},
    "rate": {"type": "float", "low": 1e-3, "high": 1, "log": True},
    "coats": {"type": "int", "low": 1, "high": 4},
    "bar": {"type": "float", "low": 0, "high": 10},
    "salt": {"type": "categorical", "choices": ["a", "b", "c"]},
}
INSIDE = {"heat": 80, "rate": 0.1, "coats": 2, "bar": 5, "salt": "b"}
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-200, 200)


@quick(100)
@given(st.fixed_dictionaries(dict.fromkeys(("heat", "rate", "coats", "bar"), NUMBERS)))
def test_any_numbers_come_back_as_given_and_encode_into_the_box(numbers):
    space, x = job(space=SPACE).search_space, INSIDE | numbers
    params = np.array([space.read_measured(x)])
    assert space.show(params)[0] == pytest.approx(x, abs=1e-8)
    assert (space.low <= space.encode(params)).all()
    assert (space.encode(params) <= space.high).all()
    assert space.outside(params)[0] == (space.why_outside(params[0]) is not None)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"heat": 82, "coats": 2.5}, None),
        ({"bar": 10.000000000000002}, None),
        ({"bar": 12}, "parameter bar is 12, outside 0 to 10"),
        ({"rate": 0}, "parameter rate is 0, outside 0.001 to 1"),
    ],
)
def test_only_a_point_beyond_a_bound_is_outside(change, why):
    space = job(space=SPACE).search_space
    params = space.read_measured(INSIDE | change)
    assert space.why_outside(params) == why
    assert space.show(np.array([params])) == [INSIDE | change]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"salt": "d"}, "not a choice"), ({"bar": "high"}, "must be a number"), ({"bar": None}, "finite number")]
    + [({"heat": number}, "finite number") for number in (float("nan"), float("inf"), 10**400)],
)
def test_what_is_no_value_of_the_parameter_is_refused(change, cause):
    with pytest.raises(ValueError, match=f"parameter {next(iter(change))}: .*{cause}"):
        job(space=SPACE).search_space.read_measured(INSIDE | change)


def test_a_rule_may_be_missed_by_less_than_half_a_percent():
    space = job(bounds=[[0, 100]] * 3, require=["x0 + x1 + x2 == 100", "x0 != 50"]).search_space
    params = np.array([[33.3, 33.3, 33.3], [33.5, 33.4, 33.5], [33, 33, 33], [34, 34, 33], [50, 25, 25]])
    assert space.outside(params).tolist() == [False, False, True, True, True]
    assert space.why_outside(params[2]) == "it breaks the rule 'x0 + x1 + x2 == 100'"


def test_models_see_a_point_between_steps_where_it_was_measured():
    space = job(space={"heat": SPACE["heat"]}).search_space
    assert space.encode(np.array([[80.0], [82.0]]))[:, 0].tolist() == [12, 12.4]


def test_a_point_off_the_grid_does_not_use_up_its_neighbour():
    space = job(space={"coats": SPACE["coats"]}).search_space
    repeats = deduplicator(space, LocalSeenSet(), np.random.default_rng(0))
    assert repeats.claim(np.array([[2.4], [-7], [1e300]])) == [0, 1, 2]
    assert repeats.claim(np.array([[3.0], [3.0], [3.2]])) == [0, 2]
    assert sorted(repeats.replace(np.ones((9, 1)))[0][:, 0]) == [1, 2, 4]


def test_a_step_larger_than_the_range_is_named():
    stored = job(space={"a": {"type": "float", "low": 0, "high": 1, "step": 5}})
    with pytest.raises(ValidationError, match="larger than the range from 0 to 1"):
        check_steps(stored.space)
    check_steps(job(space={"fixed": {"type": "int", "low": 3, "high": 3}, **SPACE}).space)


def test_rows_of_another_space_are_read_by_name_and_value():
    old = job(space=SPACE).search_space
    changed = {
        "bar": {"type": "int", "low": 0, "high": 4},
        "salt": {"type": "categorical", "choices": ["c", "b"]},
        "acid": {"type": "bool", "when": {"salt": "c"}},
    }
    new = job(space=changed).search_space
    stored = np.array([old.read(INSIDE | {"bar": 5.5, "salt": salt}) for salt in "abc"])
    params, complete = new.translate(stored, old)
    assert complete.tolist() == [False, True, False]
    assert new.show(params[complete]) == [{"bar": 5.5, "salt": "b"}]
    assert new.outside(params).all()
    assert (old.translate(stored, old)[0] == stored).all()
