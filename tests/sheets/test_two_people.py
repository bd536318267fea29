"""A sheet comes back to a job that has changed meanwhile."""

import pytest

from tests.sheets.conftest import Bench, fill
from tests.spaces.building import real

SPACE = {"t": real(20, 200), "bar": real(0, 10)}
JOB = {"space": SPACE, "metrics": [{"name": "yield", "direction": "maximize"}, {"name": "cost", "max": 50}]}


@pytest.fixture(params=["with its code", "without"])
def job_and_sheet(bench, request):
    job = bench(**JOB)
    return job, [row if request.param == "with its code" else row[:-1] for row in job.grid()]


def test_only_the_cells_that_changed_in_the_sheet_change_anything(job_and_sheet):
    job, sheet = job_and_sheet
    job.tell(fill(sheet, 1, {"yield": 52, "cost": 3, "notes": "cloudy"}))
    job.patch(0, metrics={"yield": 5.2}, x={"t": 81}, notes="clear")
    fill(fill(sheet, 1, {"cost": 4}), 2, {"yield": 7, "cost": 1})
    answer = job.tell(sheet)
    assert (answer["told"], answer["corrected"]) == (1, 1)
    assert "cell D2 is left out: trial 0 has been corrected since" in answer["warnings"][0]
    first = job.rows()[0]
    assert (first["metrics"], first["x"]["t"], first["notes"]) == ({"yield": 5.2, "cost": 4}, 81, "clear")


def test_a_cell_that_both_changed_is_a_clash(job_and_sheet):
    job, sheet = job_and_sheet
    job.tell(fill(sheet, 1, {"yield": 52, "cost": 3}))
    job.patch(0, metrics={"yield": 5.2, "cost": 2})
    fill(sheet, 1, {"yield": 53, "cost": 4})
    assert "cell D2 (yield): trial 0 was changed" in job.refusal(sheet)
    preview = job.preview(sheet)
    assert [(each["cell"], each["recorded"], each["sheet"]) for each in preview["clashes"]] == [
        ("D2", 5.2, 53),
        ("E2", 2, 4),
    ]
    job.tell(sheet, token=preview["token"], clashes="keep", replace="E2")
    assert job.rows("metrics") == [[{"yield": 5.2, "cost": 4}]]
    assert job.preview(sheet)["clashes"] == []


@pytest.mark.parametrize("theirs", [{"metrics": {"yield": 9, "cost": 1}}, {"error": "spilt"}])
@pytest.mark.parametrize("ours", [{"yield": 7, "cost": 1}, {"error": "burnt"}, {"yield": "n/a", "cost": 1}])
def test_a_colleagues_result_is_replaced_only_on_request(bench, theirs, ours):
    job = bench(**JOB)
    sheet = fill(job.grid(), 1, ours)
    job.api.act(job.id, "tell", results=[{"id": 0, **theirs}])
    assert "trial 0 was told" in job.refusal(sheet)
    assert job.tell(sheet, clashes="replace")["corrected"] == 1
    [row] = job.rows()
    assert row["value"] == (7 if ours.get("yield") == 7 else None)


def test_two_downloads_of_one_trial_clash_and_one_may_correct_itself(bench):
    job = bench(**JOB)
    mine, theirs = job.grid(), job.grid()
    job.tell(fill(mine, 1, {"yield": 52, "cost": 3}))
    assert job.tell(fill(mine, 1, {"yield": 25}))["corrected"] == 1
    assert "meanwhile" in job.refusal(fill(theirs, 1, {"yield": 60, "cost": 3}))
    assert "corrected since" in job.refusal(fill(mine, 1, {"yield": 52}))


@pytest.mark.parametrize("noisy", [False, True])
def test_a_corrected_run_of_ones_own_is_not_added_twice(bench, noisy):
    job = bench(**JOB, noisy=noisy)
    sheet = fill(job.grid(), 4, {"t": 30, "bar": 2, "yield": 52, "cost": 3})
    assert job.tell(sheet)["added"] == 1
    job.patch(3, metrics={"yield": 5.2}, x={"t": 31})
    assert "added" not in job.tell(sheet)
    assert job.tell(fill(sheet, 4, {"cost": 4}))["corrected"] == 1
    job.patch(3, excluded=True)
    assert "added" not in job.tell(sheet)
    assert job.rows("x", "metrics", "excluded") == [[{"t": 31, "bar": 2}, {"yield": 5.2, "cost": 4}, True]]


def test_an_old_export_changes_only_what_was_edited_in_it(bench):
    job = bench(**JOB)
    job.api.act(job.id, "tell", results=[{"id": trial, "metrics": {"yield": 52, "cost": 3}} for trial in (0, 1)])
    mine, theirs = job.grid("evaluations"), job.grid("evaluations")
    job.patch(0, metrics={"yield": 5.2}, attributes={"lot": 2})
    job.patch(1, excluded=True)
    assert job.tell(fill(mine, 1, {"metrics.cost": 4, "attributes": '{"vial": "A"}'}))["corrected"] == 1
    assert job.rows("metrics", "attributes", "excluded") == [
        [{"yield": 5.2, "cost": 4}, {"lot": 2, "vial": "A"}, False],
        [{"yield": 52, "cost": 3}, {}, True],
    ]
    assert "cell" in job.refusal(fill(theirs, 1, {"metrics.cost": 5}))
    assert job.tell(fill(job.grid("evaluations"), 1, {"value": 52, "excluded": "yes"}))["corrected"] == 1
    assert job.rows("value", "excluded")[0] == [52, True]


def test_only_what_was_previewed_is_applied(bench):
    job = bench(**JOB)
    job.api.act(job.id, "tell", results=[{"id": 0, "metrics": {"yield": 52, "cost": 3}}])
    sheet = b"id,t,bar,yield,cost\n0,,,5.2,3\n1,,,7,1\n,30,2,8,1"
    preview = job.preview(sheet)
    assert [(each["row"], each["trial"], each["cells"]["yield"]) for each in preview["new"]] == [
        (3, 1, 7),
        (4, None, 8),
    ]
    assert preview["changes"] == [
        {"cell": "D2", "trial": 0, "column": "yield", "recorded": 52, "sheet": 5.2, "reason": None}
    ]
    assert job.rows("value") == [[52]]
    assert job.upload(sheet + b"1", params={"token": preview["token"]}).status_code == 412
    job.patch(0, metrics={"yield": 6})
    assert job.upload(sheet, params={"token": preview["token"]}).status_code == 412
    assert job.rows("value") == [[6]]
    assert job.tell(sheet, token=job.preview(sheet)["token"]) == {"told": 1, "added": 1, "corrected": 1}


def test_notes_of_a_waiting_trial_are_kept_and_handed_out(bench):
    job = bench(**JOB)
    sheet = fill(job.grid(), 1, {"notes": "started"})
    assert job.tell(fill(sheet, 4, {"t": 30, "bar": 2, "notes": "my idea"})) == {"noted": 1, "added": 1, "unchanged": 2}
    job.api.patch(f"/v1/jobs/{job.id}/trials/1", json={"notes": "old", "attributes": {"vial": "A"}}).raise_for_status()
    later = job.grid()
    assert [row[-3:-1] for row in later[1:]] == [["started", ""], ["old", '{"vial":"A"}'], ["", ""], ["my idea", ""]]
    job.api.patch(f"/v1/jobs/{job.id}/trials/1", json={"notes": "new", "attributes": {"vial": "B"}}).raise_for_status()
    job.tell(fill(sheet, 1, {"yield": 1, "cost": 1, "notes": "done"}))
    job.tell(fill(later, 2, {"yield": 2, "cost": 1}))
    assert job.rows("notes", "attributes") == [["done", {}], ["new", {"vial": "B"}]]


def test_another_jobs_sheet_is_refused_even_with_the_same_points(bench):
    job, other = bench(**JOB, seed=1), bench(**JOB, seed=1)
    sheet = fill(other.grid(), 1, {"yield": 1, "cost": 1})
    assert f"made for another job, whose id ends in {other.id[-8:]}" in job.refusal(sheet)


def test_ids_that_were_sorted_apart_from_their_rows_are_refused(bench):
    job = bench(**JOB)
    sheet = fill(fill(job.grid(), 1, {"id": 1, "yield": 1, "cost": 1}), 2, {"id": 0})
    assert "handed out as trial 0" in job.refusal(sheet)


def test_earlier_work_with_its_own_numbers_is_not_taken_for_our_trials(bench):
    job = bench(4, **JOB)
    far = [(20 + (x["t"] + 70) % 180, (x["bar"] + 5) % 10) for x in job.asked]
    rows = [[trial, *far[trial], trial, 1] for trial in (1, 2, 3)]
    assert "another job's" in job.refusal([["ID", "t", "bar", "yield", "cost"], *rows])
    header = ["Trial", "t", "bar", "yield", "cost"]
    assert job.tell([header, *rows]) == {"added": 3, "ignored_columns": ["Trial"]}
    assert job.tell([header, *rows]) == {"unchanged": 3, "ignored_columns": ["Trial"]}
    assert job.tell([header, [1, round(job.asked[1]["t"]), job.asked[1]["bar"], 5, 1]]) == {"told": 1}


def test_a_key_that_may_only_evaluate_fills_in_trials(rig):
    job = Bench(rig.serve(rig.store(), api_keys="ada:key-of-ada").api, **JOB)
    key = job.api.post("/v1/keys", json={"name": "robot", "access": "evaluate"}).json()["key"]
    robot, sheet = {"Authorization": f"Bearer {key}"}, fill(job.grid(), 1, {"t": 80, "yield": 52, "cost": 3})
    assert job.upload(sheet, headers=robot).status_code == 200
    for other in (b"id,yield\n0,1", b"t,bar\n30,2", b"id,excluded\n0,true", b"id,error,excluded\n1,spilt,true"):
        assert job.upload(other, headers=robot).status_code == 403
    assert job.rows("value", "told_by") == [[52, "robot"]]
