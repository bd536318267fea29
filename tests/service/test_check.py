"""Checking a spec without creating the job."""

import copy

from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda.spec.job import JobSpec
from swarmeda_service.api.spec_faults import all_faults
from tests.rig import external

VALID = {
    "objective": {"type": "callback", "url": "http://127.0.0.1:9/{a}", "response": {"cost": "/0", "pH": "/1"}},
    "space": {
        "a": {"type": "int", "low": 0, "high": 50},
        "b": {"type": "int", "low": 0, "high": 9, "when": {"kind": ["x"]}},
        "c": {"type": "float", "low": 0, "high": 1},
        "kind": {"type": "categorical", "choices": ["x", "y"]},
    },
    "require": ["a >= 20", "c <= 0.5", "c >= 0.1"],
    "metrics": [{"name": "cost", "direction": "minimize"}, {"name": "pH", "min": 5}],
    "stop": {"evaluations": 10},
}
MISTAKES = {
    ("objective", "url"): "nowhere",
    ("space", "a", "low"): "few",
    ("space", "kind", "choices"): [],
    ("require", 1): "d <= 0.5",
    ("require", 2): "c >=",
    ("metrics", 1, "min"): "acid",
    ("stop", "evaluations"): 0,
}
JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 2) | st.sampled_from(["", "a", "kind"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["type", "when", "a"]), inner),
    max_leaves=4,
)


def changed(changes):
    spec = copy.deepcopy(VALID)
    for path, value in sorted(changes.items(), key=lambda change: -len(change[0])):
        parent = spec
        for key in path[:-1]:
            parent = parent[key]
        parent[path[-1]] = value
    return spec


@given(st.sets(st.sampled_from(list(MISTAKES))))
@settings(derandomize=True, deadline=None, max_examples=40)
def test_every_mistake_is_found_and_nothing_else(paths):
    faults = all_faults(changed({path: MISTAKES[path] for path in paths}), JobSpec.model_validate)
    assert {path for path, _ in faults} == paths


@given(st.dictionaries(st.sampled_from([path[:length] for path in MISTAKES for length in (1, 2, 3)]), JSON, max_size=3))
@settings(derandomize=True, deadline=None)
def test_any_document_has_errors_exactly_if_it_is_refused(changes):
    spec = changed(changes)
    try:
        refused = not JobSpec.model_validate(spec)
    except ValueError:
        refused = True
    assert bool(all_faults(spec, JobSpec.model_validate)) == refused


def test_the_route_counts_inherited_results_and_creates_nothing(api):
    earlier = api.create(external(10))
    api.drive(earlier)
    newest = api.call("GET", "/v1/jobs?limit=1")["items"][0]["id"]
    spec = external(initial_from=[earlier])
    assert api.call("POST", "/v1/jobs/check", json=spec) == {"errors": [], "inherited": 10}
    answer = api.call("POST", "/v1/jobs/check", json=spec | {"seed": -1, "initial_from": ["0" * 24]})
    assert [error["pointer"] for error in answer["errors"]] == ["#/seed", "#/initial_from/0"]
    assert api.call("GET", "/v1/jobs?limit=1")["items"][0]["id"] == newest
