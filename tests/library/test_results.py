"""What `minimize` gives back and shows, and the values that people's functions return."""

import contextlib
import os
import pickle
import pty
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from swarmeda import SpecError, minimize
from tests.library.functions import BOX, bowl

DESIGN = [{"name": "price"}, {"name": "mass", "direction": "minimize"}, {"name": "width", "min": 3}]
QUICK = {"algorithm": "cma", "seed": 1}


def design(x):
    return {"mass": bowl(x), "width": x[0] + x[1], "price": 2 * x[0], "further": 7}


def test_the_history_holds_every_call_in_order():
    calls = []
    result = minimize(
        lambda x: calls.append(x.tolist()) or (bowl(x) if x[0] > 0 else 1 / 0), BOX, evaluations=40, **QUICK
    )
    assert [(row.id, row.x) for row in result.history] == list(enumerate(calls))
    assert [row.error is not None for row in result.history] == [x[0] <= 0 for x in calls]
    assert {row.error for row in result.history} == {None, "ZeroDivisionError: division by zero"}
    assert all(row.asked_at <= row.told_at for row in result.history)
    assert [row.x for row in result.front] == [result.x.tolist()] == [result.recommended.x.tolist()]


def test_metrics_reach_the_result_and_its_table():
    result = minimize(design, BOX, metrics=DESIGN, evaluations=300, **QUICK)
    assert result.feasible
    assert result.value == pytest.approx(0.5, abs=0.05)
    assert result.metrics == design(result.x)
    table = result.to_dataframe()
    assert len(table) == 300
    assert (table["metrics.price"] == 2 * table["x.0"]).all()
    assert (table["feasible"] == (table["metrics.width"] >= 3)).all()
    assert table[table["feasible"]]["value"].min() == result.value


@pytest.mark.parametrize(
    ("f", "vectorized"),
    [
        (lambda x: pd.Series(design(x)), False),
        (lambda x: [design(x)[metric["name"]] for metric in DESIGN], False),
        (lambda xs: pd.DataFrame(map(design, xs)), True),
        (lambda xs: {name: [design(x)[name] for x in xs] for name in ("mass", "width", "price")}, True),
    ],
)
def test_metrics_in_other_forms_give_the_same_run(f, vectorized):
    def points(f, **more):
        return [row.x for row in minimize(f, BOX, metrics=DESIGN, evaluations=30, **QUICK, **more).history]

    assert points(f, vectorized=vectorized) == points(design)


def test_a_misspelt_metric_is_named_at_the_first_call():
    with pytest.raises(SpecError, match=r"'widht' was sent: did you mean 'width'"):
        minimize(lambda x: {"mass": 1, "widht": 2}, BOX, metrics=DESIGN)


def test_a_result_compares_prints_and_pickles():
    result, again, other = (minimize(bowl, BOX, evaluations=20, algorithm="cma", seed=seed) for seed in (1, 1, 2))
    copy = pickle.loads(pickle.dumps(result))
    assert result == result == again == copy != other
    assert copy.history == result.history
    assert [line.split(":")[0].strip() for line in repr(result).splitlines()][:3] == ["x", "value", "feasible"]


def test_a_callback_sees_each_result_and_can_end_the_run():
    seen = []
    result = minimize(bowl, BOX, callback=lambda so_far: seen.append(so_far) or so_far.evaluations == 9, **QUICK)
    assert (result.stop_reason, result.evaluations) == ("callback", 9)
    assert [len(each.history) for each in seen] == list(range(1, 10))
    assert [row.x for row in result.history] == [row.x for row in minimize(bowl, BOX, **QUICK).history[:9]]


def test_ctrl_c_ends_the_program_with_the_result_so_far(caplog):
    values = []

    def f(x):
        if len(values) == 15:  # in the middle of a generation
            raise KeyboardInterrupt
        values.append(bowl(x))
        return values[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(f, BOX, **QUICK)
    result = caught.value.result
    assert (result.stop_reason, result.value) == ("interrupted", min(values))
    assert [row.value for row in result.history] == values
    assert str(result.x.tolist()) in caplog.text


def test_a_terminal_gets_a_bar_and_a_pipe_nothing():
    code = """import swarmeda, time
swarmeda.minimize(lambda x: time.sleep(0.06) or 4.0, [(0, 1)], evaluations=10, algorithm="pso")"""
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    ):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(4096):
                shown += chunk
    assert b"10/10 evaluations  best 4" in shown
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stderr == b""


@pytest.mark.parametrize("missing", [np.ma.masked, pd.NA, None, np.ma.array([0.0], mask=True)], ids=repr)
def test_a_missing_value_is_a_failure(missing):
    result = minimize(lambda x: missing if x[0] < 0 else 1 + bowl(x), BOX, evaluations=40, **QUICK)
    assert result.value >= 1
    assert result.failed_evaluations == sum(row.x[0] < 0 for row in result.history) > 0


def test_masked_values_of_a_vectorized_function_are_failures():
    result = minimize(lambda x: np.ma.masked_less(x[:, 0], 0), BOX, evaluations=60, vectorized=True, **QUICK)
    assert result.value >= 0
    assert result.failed_evaluations


def test_constraints_may_be_a_series_and_bounds_a_table():
    table = pd.DataFrame({"low": [-5, -5], "high": [5, 5], "unit": ["m", "s"]}, index=["length", "time"])
    options = {"constraints": 2, "evaluations": 30, **QUICK}
    plain = minimize(lambda x: (bowl(x), [x[0], x[1] - 2]), BOX, **options)
    for bounds in (table[["low", "high"]], zip(table["low"], table["high"], strict=True)):
        assert minimize(lambda x: (bowl(x), pd.Series({"a": x[0], "b": x[1] - 2})), bounds, **options) == plain


@pytest.mark.parametrize("algorithm", ["auto", "cma", "pso"])
def test_rounds_that_start_from_earlier_ones_repeat_no_point(algorithm):
    known = []
    for _ in range(5):
        known += minimize(bowl, BOX, evaluations=8, initial=known, algorithm=algorithm, seed=1).history
    assert len({tuple(row.x) for row in known}) == sum(not row.added for row in known) == 40
    assert [row.id for row in known[-40:]] == list(range(40)), "the last round got each result once"


def test_no_point_is_repeated_when_the_optimum_is_on_a_bound():
    space = {
        "a": {"type": "float", "low": 0, "high": 1},
        "b": {"type": "float", "low": 0, "high": 1},
        "n": {"type": "int", "low": 1, "high": 9},
        "kind": {"type": "categorical", "choices": ["p", "q", "r"]},
    }
    result = minimize(
        lambda x: x["a"] - x["b"] + x["n"] + (x["kind"] != "q"),
        space=space,
        evaluations=5000,  # so that `auto` spends no time on a model
        callback=lambda so_far: so_far.evaluations == 500,
        seed=1,
    )
    assert result.x == {"a": 0, "b": 1, "n": 1, "kind": "q"}
    assert len({tuple(row.x.values()) for row in result.history}) == 500
