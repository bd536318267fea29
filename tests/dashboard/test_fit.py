"""Fitting a model to data: the form, results by hand, and the view of the fit."""

import io
import math

import pytest
import xlsxwriter
from playwright.sync_api import expect

from tests.dashboard.job_page import choose, correct, fill, submit, trial
from tests.dashboard.tab import expect_fault
from tests.rig import external, until

SPACE = {"a": {"type": "float", "low": 0.1, "high": 5}, "k": {"type": "float", "low": 0.01, "high": 3}}
TIMES = [3, 0, 1, 2, 4, 5, 6, 7]
DATA = [None if t == 4 else 2 * math.exp(-0.5 * t) + 0.01 * (-1) ** t for t in TIMES]


def decay(x):
    return [x["a"] * x.get("b", 1) * math.exp(-x["k"] * t) for t in TIMES]


def fit(evaluations=60, space=SPACE, **metric):
    return external(evaluations, space=space, algorithm="auto", metrics=[{"name": "flow", "match": DATA, **metric}])


def run(api, job):
    while trials := api.ask(job):
        api.act(job, "tell", results=[{"id": each["id"], "metrics": {"flow": decay(each["x"])}} for each in trials])
    return api.call("GET", f"/v1/jobs/{job}/fit")


def series(api, job):
    return api.call("GET", f"/v1/jobs/{job}/evaluations", params={"series": True})["items"][0]["series"]


def take_table(tab, name, content, within=None):
    with tab.page.expect_file_chooser() as chooser:
        (within or tab.page).get_by_role("button", name="Take from a table").last.click()
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})
    return tab.page.get_by_role("dialog", name=f"The columns of {name}")


def workbook(rows):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 1, row)
    return file.getvalue()


def test_the_view_follows_a_running_fit_and_agrees_with_its_report(tab, api):
    job = api.create(fit(at=TIMES, sigma=0.01))
    tab.open(f"jobs/{job}?view=fit")
    expect(tab.card("Parameters")).to_contain_text("There is no result yet")
    report = run(api, job)
    expect(tab.card("Parameters")).to_contain_text(f"From trial {report['evaluation']}.")
    for row, fitted in zip(tab.card("Parameters").locator("tbody tr").all(), report["parameters"], strict=True):
        name, value, error, interval = row.get_by_role("cell").all_inner_texts()
        shown = [float(each) for each in (value, error.split()[0], *interval.split(" to "))]
        wanted = [fitted["value"], fitted["standard_error"], *fitted["interval"]]
        assert (name, shown) == (fitted["name"], pytest.approx(wanted, abs=fitted["standard_error"] / 10))
    expect(tab.card("Correlations").locator(".correlation")).to_have_text(f"{report['correlations'][0][1]:.2f}")

    best = api.job(job)["best"]["series"]["flow"]
    along = sorted(zip(TIMES, DATA, best, report["residuals"]["flow"], strict=True))
    until(lambda: tab.traces("The data and the best curve of flow")[1]["y"] == [each[2] for each in along])
    observed = [each for each in along if each[1] is not None]
    data = tab.traces("The data and the best curve of flow")[0]
    assert list(zip(data["x"], data["y"], strict=True)) == [each[:2] for each in observed]
    until(lambda: tab.traces("The residuals of flow")[0]["y"] == [each[3] for each in observed])

    tab.view("Overview")
    assert tab.curve()["y"][-1] == api.job(job)["best"]["value"]
    tab.view("Analysis")
    expect(tab.card("Importances")).to_contain_text("changes of sum of squares")


def test_what_is_not_determined_is_said_and_fits_to_other_data_are_not_ranked(tab, api):
    job, other = api.create(fit(space=SPACE | {"b": SPACE["a"]})), api.create(fit(3, sigma=100))
    report, _ = run(api, job), run(api, other)
    page = tab.open(f"jobs/{job}")
    remarks = tab.card("Parameters").locator("tbody td:first-child")
    expect(remarks).to_have_text(["a Not determined", "b Not determined", "k"])
    expect(page.get_by_text(report["warnings"][0])).to_be_visible()
    expect(tab.card("Correlations")).to_be_hidden()
    expect(tab.open(f"jobs/compare?jobs={job},{other}").get_by_text("fitted to different data")).to_be_visible()
    expect(tab.card("Ranking").get_by_text("Best", exact=True)).to_have_count(0)


def test_the_form_takes_its_data_from_a_csv_file_and_from_a_workbook(tab, api):
    page = tab.open("jobs/new?by=hand")
    tab.field("Metric").fill("flow")
    tab.field("Aim").select_option("match data")
    text = "Pump 7\r\nZeit;Fehler;Flow;Bemerkung\r\ns;;l/min;\r\n0;0,1;3,1;\r\n1;0,2;;trüb\r\n2;0;1,900;\r\n"
    columns = take_table(tab, "pump.csv", text.encode("cp1252"))
    expect(columns).to_contain_text("Rows 4 to 6. 3 numbers, 1 missing: 3.1, n/a, 1.9")
    columns.get_by_label("Standard error").select_option("Fehler")
    tab.click("Take these columns")

    tab.click("Add a metric")
    tab.field("Aim").last.select_option("match data")
    columns = take_table(
        tab, "tank.xlsx", workbook([["Tank"], ["t", "twice", "level (m)"], [0, "=2*D3", 0.5], [9, 1, 0.6]])
    )
    columns.get_by_label("Observations").select_option("twice")
    expect_fault(columns.get_by_label("Observations"), "Cell C3.*open the workbook and save it")
    columns.get_by_label("Observations").select_option("level (m)")
    tab.click("Take these columns")
    tab.field("Standard error").last.fill("0,05")
    tab.field("Wild observations count for less").last.check()
    page.reload()
    tab.click("Create job")
    expect_fault(tab.field("Standard error").first, "Entry 3: .*above 0")
    tab.field("Standard error").first.fill("0.1 0.2 0.3")
    tab.click("Create job")

    spec = api.job(tab.opened("jobs"))["spec"]
    assert [[each[field] for field in ("name", "match", "sigma", "at", "robust")] for each in spec["metrics"]] == [
        ["flow", [3.1, None, 1.9], [0.1, 0.2, 0.3], [0, 1, 2], False],
        ["level", [0.5, 0.6], 0.05, [0, 9], True],
    ]
    page.get_by_role("link", name="Duplicate").click()
    tab.click("Create job")
    assert api.job(tab.opened("jobs"))["spec"] == spec


def test_a_series_is_told_and_corrected_by_hand(tab, api):
    tab.allow("412")
    metrics = [{"name": "flow", "match": [3, 2, 1]}, {"name": "level", "match": [5, None]}]
    job = api.create(external(space=SPACE, metrics=metrics))
    api.ask(job)
    page = tab.open(f"jobs/{job}")
    card = trial(tab, 0)
    card.get_by_label("flow").fill("3,5\n2")
    tab.click("Save result")
    expect_fault(card.get_by_label("flow"), "Has 2 numbers, and needs 3")
    expect_fault(card.get_by_label("level"), "Enter the numbers")
    take_table(tab, "run.csv", b"t,Flow\n0,3.5\n1,2\n2,1\n", card)
    tab.click("Take these columns")
    card.get_by_label("level").fill("5, n/a")
    page.reload()
    tab.click("Save result")
    tab.click("Correct trial 0")
    assert series(api, job) == {"flow": [3.5, 2, 1], "level": [5, None]}

    expect(tab.field("flow")).to_have_value("3.5, 2, 1")
    fill(tab, flow="3.5, 2.5, 1")
    correct(api, job, 0, metrics={"flow": [3.5, 2, 0], "level": [6, None]})
    tab.click("Save")
    choose(tab, "flow", "Mine")
    tab.click("Save my choice")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert series(api, job) == {"flow": [3.5, 2.5, 1], "level": [6, None]}
    tab.click("Correct trial 0")
    expect(page.get_by_role("group", name="Earlier versions")).to_contain_text("[1] 2, [2] 0")
    submit(tab, "Not now")
