"""Measurements in a file that a spec names, and series in a table that a program writes."""

import json
import math

import pytest

from swarmeda.errors import SpecError
from swarmeda_service.cli.programs.results import MisnamedError, ResultReader
from swarmeda_service.cli.spec_files import read_spec
from swarmeda_service.sheets.workbooks import write_workbook


def read_flow(folder, data, column="flow"):
    (folder / "data").write_bytes(data if isinstance(data, bytes) else data.encode())
    (folder / "spec.json").write_text(json.dumps({"metrics": [{"match": {"file": "data", "column": column}}]}))
    return read_spec(str(folder / "spec.json"))["metrics"][0]["match"]


@pytest.mark.parametrize(
    "data",
    [
        "time,flow\n0,1.5\n1,\n2,1.125\n",
        "flow\n1.5\n\n1.125\n\n",
        "flow\n1,5\nn/a\n1,125\n",
        "Flow\n\nTime (s);FLOW [l/s];remark\r\n0;1,5;\r\n1;-;broken\r\n2;1,125;\r\n;;the end\r\n",
        "time\tflow\ns\tl/s\n0\t1.5\n1\tNaN\n2\t1.125\n".encode("utf-16"),
        '\ufeffsep=;\n"date";"flow"\n2020-01-01;1.5\n2020-01-02;NA\n2020-01-03;1.125\n',
        "# the pump\n# time  flow\n  0  1.5e0\n  1  nan\n# restarted\n  2  1.125\n",
        write_workbook([["Run 4"], ["time", "Flow (l/s)"], [0, 1.5], [1, None], [2, 1.125]]),
    ],
    ids=range(8),
)
def test_a_file_is_read_as_people_save_it(tmp_path, data):
    assert read_flow(tmp_path, data) == [1.5, None, 1.125]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("time,flwo\n0,1\n", "no column 'flow': did you mean 'flwo'"),
        ("1,2\n3,4\n", "needs a header"),
        ("", "no column 'flow'"),
        ("time,flow\n", "no numbers below"),
        ("time,flow\n0,1\n1,2 l\n", "cell B3"),
        ("time,flow\n0,1.5\n1,2,5\n", "row 3 has 3 cells"),
        ("a b flow\n0 1 2\n1 3\n", "row 3 has 2 cells"),
        ("flow,Flow\n0,1\n", "means the same"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(tmp_path, data, cause):
    with pytest.raises(SpecError, match=cause) as refusal:
        read_flow(tmp_path, data)
    assert str(tmp_path / "data") in str(refusal.value)


FLOW, LEVEL = {"name": "flow", "match": [1, None, 1]}, {"name": "level", "match": [1, 1]}


@pytest.mark.parametrize(
    "text",
    [
        "flow solver 2.1\ntime,Flow (l/s),level,cost\n0,1,4,\n1,2,5,7\n2,3,,\ndone",
        "# t level flow cost\n------\n0 4 1 0\n1 5 0.2D+01 0\n2 nan 3 7",
        '"","flow","level","cost"\n"a",1,4,7\n"b",2,5,7\n"c",3,NA,7',
        'log\n{"flow": [1, 2, 3], "level": [4, 5.0], "cost": 7}',
    ],
)
def test_a_program_may_write_a_table_or_json(text):
    reader = ResultReader({"metrics": [FLOW, LEVEL, {"name": "cost", "max": 9}]})
    assert reader.read(text) == {"metrics": {"flow": [1, 2, 3], "level": [4, 5], "cost": 7}}
    assert reader.is_result(text)


@pytest.mark.parametrize("text", ["starting\n1\n2\n3", "1 2 3", "[1, 2, 3]"])
def test_one_series_needs_no_header(text):
    assert ResultReader({"metrics": [FLOW]}).read(text) == {"metrics": {"flow": [1, 2, 3]}}


def test_a_wrong_table_names_its_fault():
    reader = ResultReader({"metrics": [FLOW]})
    for short in ("t flow\n0 1\n1 2", '{"flow": [1, 2]}'):
        assert "gave 2 numbers for 'flow', and its `match` has 3" in reader.read(short)["error"]
    assert not reader.is_result("t flow\n0 1\n1 2")
    assert "index 2" in reader.read("flow\n1\n2\nnan")["error"]
    assert math.isnan(reader.read("flow\n1\nnan\n3")["metrics"]["flow"][1])
    assert "does not end with a table" in reader.read("0 1\n1 2\n2 3")["error"]
    for misnamed in ("t flux\n0 1\n1 2\n2 3", '{"flux": [1, 2, 3]}'):
        with pytest.raises(MisnamedError, match="but has 'flux'"):
            reader.read(misnamed)
