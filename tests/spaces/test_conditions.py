import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from swarmeda.parsing.validation import faults_of
from swarmeda.spec.parameters import Parameter
from tests.spaces.building import BOOL, anywhere, build, choice, real, whole

TRAINING = {
    "optimizer": choice("sgd", "adam", "lion"),
    "nesterov": BOOL | {"when": {"optimizer": ["sgd"]}},
    "dampening": real(when={"nesterov": False}),
    "layers": whole(1, 3),
    "third": whole(8, 512, log=True, when={"layers": [3], "optimizer": ["adam", "sgd"]}),
}


def test_a_parameter_exists_only_while_all_its_conditions_hold():
    space = build(TRAINING)
    params = space.decode(anywhere(space, 200))
    points = space.show(params)
    for x, active in zip(points, space.active(params), strict=True):
        assert ("nesterov" in x) == (x["optimizer"] == "sgd")
        assert ("dampening" in x) == (x.get("nesterov") is False)
        assert ("third" in x) == (x["layers"] == 3 and x["optimizer"] != "lion")
        assert active.tolist() == [name in x for name in space.names]
    assert {len(x) for x in points} == {2, 3, 4, 5}
    assert [space.read(x) for x in points] == params.tolist()


def test_points_that_differ_in_idle_parameters_are_the_same():
    space = build(TRAINING)
    coordinates = anywhere(space, 200)
    distinct = len({str(x) for x in space.show(space.decode(coordinates))})
    assert len(np.unique(space.snap(coordinates), axis=0)) == distinct < 100
    lion = {"optimizer": "lion", "layers": 3}
    assert space.read(lion) == space.read(lion | {"nesterov": False, "dampening": 0.9, "third": None})


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"optimizer": "sgd", "layers": 1}, "nesterov: is missing"),
        ({"optimizer": "lion", "layer": 1}, "did you mean 'layers'"),
        ({"optimizer": "adam", "layers": 3, "third": 2}, "third: 2 is outside"),
        ([1, 2], "must be an object"),
    ],
)
def test_a_bad_point_is_named(x, message):
    with pytest.raises(ValueError, match=message):
        build(TRAINING).read(x)


def test_a_rule_applies_only_while_its_parameters_exist():
    space = build(TRAINING, "third * layers <= 30", "dampening + layers <= 1.1")
    points = space.show(space.decode(anywhere(space, 300)))
    assert max(x.get("third", 0) for x in points) == 10
    assert all(x["dampening"] + x["layers"] <= 1.1 for x in points if "dampening" in x)
    assert {"optimizer": "lion", "layers": 3} in points


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"optimiser": ["sgd"]}, "did you mean 'optimizer'"),
        ({"optimizer": ["SGD"]}, "is not a choice"),
        ({"optimizer": []}, "at least 1"),
        ({"layers": [4]}, "outside the bounds"),
        ({"nesterov": [1]}, "is not a choice"),
        ({"dampening": [0.5]}, "is a float"),
        ({"a": [True]}, "a needs a"),
        ({"c": [True]}, "a needs c needs b needs a"),
    ],
    ids=str,
)
def test_a_bad_condition_is_named(when, message):
    chain = {"a": BOOL | {"when": when}, "b": BOOL | {"when": {"a": True}}, "c": BOOL | {"when": {"b": True}}}
    with pytest.raises(ValidationError) as caught:
        build(TRAINING | chain)
    [(path, text)] = faults_of(caught.value)
    assert message in text
    assert "when" in path
    assert "a" in path


def test_only_a_conditional_parameter_dumps_when():
    read = TypeAdapter(Parameter).validate_python
    assert read(BOOL).model_dump() == BOOL
    assert read(TRAINING["dampening"]).model_dump()["when"] == {"nesterov": [False]}


def test_a_choice_may_be_any_json_value_and_is_never_shared():
    choices = [[64, 64], [1], [True], {"a": [1], "b": None}, [], "[]"]
    space = build({"shape": choice(*choices), "gate": BOOL | {"when": {"shape": [(64, 64)]}}})
    params = np.array([space.read({"shape": shape, "gate": False}) for shape in choices])
    first = space.show(params)
    assert ["gate" in x for x in first] == [True] + [False] * 5
    first[0]["shape"].clear()
    first[3]["shape"]["a"].clear()
    assert repr([x["shape"] for x in space.show(params)]) == repr(choices)
    assert space.read({"shape": {"b": None, "a": (1.0,)}}) == params[3].tolist()


@pytest.mark.parametrize(
    ("choices", "message"),
    [([{"a": 1, "b": 2}, {"b": 2, "a": 1}], "twice"), ([[float("nan")]], "finite"), ([{1: 2}], "not a string")],
)
def test_a_bad_choice_is_named(choices, message):
    with pytest.raises(ValidationError, match=message):
        build({"a": choice(*choices)})


def test_a_fixed_float_on_a_log_scale_goes_with_conditions():
    space = build({"on": BOOL, "rate": real(0.01, 0.01, log=True, when={"on": True})})
    assert space.show(space.decode(np.array([[0.0], [1.0]]))) == [{"on": False}, {"on": True, "rate": 0.01}]
