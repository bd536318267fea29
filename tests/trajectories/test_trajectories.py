"""A change that is meant to keep behaviour keeps every point. `record.py` says how to record them again."""

import pytest

from swarmeda.algorithms.auto.portfolio import NAMES
from swarmeda.algorithms.registry import algorithms
from tests.trajectories.record import CASES, arithmetic, load, trajectory

REFERENCE = load()


@pytest.fixture(scope="module")
def rounds_alike():
    return arithmetic() == REFERENCE["arithmetic"]


@pytest.mark.parametrize("name", CASES)
def test_an_algorithm_proposes_the_recorded_points(name, rounds_alike):
    found, expected = trajectory(name), REFERENCE[name]
    assert found["first"] == pytest.approx(expected["first"], rel=1e-6, abs=1e-6)
    if rounds_alike:
        assert found == expected


def test_the_recordings_cover_every_algorithm_and_every_solver_of_auto():
    assert {name.split()[0] for name in CASES} == set(algorithms())
    # The two points of `twins` are too few to end a trace row. Only they can find undeclared noise.
    assert {part for name in CASES for part in REFERENCE[name]["parts"]} >= set(NAMES) - {"twins"}
    assert "settle" in REFERENCE["auto undeclared noise"]["parts"]
