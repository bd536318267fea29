"""How a program's output is read."""

import io
import math

import pytest

from swarmeda_service.cli.programs.printed import tail
from swarmeda_service.cli.programs.results import MisnamedError, ResultReader

METRICS = [{"name": "mass", "direction": "minimize"}, {"name": "stress", "max": 0}, {"name": "price"}]


def read(output, file=None, **spec):
    return ResultReader(spec, file).read(tail(io.BytesIO(output if isinstance(output, bytes) else output.encode())))


@pytest.mark.parametrize(
    "output",
    [
        *("loading\nstep 2 of 3\n1.5e-3\n", " +.0015 \r\n\n", "10%\r100%\r1.5E-03", "\x1b[1;32m0.0015\x1b[0m\n"),
        *("0.15D-02", "1.5d-3", "0.15Q-002", "0.15-002", "[0.0015]", '{"value": 1.5e-3}', "report 9 0.0015"),
        *("0.0015\r\n".encode(encoding) for encoding in ("utf-8-sig", "utf-16")),
        b"20 \xb0C\r\n0.0015\r\n\x1a",
    ],
)
def test_the_last_line_is_the_value(output):
    assert read(output) == {"value": 1.5e-3, "constraints": []}


@pytest.mark.parametrize(
    "line",
    [
        *(
            "1.5 -0.2",
            "1.5, -0.2",
            "1.5,-0.2",
            "1.5 , -0.2,",
            "1.5;-0.2",
            "1.5\t\u22120.2",
            "(1.5, -0.2)",
            "[ 1.5 -0.2]",
        ),
        *("0.15E+01-0.20E+00", '{"value": 1.5, "constraints": [-0.2]}', '{\n "value": 1.5,\n "constraints": -0.2\n}'),
    ],
)
def test_constraints_follow_it(line):
    assert read(f"3 4\n{line}", constraints=1) == {"value": 1.5, "constraints": [-0.2]}


@pytest.mark.parametrize("line", ["loss: 1.5", "1,5", "1 2", "nan", "-inf", "1e999", "1_0", "done", "2024-12", "****"])
def test_anything_else_there_fails_and_is_quoted(line):
    assert repr(line) in read(f"0.5\n{line}\n")["error"]


@pytest.mark.parametrize("line", ["1,5 2", "1,5; 2", "1,5, 2"])
def test_a_decimal_comma_is_never_taken_for_a_separator_beside_another(line):
    assert "write decimals with a point" in read(line, constraints=2)["error"]


def test_a_failure_keeps_the_numbers_that_it_has():
    result = read("NaN 0.25", constraints=1)
    assert result["error"]
    assert math.isnan(result["value"])
    assert result["constraints"] == [0.25]
    result = read('{"error": "buckled", "stress": 3}', metrics=METRICS)
    assert (result["error"], result["metrics"]["stress"]) == ("buckled", 3)


@pytest.mark.parametrize(
    "output",
    [
        "2 -1 7",
        '{"price": 7, "stress": -1, "mass": "2", "status": "ok"}',
        '{"metrics": {"mass": 2, "stress": -1, "price": 7}}',
    ],
)
def test_metrics_come_by_name_or_in_order(output):
    assert read(output, metrics=METRICS) == {"metrics": {"mass": 2, "stress": -1, "price": 7}}


def test_only_objectives_and_constraints_are_needed():
    assert read('{"mass": 2, "stress": 0, "seconds": 5, "notes": "n"}', metrics=METRICS) == {
        "metrics": {"mass": 2, "stress": 0, "seconds": 5},
        "notes": "n",
    }
    assert "error" not in read("2 0 nan", metrics=METRICS)
    assert "3 finite numbers (mass, stress, price)" in read("2 0", metrics=METRICS)["error"]
    assert "no number for 'stress'" in read('{"mass": 2}', metrics=METRICS)["error"]
    assert "not valid JSON" in read("{'mass': 2}", metrics=METRICS)["error"]
    with pytest.raises(MisnamedError, match="no number for 'stress', but has 'Stress'"):
        read('{"mass": 2, "time": 1, "Stress": 0}', metrics=METRICS)


def test_a_file_may_give_each_number_a_line():
    assert read("1.5\n-0.2\n", "out.dat", constraints=1) == {"value": 1.5, "constraints": [-0.2]}
    assert "error" in read("1.5\n-0.2\n", constraints=1)
    assert read("", "out.dat") == {"error": "out.dat is empty"}
