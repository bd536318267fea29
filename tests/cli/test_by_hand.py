"""The commands for experiments by hand."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pytest

from swarmeda_service.cli import trials, upload
from tests.rig import external

SPACE = {
    "heat": {"type": "float", "low": 20, "high": 200, "step": 0.5},
    "layers": {"type": "categorical", "choices": [[64, 64], "7", "none"]},
    "stirred": {"type": "bool"},
    "rpm": {"type": "int", "low": 100, "high": 900, "when": {"stirred": [True]}},
}
METRICS = [{"name": "yield", "direction": "maximize"}, {"name": "cost", "max": 10}]


@pytest.fixture
def job(api):
    return api.create(external(space=SPACE, metrics=METRICS, algorithm="auto", parallelism=3))


def test_a_workbook_goes_out_and_comes_back(cli, api, job):
    cli("ask", job, "--count", 3, "--output", "monday.xlsx")
    assert "may hold results" in cli("ask", job, "--output", "monday.xlsx", code=2).stderr
    book = openpyxl.load_workbook("monday.xlsx")
    book.active["F2"], book.active["G2"], book.active["F3"], book.active["G3"] = 61.5, 2, "6,5 g", 2
    book.save("monday.xlsx")
    assert "cell F3 (yield)" in cli("tell", job, "monday.xlsx", code=2).stderr
    assert not api.rows(job)

    book.active["F3"] = 6.5
    book.save("monday.xlsx")
    told = cli("tell", job, "monday.xlsx")
    assert json.loads(told.stdout)["told"] == 2
    assert "the best (trial 0): yield=61.5, cost=2 at heat=" in told.stderr
    assert [trial["id"] for trial in json.loads(cli("trials", job, "--format", "json").stdout)] == [2]


def filled(sheet, *rows):
    """The CSV text, with these cells written into its first rows."""
    table = list(csv.DictReader(io.StringIO(sheet.removeprefix("\ufeff"))))
    table[: len(rows)] = [row | cells for row, cells in zip(table, rows, strict=False)]
    writer = csv.DictWriter(text := io.StringIO(), table[0])
    writer.writeheader()
    writer.writerows(table)
    return text.getvalue()


def test_csv_goes_through_pipes(cli, api, job):
    sheet = filled(cli("ask", job, "--format", "csv").stdout, {"yield": 5, "cost": 1, "operator": "me"})
    assert "not read: operator" in cli("tell", job, "-", stdin=sheet).stderr
    assert [row["metrics"] for row in api.rows(job)] == [{"yield": 5, "cost": 1}]


def test_a_sheet_from_ask_holds_only_the_trials_that_it_got(cli, api):
    job = api.create(external(3))
    api.ask(job, 1)
    sheets = [cli("ask", job, "--count", 5, "--format", "csv").stdout for _ in range(2)]
    assert [[line[0] for line in sheet.splitlines()[1:]] for sheet in sheets] == [["1", "2"], []]


@pytest.fixture
def edited(cli, api):
    """A job, after `edited.csv` was filled in: it corrects trial 0, clashes on trial 1, and tells trial 2."""
    job = api.create(external())
    sheet = cli("ask", job, "--count", 3, "--format", "csv").stdout
    cli("tell", job, "-", stdin=filled(sheet, {"value": 5.2}))
    cli("tell", job, "--trial", 1, "--value", 7.25)
    Path("edited.csv").write_text(filled(sheet, {"value": 0.52}, {"value": 8.5}, {"value": 3}), newline="")
    return job


def values(api, job):
    return [row["value"] for row in api.rows(job)]


def test_a_script_sees_the_changes_and_must_decide_on_clashes(cli, api, edited):
    looked = cli("tell", edited, "edited.csv", "--dry-run")
    assert [len(json.loads(looked.stdout)[kind]) for kind in ("new", "changes", "clashes")] == [1, 1, 1]
    assert {"5.2", "0.52", "7.25", "8.5"} <= set(looked.stderr.split())
    assert "--clashes" in cli("tell", edited, "edited.csv", code=2).stderr
    assert values(api, edited) == [5.2, 7.25]
    assert "would be changed" in cli("tell", edited, "edited.csv", "--clashes", "keep").stderr
    assert values(api, edited) == [0.52, 7.25, 3]


@pytest.mark.parametrize(
    ("typed", "expected"), [("y\ny\n", [0.52, 8.5, 3]), ("n\nyes\n", [0.52, 7.25, 3]), ("y\n", [5.2, 7.25])]
)
def test_a_person_is_asked_first(cli, api, edited, monkeypatch, typed, expected):
    monkeypatch.setattr(trials, "is_interactive", lambda: True)
    result = cli("tell", edited, "edited.csv", stdin=typed, code=len(expected) == 2)
    assert "replace the recorded 7.25 with the sheet's 8.5?" in result.stderr
    assert values(api, edited) == expected


def test_nothing_is_applied_if_the_job_changes_while_a_person_decides(cli, api, edited, monkeypatch):
    def agree_too_late(_):
        api.act(edited, "tell", results=[{"id": 2, "value": 9}])
        return True

    monkeypatch.setattr(trials, "is_interactive", lambda: True)
    monkeypatch.setattr(upload, "_confirm", agree_too_late)
    assert "in the meantime" in cli("tell", edited, "edited.csv", "--clashes", "replace", code=1).stderr
    assert values(api, edited) == [5.2, 7.25, 9]


def test_asking_for_more_than_the_job_plans_for_names_the_command_that_helps(cli, api):
    job = api.create(external(algorithm="auto"))
    first = cli("ask", job, "--count", 16, "--format", "json")
    assert f"swarmeda update {job} --parallelism 16" in first.stderr
    cli("update", job, "--parallelism", 16)
    cli("ask", job, "--count", 16 - len(json.loads(first.stdout)))
    assert len(json.loads(cli("trials", job, "--format", "json").stdout)) == 16


def test_a_result_is_told_once_and_can_be_corrected(cli, api, job):
    cli("ask", job)
    told = cli("tell", job, "--trial", 0, "--metric", "yield=5.2", "--metric", "cost=30")
    assert "cost is in the way" in told.stderr
    again = cli("tell", job, "--trial", 0, "--metric", "yield=1", "--metric", "cost=1", code=2)
    assert "swarmeda correct" in again.stderr

    cli("correct", job, 0, "--metric", "cost=3", "--set", "heat=80", "--set", "stirred=false", "--notes", "a typo")
    [row] = api.rows(job)
    assert (row["metrics"], row["x"]["heat"], row["notes"]) == ({"yield": 5.2, "cost": 3}, 80, "a typo")
    assert "rpm" not in row["x"]
    assert row["before"][0]["metrics"]["cost"] == 30
    assert api.job(job)["best"]["feasible"]


def test_points_are_added_with_a_result_or_to_be_asked_next(cli, api, job):
    settings = ["--set", "heat=50", "--set", "stirred=False", "--set"]
    cli("add", job, *settings, "layers=[64,64]", "--metric", "yield=1", "--metric", "cost=n/a")
    cli("add", job, *settings, "layers=7")
    [row] = api.rows(job)
    assert (row["x"]["layers"], row["metrics"]) == ([64, 64], {"yield": 1, "cost": None})
    [trial] = json.loads(cli("ask", job, "--format", "json").stdout)
    assert trial["x"] == {"heat": 50, "layers": "7", "stirred": False}


def test_bounds_have_numbers_for_names(cli, api):
    job = api.create(external(bounds=[[0, 1], [0, 1]], constraints=1))
    cli("add", job, "--set", "0=0.5", "--set", "x1=1", "--value", "-2", "--constraint", "-1")
    cli("correct", job, 0, "--set", "1=0.25")
    assert [(row["x"], row["value"], row["constraints"]) for row in api.rows(job)] == [([0.5, 0.25], -2, [-1])]


def test_update_changes_only_what_is_named(cli, api):
    job = api.create(external(name="old", notes="gone", stop={"evaluations": 10, "target": -1}))
    spec = json.loads(cli("update", job, "--name", "new", "--notes", "", "--evaluations", "1e2").stdout)["spec"]
    assert (spec["name"], spec["notes"], spec["stop"]["evaluations"], spec["stop"]["target"]) == ("new", None, 100, -1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["add", "--set", "haet=50"], "'heat'"),
        (["add", "--set", "heat=50"], "no layers"),
        (["add", "--set", "heat"], "NAME=VALUE"),
        (["tell", "--trial", "0", "--metric", "yield=0,5", "--metric", "cost=1"], "separator"),
        (["tell", "absent.csv"], "cannot read absent.csv"),
        (["tell"], "either"),
        (["correct", "0"], "say what to correct"),
        (["update"], "say what to change"),
        (["ask", "--output", "sheet.ods"], ".csv or .xlsx"),
        (["ask", "--output", "absent/sheet.csv"], "absent"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(cli, api, job, words, cause):
    api.ask(job, 1)
    assert cause in cli(words[0], job, *words[1:], code=2).stderr
    assert (api.rows(job), len(api.get(f"/v1/jobs/{job}/trials").json()["items"])) == ([], 1)
    assert not list(Path().iterdir())
