"""One job's page."""

import csv
import json
import re
from itertools import accumulate

from playwright.sync_api import expect

from tests.rig import benchmark, external, sphere, until

CURVE = "Best value against evaluations"


def test_a_job_from_the_form_grows_its_curve_and_is_cancelled_and_resumed(tab, api):
    page = tab.open("jobs")
    page.get_by_role("link", name="New job", exact=True).click()
    tab.field("Algorithm").select_option("pso")
    tab.field("Evaluations").fill("100,000,000")
    tab.field("Keep every point").uncheck()
    tab.click("Create job")
    job = tab.opened("jobs")

    first = until(lambda: tab.curve()["x"])[-1]  # the trace may arrive before the first best
    until(lambda: tab.curve()["x"][-1] > first)
    tab.click("Cancel")
    tab.expect_status("Cancelled")
    stopped_at = api.wait(job, "cancelled")["evaluations"]
    until(lambda: tab.curve()["x"][-1] == stopped_at)
    assert len(tab.curve()["x"]) <= 502

    tab.allow("422")
    tab.click("Resume")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Evaluations").fill("1")
    dialog.get_by_role("button", name="Resume").click()
    expect(dialog.get_by_label("Evaluations")).to_have_accessible_description(re.compile("Must be above"))
    dialog.get_by_label("Evaluations").fill(str(stopped_at + 400))
    dialog.get_by_role("button", name="Resume").click()
    tab.expect_status("Finished")
    assert api.job(job)["evaluations"] == stopped_at + 400


def test_the_page_agrees_with_the_api_and_its_exports(tab, api):
    job = api.create(benchmark(300, trace="evaluations"))
    best, trace, rows = api.wait(job)["best"], api.rows(job, "trace"), api.rows(job)
    page = tab.open(f"jobs/{job}")

    assert tab.curve()["y"] == list(accumulate((row["value"] for row in rows), min))
    assert json.loads(tab.clipboard("Copy as JSON")) == best["x"]
    points, marked = tab.traces("Value against x3")
    assert sorted(zip(points["x"], points["y"], strict=True)) == sorted((row["x"][3], row["value"]) for row in rows)
    assert (marked["x"], marked["y"]) == ([best["x"][3]], [best["value"]])
    expect(tab.card("Parallel coordinates").locator("path")).to_have_count(300)
    tab.view("Details")
    assert tab.traces("Inertia by generation")[0]["y"] == [row["inertia"] for row in trace]

    page.get_by_text("Export").click()
    with page.expect_download() as download:
        tab.click("Evaluations as CSV")
    exported = csv.DictReader(download.value.path().read_text().splitlines())
    assert [float(row["value"]) for row in exported] == [row["value"] for row in rows]


def test_the_scale_is_logarithmic_where_the_values_allow(tab, api):
    for offset, scale in ((0, "log"), (-1, "linear")):
        job = api.create(external(200))
        api.drive(job, lambda x, offset=offset: sphere(x) + offset)
        tab.open(f"jobs/{job}")
        until(lambda job=job: tab.curve()["y"][-1] == api.job(job)["best"]["value"])
        assert tab.chart(CURVE).evaluate("chart => chart.layout.yaxis.type") == scale
        expect(tab.field("Log values")).to_be_enabled(enabled=scale == "log")


def test_the_swarm_shows_the_generation_on_the_slider(tab, api):
    job = api.create(external(45, initial=[{"x": [1, 1]}]))
    last, rows = api.drive(job)["generation"], api.rows(job)
    page = tab.open(f"jobs/{job}")

    def expect_generation(number):
        wanted = [row["x"][0] for row in rows if row["generation"] == number]
        assert wanted
        until(lambda: tab.traces("The swarm in one generation")[1]["x"] == wanted)

    expect_generation(1)
    expect(tab.card("Swarm").locator(".legend")).to_contain_text("This generation")
    tab.field("Generation").focus()
    page.keyboard.press("ArrowRight")
    expect_generation(2)
    tab.click("Play")
    expect_generation(last)


def test_dragging_along_an_axis_selects_points(tab, api):
    job = api.create(external(60, bounds=[[-5, 5]] * 3))
    api.drive(job)
    page = tab.open(f"jobs/{job}")
    tab.chart("Value against x2")
    axis = page.locator(".parallel line").first
    tab.card("Parallel coordinates").scroll_into_view_if_needed()
    box = axis.evaluate("line => line.getBoundingClientRect().toJSON()")
    page.mouse.move(box["x"], box["y"] - 5)
    page.mouse.down()
    page.mouse.move(box["x"], box["y"] + box["height"] / 2)
    page.mouse.up()

    upper = sorted(row["x"][0] for row in api.rows(job) if row["x"][0] >= 0)
    assert 0 < len(upper) < 60
    until(lambda: sorted(tab.traces("Value against x0")[0]["x"]) == upper)
    tab.click("Clear selection")
    until(lambda: len(tab.traces("Value against x0")[0]["x"]) == 60)


def test_a_benchmark_without_points_offers_to_run_again_with_them(tab, api):
    first = api.wait(api.create(benchmark(60, algorithm="auto")))
    tab.open(f"jobs/{first['id']}?view=details")
    parts = tab.chart("Part by generation").evaluate("chart => chart.layout.yaxis.ticktext")
    assert set(parts) == {row["part"] for row in api.rows(first["id"], "trace")}
    tab.view("Overview")
    tab.click("Run it again, keeping every point")
    expect(tab.card("Parallel coordinates")).to_be_visible()
    assert api.wait(tab.opened("jobs"))["best"] == first["best"]


def test_a_failed_job_gives_its_cause(tab, api, callback):
    job = api.create(callback(lambda request: (400, {})).spec())
    cause = api.wait(job, "failed")["error"]
    page = tab.open(f"jobs/{job}")
    expect(page.get_by_role("alert")).to_contain_text(cause, ignore_case=True)


def test_a_running_job_is_deleted_after_a_question(tab, api):
    job = api.create(external())
    page = tab.open(f"jobs/{job}")
    tab.view("Details")
    expect(tab.card("Ask and tell from code")).to_contain_text(f"/v1/jobs/{job}/ask")
    tab.click("Delete")
    tab.click("Delete the job")
    expect(page.get_by_role("heading", name="Jobs", exact=True)).to_be_visible()
    expect(page.get_by_role("main")).to_be_focused()
    assert api.get(f"/v1/jobs/{job}").status_code == 404

    tab.allow("404")
    page.go_back()
    expect(page.get_by_role("heading", name="Not found")).to_be_visible()
