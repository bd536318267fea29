"""Starting an experiment, and reading its results."""

import re

import pytest
from playwright.sync_api import expect

from tests.rig import until


def test_an_experiment_from_the_form_shows_its_curves_and_statistics(tab, api):
    tab.allow("422|404")
    page = tab.open("experiments")
    page.get_by_role("link", name="New experiment").click()
    page.get_by_text("Parameters of edpso").click()
    tab.card("Algorithms").get_by_label("Label").last.fill("<b>mine</b>")
    tab.field("Goal").fill("1000")
    tab.field("Runs").fill("3")
    tab.field("Evaluations").fill("200")
    tab.field("Dimensions").fill("0")
    tab.click("Start experiment")
    expect(tab.field("Dimensions")).to_have_accessible_description(re.compile("1"))
    tab.field("Dimensions").fill("3")
    tab.card("Benchmarks").get_by_label("Label").fill("bumpy")
    for name in ("sphere", "bbob_f1", "rastrigin"):
        tab.field("Benchmark").select_option(name)
    expect(tab.field("Dimensions")).to_have_value("3")
    tab.click("Start experiment")
    experiment = tab.opened("experiments")
    tab.expect_status("Finished")

    results = api.call("GET", f"/v1/experiments/{experiment}")["results"]
    bands = [cell["curve"][line] for cell in results for line in ("lower_quartile", "upper_quartile", "median")]
    chart = "Median best value on bumpy"
    until(lambda: [trace["y"] for trace in tab.traces(chart)] == bands)
    expect(tab.chart(chart).locator(".legendtext")).to_have_text(["pso", "<b>mine</b>"])
    row = tab.card("bumpy").get_by_role("row").nth(2)
    label, runs, median, *_, success, _, _ = row.get_by_role("cell").all_inner_texts()
    assert (label, runs, success) == ("<b>mine</b>", "3", "100%")
    assert float(median) == pytest.approx(results[1]["median"], rel=1e-3)
    expect(tab.card("bumpy")).to_contain_text("Too few runs to show a difference: at least 6 are needed")

    page.get_by_role("link", name="Its runs").click()
    expect(page.locator(".listing tbody tr")).to_have_count(6)
    tab.field("Show runs of experiments").uncheck()
    expect(page.get_by_text("No job matches")).to_be_visible()


def test_an_experiment_with_no_finished_run_is_opened_from_the_list_and_cancelled(tab, api):
    spec = {"name": "endless", "algorithms": ["pso"], "objectives": ["sphere"], "runs": 1, "stop": {"evaluations": 1e8}}
    api.call("POST", "/v1/experiments", json=spec)
    page = tab.open("experiments")
    page.get_by_role("link", name="endless").click()
    expect(tab.card("sphere").get_by_role("row")).to_have_count(2)
    expect(page.get_by_text("The curves appear as runs finish")).to_be_visible()
    tab.click("Cancel")
    tab.expect_status("Cancelled")
