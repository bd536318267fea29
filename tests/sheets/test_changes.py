"""What a sheet's rows do to a job."""

import pytest

from tests.sheets.conftest import METRICS, SPACE, fill

OVEN = {"space": {"t": {"type": "float", "low": 20, "high": 200}}, "constraints": 1}


def test_a_sheet_may_be_filled_in_bit_by_bit_corrected_and_added_to(bench):
    job = bench(**OVEN)
    sheet = job.grid()
    assert sheet[0] == ["id", "t", "value", "constraints.0", "error", "notes", "sheet_code"]
    sheet[1][2:4] = "5.2", "-1"
    assert job.tell(sheet) == {"told": 1, "unchanged": 2}
    assert [row[0] for row in job.grid()] == ["id", "1", "2"]

    sheet[1][2] = "0.52"
    sheet[2][1:4] = "80", "3", "0"
    sheet += [["", "25", "4", "0", "", "my own"], ["", "30", "", "", "", ""]]
    assert job.tell(sheet) == {"told": 1, "added": 2, "corrected": 1, "unchanged": 1}
    first, second, own = job.rows()
    assert (first["value"], first["before"][0]["value"]) == (0.52, 5.2)
    assert (second["x"], second["before"][0]["x"]) == ({"t": 80}, job.asked[1])
    assert (own["x"], own["notes"], own["added"]) == ({"t": 25}, "my own", True)
    assert job.api.job(job.id)["best"]["value"] == 0.52
    assert job.tell(sheet) == {"unchanged": 5}

    sheet[5][2:4] = "7", "0"
    assert job.tell(sheet) == {"told": 1, "unchanged": 4}


def test_an_old_blank_copy_undoes_nothing(bench):
    job = bench(**OVEN)
    blank = job.grid()
    job.tell(b"id,t,value,constraints.0,notes\n0,80,1,0,kept")
    assert job.tell(blank) == {"unchanged": 3}
    assert job.rows("x", "value", "notes") == [[{"t": 80}, 1, "kept"]]


@pytest.mark.parametrize("correction", [{"value": 0.52}, {"x": {"t": 81}}, {"error": "spilt"}])
def test_an_old_filled_copy_does_not_undo_a_correction(bench, correction):
    job, sheet = bench(**OVEN), b"id,t,value,constraints.0,notes\n0,80,5.2,0,first"
    job.tell(sheet)
    job.api.patch(f"/v1/jobs/{job.id}/evaluations/0", json={"notes": "second"}).raise_for_status()
    assert job.tell(sheet) == {"unchanged": 1}
    job.api.patch(f"/v1/jobs/{job.id}/evaluations/0", json=correction).raise_for_status()
    assert "cell A2 (id): trial 0 has been corrected since" in job.refusal(sheet)


def test_a_failure_can_be_corrected_to_a_result_and_back(bench):
    job = bench()
    job.tell(b"id,yield,cost,error\n0,,3,spilt")
    assert "cell D2" in job.refusal(b"id,yield,cost,error\n0,2,3,spilt")
    assert job.tell(b"id,yield,cost,error\n0,2,3,") == {"corrected": 1}
    assert job.tell(b"id,cost\n0,4") == {"corrected": 1}
    assert job.rows("value", "metrics", "error") == [[2, {"yield": 2, "cost": 4, "pH": None}, None]]
    assert job.tell(b"id,error\n0,contaminated") == {"corrected": 1}
    assert job.rows("value", "error") == [[None, "contaminated"]]


def test_what_could_be_a_repeat_or_a_correction_is_asked_about(bench):
    job = bench(0, **OVEN)
    job.tell(b"t,value,constraints.0\n25,5.2,0")
    assert "write 0 to correct it, or new for a repeat" in job.refusal(b"t,value,constraints.0\n25,0.52,0")
    assert "another job's" in job.refusal(b"id,t,value,constraints.0\n0,99,1,0")
    assert job.tell(b"id,t,value,constraints.0\nnew,25,5.3,0") == {"added": 1}


def test_a_half_filled_row_is_named_and_other_columns_are_reported(bench):
    job = bench()
    assert "cell C2 (cost): is empty" in job.refusal(b"id,yield,cost\n0,1,")
    assert "'cots'" in job.refusal(b"id,yield,cots\n0,1,2")
    assert job.tell(b"id,yield,cost,who,metrics.hours\n0,1,2,me,3") == {"told": 1, "ignored_columns": ["who"]}
    assert job.rows("metrics") == [[{"yield": 1, "cost": 2, "pH": None, "hours": 3}]]


def test_a_point_that_breaks_a_rule_is_named_by_its_row(bench):
    job = bench(0, bounds=[[0, 1], [0, 1]], require=["x0 + x1 <= 1"])
    assert "cell A3" in job.refusal(b"x0,x1,value\n0.1,0.2,1\n0.9,0.9,")


def test_names_that_are_also_our_headings_keep_apart(bench):
    space = {"id": {"type": "int", "low": 50, "high": 99}, "value": {"type": "float", "low": 0, "high": 1}}
    job = bench(1, space=space, metrics=[{"name": "error", "direction": "minimize"}])
    header, row = job.grid()
    assert header == ["id", "x.id", "x.value", "metrics.error", "error", "notes", "sheet_code"]
    job.tell([header, [*row[:3], "0.5", "", ""]])
    assert job.rows("x", "value", "error") == [[job.asked[0], 0.5, None]]


@pytest.mark.parametrize(
    "fields", [{"space": SPACE, "metrics": METRICS}, {"bounds": [[0, 1], [-1e-9, 0]], "constraints": 1}]
)
def test_our_export_reads_back_into_its_own_job_and_into_another(bench, fields):
    job = bench(10, **fields)

    def result(number):
        return (
            {"metrics": {"yield": number, "cost": 1.234}}
            if "metrics" in fields
            else {"value": number, "constraints": [1.234]}
        )

    results = [{"id": trial, **result(trial / 7), "notes": f"={trial},\r\n'"} for trial in range(8)]
    job.api.act(job.id, "tell", results=[*results, {"id": 8, "error": "-1 " + "failed"}, {"id": 9, **result(None)}])
    export = job.grid("evaluations")
    assert job.tell(export) == {"unchanged": 10}

    other = bench(2, **fields, seed=2)
    other.api.act(other.id, "tell", results=[{"id": 0, **result(9)}])
    assert other.tell(export) == {"added": 10}
    same = ("x", "value", "constraints", "metrics", "error")
    assert other.rows(*same)[1:] == job.rows(*same)
    assert other.tell(export) == {"unchanged": 10}

    export[1][export[0].index("value")] = "0.52"
    assert job.tell(export) == {"corrected": 1, "unchanged": 9}
    assert job.rows("value", "notes")[0] == [0.52, "=0,\r\n'"]


def test_a_repeat_with_the_same_key_gets_the_first_answer(bench):
    job, key = bench(**OVEN), {"Idempotency-Key": "k"}
    answers = [job.upload(b"id,error\n0,spilt", headers=key).json() for _ in range(2)]
    assert [answer["told"] for answer in answers] == [1, 1]
    assert job.upload(b"id,error\n1,spilt", headers=key).status_code == 422


@pytest.mark.parametrize("form", ["{:.2E}", "{:.1f}"])
def test_a_number_format_corrects_nothing(bench, form):
    job = bench(space={"t": {"type": "float", "low": 1200, "high": 1300}})
    job.api.act(job.id, "tell", results=[{"id": trial, "value": 0.123456 + trial} for trial in range(3)])
    job.tell(b"t,value\n1234.5678,7.654321")
    rows = [[row["id"], *map(form.format, (row["x"]["t"], row["value"]))] for row in job.rows()]
    rows[3][0] = "" if "E" in form else 3
    answer = job.tell([["id", "t", "value"], *rows])
    assert (answer["unchanged"], job.rows("version")) == (4, [[1]] * 4)
    assert "only rounds the recorded number" in answer["warnings"][0]
    assert job.tell(b"id,value\n0,0.1\n1,1.123456") == {"corrected": 1, "unchanged": 1}


def test_a_measured_point_is_recorded_wherever_it_lies(bench):
    share = {"type": "float", "low": 0, "high": 100}
    space = {"a": share, "b": share, "t": {"type": "int", "low": 20, "high": 100, "step": 5}}
    job = bench(0, space=space, require=["a + b == 100"])
    answer = job.tell(b"a,b,t,value\n33.3,66.6,82,3\n50,50,120,1\n40,40,80,2")
    assert [warning[:16] for warning in answer["warnings"]] == ["row 3 is outside", "row 4 is outside"]
    assert job.rows("outside") == [[False], [True], [True]]
    assert job.api.job(job.id)["best"]["x"] == {"a": 33.3, "b": 66.6, "t": 82}
    assert job.tell(job.download("evaluations")) == {"unchanged": 3}


def test_a_result_that_lacked_a_number_can_be_completed(bench):
    job = bench(**OVEN)
    sheet = fill(job.grid(), 1, {"value": 5, "constraints.0": "n/a"})
    job.tell(sheet)
    assert job.tell(sheet) == {"unchanged": 3}
    job.tell(fill(sheet, 1, {"constraints.0": -1}))
    assert job.rows("value", "constraints", "error") == [[5, [-1], None]]


def test_a_value_beside_an_error_is_not_dropped_in_silence(bench):
    job = bench(**OVEN)
    for _ in range(2):
        assert "its value is not kept" in job.tell(b"id,value,error\n0,5,spilt")["warnings"][0]


def test_a_run_of_ones_own_that_failed_is_recorded(bench):
    job = bench(0, space=OVEN["space"])
    job.tell(b"t,value,attributes.sample\n25,n/a,007")
    assert job.rows("value", "error", "attributes") == [[None, "no value", {"sample": "007"}]]


def test_replicates_are_added_once(bench):
    job = bench(0, space=OVEN["space"], noisy=True)
    rows = [["t", "value"], *([25, 10 + number % 70] for number in range(80))]
    assert job.tell(rows[:71]) == {"added": 70}
    assert job.tell([rows[0], *rows[:0:-1]]) == {"added": 10, "unchanged": 70}


def test_a_sheet_may_hold_only_some_trials(bench):
    job = bench(**OVEN)
    for ids, expected in (("0,2-9", ["0", "2"]), ("", [])):
        lines = job.api.get(f"/v1/jobs/{job.id}/sheet", params={"ids": ids}).text.splitlines()
        assert [line.split(",")[0] for line in lines] == ["id", *expected]
