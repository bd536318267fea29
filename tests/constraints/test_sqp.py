"""The pieces of the descent, and its state."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarmeda.algorithms.auto.portfolio import Auto
from swarmeda.numerics import qp
from swarmeda.search import Search
from tests.constraints.problems import Planted
from tests.searching import job, quick, reloaded, run

METRICS = [{"name": "f", "direction": "minimize"}, {"name": "wall", "max": 0}, {"name": "h", "equals": 0}]


def for_rows(f):
    def told(settings):
        values, others = zip(*map(f, settings), strict=True)
        return np.array(values), np.array(others)

    return told


@quick(60)
@given(st.integers(1, 6), st.integers(0, 8), st.integers(0, 10**6))
def test_a_quadratic_program_meets_the_conditions_of_optimality(n, count, seed):
    rng = np.random.default_rng(seed)
    root, slope = rng.standard_normal((n, n)), 3 * rng.standard_normal(n)
    hessian, rows = root @ root.T + 0.01 * np.eye(n), rng.uniform(-0.5, 0.5, (count, n))
    limits = rows @ rng.uniform(-1, 1, n) + rng.uniform(0.01, 0.3, count)
    step, multipliers = qp.solve_qp(hessian, slope, rows, limits, -np.ones(n), np.ones(n))
    slack, pull = limits - rows @ step, slope + hessian @ step + multipliers @ rows
    assert (slack > -1e-9).all() and (multipliers >= 0).all()
    assert multipliers @ slack == pytest.approx(0, abs=1e-7)
    assert (step - pull).clip(-1, 1) == pytest.approx(step, abs=1e-6)


def test_rows_that_contradict_each_other_are_met_halfway():
    rows, limits, reach = np.array([[1.0, 0], [-1, 0]]), np.array([0.2, -0.6]), np.ones(2)
    assert qp.solve_qp(np.eye(2), np.zeros(2), rows, limits, -reach, reach) is None
    assert qp.least_violation(rows, limits, -reach, reach) == pytest.approx([0.4, 0], abs=1e-5)


def test_cma_alone_follows_an_equality(monkeypatch):
    monkeypatch.setattr(Auto, "parts", frozenset({"cma"}))
    problem = Planted(3, 2, 2)
    spec = job("auto", 2000, bounds=problem.fields["bounds"], metrics=METRICS)
    best = run(spec, for_rows(problem)).search.best()
    assert best["feasible"]
    assert best["value"] == pytest.approx(10, abs=1e-4)


@pytest.mark.parametrize(("parallelism", "short"), [(1, False), (1, True), (6, False)])
def test_it_resumes_exactly(parallelism, short):
    problem = Planted(3, 2, 2)
    fields = {"constraints": 2} if short else {"metrics": METRICS}
    spec = job("auto", 400, bounds=[(-5, 5)] * 3, require=["x0 + x1 <= 6"], parallelism=parallelism, **fields)

    def f(x):
        value, (wall, h) = problem(x)
        return value, [wall, abs(h) - 1e-3 if short else h]

    expected, resumed = run(spec, for_rows(f)), run(spec, for_rows(f), between=reloaded)
    np.testing.assert_array_equal(resumed.points, expected.points)
    assert {"sqp", "cma"} <= {row["part"] for row in expected.rows}


def test_eight_clients_always_have_work_and_may_answer_in_any_order():
    problem, rng = Planted(), np.random.default_rng(0)
    search = Search(job("auto", 800, parallelism=8, **problem.fields))
    while not search.stop_reason():
        ids = search.open_ids()
        assert len(ids) == min(8, 800 - search.progress.evaluations)
        ids = np.sort(rng.permutation(ids)[: rng.integers(1, 4)])
        search.tell(ids, *for_rows(problem)(search.params_of(ids)))
    assert problem.error(search.best()["x"]) < 1e-6
