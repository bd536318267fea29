"""Sheets and exports that were handed out before the space changed."""

import csv
import io

from tests.changing.helpers import SPACE, STIR, change, cost, evaluate
from tests.rig import external

DRYING = {"type": "int", "low": 1, "high": 5, "when": {"solvent": ["water"]}}
CHANGE = {"solvent": {"choices": ["oil", "water"]}, "heat": {"low": 50, "high": 50}, "stir": STIR}


def download(api, path, **query):
    return list(csv.DictReader(io.StringIO(api.get(path, params=query).text)))


def upload(api, job, rows):
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return api.call("POST", f"/v1/jobs/{job}/sheet", content=text.getvalue())


def test_an_old_sheet_tells_its_trials_as_they_were_run(api):
    job = api.create(external(space=SPACE | {"drying": DRYING}))
    out = api.ask(job, 10)
    sheet = download(api, f"/v1/jobs/{job}/sheet")
    change(api, job, space=CHANGE)
    for row, trial in zip(sheet, out, strict=True):
        row["value"] = cost(trial["x"])
    moved = next(trial["id"] for trial in out if trial["x"]["solvent"] == "ethanol")
    sheet[moved]["heat"] = out[moved]["x"]["heat"] = 33

    answer = upload(api, job, sheet)
    assert (answer["told"], answer["added"]) == (10, 0)
    rows = api.rows(job)
    assert [row["x"] for row in rows] == [trial["x"] | {"stir": 2.5} for trial in out]
    assert [row["value"] for row in rows] == [row["value"] for row in sheet]
    assert all(row["outside"] for row in rows)
    assert upload(api, job, sheet)["unchanged"] == 10


def test_an_old_export_corrects_only_what_was_edited_and_a_new_row_meets_no_placeholder(api):
    job = api.create(external(space=SPACE))
    evaluate(api, job, 10)
    api.call("PATCH", f"/v1/jobs/{job}/evaluations/0", json={"x": {"solvent": "ethanol"}, "notes": "wrong bottle"})
    api.call("PATCH", f"/v1/jobs/{job}/evaluations/0", json={"x": {"solvent": "acetone"}})
    export = download(api, f"/v1/jobs/{job}/evaluations", format="csv")
    change(api, job, space=CHANGE)
    before = api.rows(job)
    export[0]["value"] = 0.5
    answer = upload(api, job, export)
    assert (answer["corrected"], answer["unchanged"]) == (1, 9)
    assert [row["x"] for row in api.rows(job)] == [row["x"] for row in before]
    assert upload(api, job, download(api, f"/v1/jobs/{job}/evaluations", format="csv"))["unchanged"] == 10

    middles = [{"heat": 50, "passes": passes, "solvent": "oil", "stir": 5, "value": 1} for passes in (4, 5)]
    assert upload(api, job, middles)["added"] == 2
