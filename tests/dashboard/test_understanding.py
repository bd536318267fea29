"""The table of trials, the timeline, the analysis of a job, and several jobs on one chart."""

import json
import random
import re

import pytest
from playwright.sync_api import expect

from tests.rig import benchmark, external, sphere, until


def expect_listed(tab, rows):
    expect(tab.card("Results").locator("tbody th span")).to_have_text([str(row["id"]) for row in rows])


def test_the_table_sorts_filters_and_pages_and_the_timeline_has_every_trial(tab, api):
    job = api.create(external(40))
    for _ in range(3):
        api.tell(job, api.ask(job, 10), lambda x: None if x[1] > 3 else sphere(x))
    (out,) = api.ask(job)
    rows = api.rows(job)
    good, failed = [row for row in rows if not row["error"]], [row for row in rows if row["error"]]
    assert failed
    tab.open(f"jobs/{job}?view=trials")
    expect_listed(tab, rows[::-1][:25])
    tab.click("Next")
    expect_listed(tab, rows[::-1][25:])
    tab.click("value")
    expect_listed(tab, (sorted(good, key=lambda row: row["value"]) + failed)[:25])
    tab.click("value")
    tab.field("Filter the trials").fill("x0 > 0, VALUE <= 12,5")
    chosen = [row for row in good if row["x"][0] > 0 and row["value"] <= 12.5]
    assert chosen
    expect_listed(tab, sorted(chosen, key=lambda row: -row["value"]))
    tab.field("Filter the trials").fill("")
    tab.field("State").select_option("Failed")
    expect_listed(tab, failed)

    def bars():
        return {trace["name"]: trace["y"][::3] for trace in tab.traces("Timeline of trials")}

    wanted = {"Done": good, "Failed": failed, "Waiting": [out]}
    until(lambda: bars() == {name: [row["id"] for row in some] for name, some in wanted.items()})


def test_a_long_job_is_read_in_part_until_all_of_it_is_asked_for(tab, api):
    job = api.create(benchmark(12_000, algorithm={"name": "pso", "population": 200}, trace="evaluations"))
    api.wait(job)
    tab.open(f"jobs/{job}?view=trials")
    expect(tab.card("Results")).to_contain_text("the latest 2,000 results")
    tab.click("value")
    tab.field("Filter the trials").fill("x0 < 0")
    tab.click("Look through all")
    matches = sorted((row for row in api.rows(job) if row["x"][0] < 0), key=lambda row: row["value"])
    expect(tab.card("Results")).to_contain_text(f"{len(matches):,} of all 12,000 match")
    expect_listed(tab, matches[:25])


def test_the_analysis_waits_for_enough_results_and_then_agrees_with_the_api(tab, api):
    space = {
        "idle": {"type": "float", "low": 0, "high": 1},
        "<b>kind</b>": {"type": "categorical", "choices": ["a", [64, 64]]},
        "main": {"type": "float", "low": 0.01, "high": 1, "log": True},
    }
    job = api.create(external(40, space=space))
    tab.open(f"jobs/{job}?view=analysis")
    for title in ("Importances", "Contour", "Slices of the model"):
        expect(tab.card(title)).to_contain_text("too few results")

    api.drive(job, lambda x: 10 * x["main"] ** 0.3 + 2 * (x["<b>kind</b>"] == "a"))
    expect(tab.card("Importances")).to_contain_text("from 40 results")
    expect(tab.card("Importances").get_by_role("rowheader")).to_have_text(["main", "<b>kind</b>", "idle"])
    slices = {each["parameter"]: each for each in api.call("GET", f"/v1/jobs/{job}/slices")["items"]}
    until(lambda: tab.traces("The model along main")[-1]["y"] == pytest.approx(slices["main"]["mean"]))
    expect(tab.chart("The model along <b>kind</b>").locator(".xtick")).to_have_text(["a", "[64,64]"])

    expect(tab.field("Across").locator(":checked")).to_have_text("main")
    tab.field("Up").select_option("idle")
    contour = api.call("GET", f"/v1/jobs/{job}/contour", params={"x": "main", "y": "idle"})
    wanted = [contour["y"], pytest.approx(contour["mean"][0])]
    until(lambda: [(drawn := tab.traces("The model over two parameters")[0])["y"], drawn["z"][0]] == wanted)


def test_a_constraint_binds_if_the_best_sits_on_it_or_it_rules_out_a_better_result(tab, api):
    limits = {"touched": {"max": 5}, "barring": {"min": 0}, "slack": {"max": 100}}
    metrics = [{"name": "cost", "direction": "minimize"}, *({"name": name, **limit} for name, limit in limits.items())]
    job = api.create(external(metrics=metrics))
    table = [(3, 5, 4, 10), (1, 2, -1, 20), (9, 1, 8, 200), (8, 0, 2, 30)]
    results = [
        {"id": trial["id"], "metrics": dict(zip(["cost", *limits], row, strict=True))}
        for trial, row in zip(api.ask(job, 4), table, strict=True)
    ]
    api.act(job, "tell", results=results)
    tab.open(f"jobs/{job}?view=analysis")
    expect(tab.card("Constraints").get_by_role("cell")).to_have_text(
        [
            *("barring", "Binds", "at least 0", "4", "75%", "1"),
            *("touched", "Binds", "at most 5", "5", "100%", "0"),
            *("slack", "Has room", "at most 100", "10", "75%", "0"),
        ]
    )


def test_numbered_parameters_and_constraints_are_analysed_too(tab, api):
    job = api.create(external(20, constraints=1))
    for _ in range(2):
        results = [{"id": t["id"], "value": t["x"][0], "constraints": [t["x"][1] + 9]} for t in api.ask(job, 10)]
        api.act(job, "tell", results=results)
    page = tab.open(f"jobs/{job}?view=analysis")
    expect(page.get_by_text("constraint 0 (at most 0) has never been met")).to_be_visible()
    order = tab.card("Importances").get_by_role("rowheader")
    expect(order).to_have_text(["x0", "x1"])
    tab.field("Metric").select_option("constraint 0")
    expect(order).to_have_text(["x1", "x0"])
    expect(tab.chart("The model over two parameters").locator(".xtitle")).to_have_text("x1")


def test_a_noisy_job_leads_with_the_recommended_point(tab, api):
    noise = random.Random(1)
    metrics = [{"name": "loss", "direction": "minimize"}, {"name": "heat", "max": 100}]
    job = api.create(external(40, noisy=True, metrics=metrics))
    while trials := api.ask(job, 10):
        measured = [{"loss": sphere(t["x"]) / 10 + noise.gauss(0, 1), "heat": noise.gauss(50, 1)} for t in trials]
        api.act(job, "tell", results=[{"id": t["id"], "metrics": m} for t, m in zip(trials, measured, strict=True)])
    ended = api.wait(job)
    tab.open(f"jobs/{job}")
    advice = tab.card("Best point").get_by_text("Expect").inner_text()
    shown = [float(number) for number in re.match(r"Expect (\S+) ± (\S+) here", advice).groups()]
    value, uncertainty = ended["recommended"]["value"], ended["recommended"]["uncertainty"]
    assert shown == pytest.approx([value, uncertainty], abs=uncertainty / 10)
    heat = tab.card("Best point").get_by_role("row", name="heat").get_by_role("cell").first.inner_text()
    assert float(heat) == pytest.approx(ended["recommended"]["metrics"]["heat"], rel=1e-5)
    assert json.loads(tab.clipboard("Copy as JSON")) == ended["recommended"]["x"]
    tab.field("Best observed").check()
    expect(tab.card("Best point")).to_contain_text(f"Trial {ended['best']['evaluation']}")


def test_jobs_ticked_in_the_list_share_a_chart(tab, api):
    names = ["<b>first</b> of two", "second of two"]
    jobs = [api.create(external(20, name=name, seed=seed)) for seed, name in enumerate(names)]
    bests = [api.drive(job)["best"]["value"] for job in jobs]
    page = tab.open("jobs")
    for name in names:
        tab.field(f"Compare {name}").check()
    page.get_by_role("link", name="Compare 2 jobs").click()
    chart = "Best values against evaluations"
    expect(tab.chart(chart).locator(".legendtext")).to_have_text(names)
    assert [trace["y"][-1] for trace in tab.traces(chart)] == bests

    tab.allow("404")
    api.delete(f"/v1/jobs/{jobs[0]}")
    page.reload()
    expect(page.get_by_text("Not every job was found")).to_be_visible()
    assert [trace["y"][-1] for trace in tab.traces(chart)] == bests[1:]
