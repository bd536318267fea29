"""Drives a `Search` with no server, for the tests of the library."""

from dataclasses import dataclass

import numpy as np
from hypothesis import HealthCheck, settings

from swarmeda.algorithms.registry import algorithms
from swarmeda.search import Search
from swarmeda.spec.job import JobSpec

BOX = {"bounds": [[-5, 5], [0, 1], [-100, 300]]}
BITS = {"space": {f"bit{index:02}": {"type": "bool"} for index in range(24)}}
MIXED = {
    "space": {
        "bias": {"type": "bool"},
        "dropout": {"type": "float", "low": 0, "high": 0.5, "step": 0.05},
        "fixed": {"type": "float", "low": 2, "high": 2},
        "kind": {"type": "categorical", "choices": ["a", None, 3, "d"]},
        "layers": {"type": "int", "low": 1, "high": 8},
        "rate": {"type": "float", "low": 1e-5, "high": 1, "log": True},
        "width": {"type": "int", "low": 1, "high": 1024, "log": True},
    }
}

ALGORITHMS = list(algorithms())
FOR_ANY_SPACE = [name for name in ALGORITHMS if name != "binary_pso"]
ASYNCHRONOUS = [name for name, algorithm in algorithms().items() if "update" in algorithm.Parameters.model_fields]


def quick(examples):
    return settings(
        max_examples=examples, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )


def job(algorithm="pso", evaluations=200, **fields):
    """An external job. Unless it is given a space, it gets one that the algorithm takes."""
    if not fields.keys() & {"bounds", "space", "objective"}:
        fields |= BITS if "binary_pso" in str(algorithm) else BOX
    defaults = {"objective": {"type": "external"}, "algorithm": algorithm, "seed": 1}
    return JobSpec.model_validate(defaults | fields | {"stop": {"evaluations": evaluations} | fields.get("stop", {})})


def sized(name, population, **parameters):
    """The algorithm with a small population, if it lets the user choose one."""
    fits = "population" in algorithms()[name].Parameters.model_fields
    return {"name": name, **({"population": population} if fits else {}), **parameters}


def bowl(spec):
    """A function of settings for any space, whose minimum of 0 is a valid point away from the centre."""
    space, problem = spec.search_space, spec.problem()
    shares = np.resize([0.3, 0.8, 0.65], problem.dimensions)
    width = problem.high - problem.low
    optimum = space.snap((problem.low + shares * width)[None])
    return lambda settings: (((space.encode(settings) - optimum) / width) ** 2).sum(axis=1)


@dataclass
class Run:
    search: Search
    points: np.ndarray  # settings, in the order in which they were told
    values: np.ndarray
    rows: list


def run(spec, f=None, *, search=None, between=None):
    """To the end. `f` gives values, or values and constraints; `between` may swap the search after each batch."""
    search, f = search or Search(spec), f or bowl(spec)
    points, values, rows = [np.empty((0, len(spec.search_space.axes)))], [np.empty(0)], []
    while not search.stop_reason():
        ids, settings = search.next_batch()
        outcome = f(settings) if len(spec.metric_schema.names) > 1 else (f(settings),)
        search.tell(ids, *outcome)
        points.append(settings)
        values.append(outcome[0])
        if between:
            rows += search.take_rows()
            search = between(search)
    return Run(search, np.concatenate(points), np.concatenate(values), rows + search.take_rows())


def reloaded(search):
    """As a worker would find it after a crash: the spec from JSON and the state from bytes."""
    spec = JobSpec.model_validate_json(search.spec.model_dump_json())
    return Search(spec, search.save(), search.suggester.repeats and search.suggester.repeats.memory)


def assert_valid(spec, points):
    """Every point is one that the user could have written."""
    space = spec.search_space
    assert (points >= [axis.low for axis in space.axes]).all()
    assert (points <= [axis.high for axis in space.axes]).all()
    for index, axis in enumerate(space.axes):
        if axis.levels:
            np.testing.assert_array_equal(axis.at_level(axis.level_of(points[:, index])), points[:, index])
