"""Values, spaces and text that have broken other optimizers' dashboards."""

import json
import math
import sys

from playwright.sync_api import expect

from tests.rig import benchmark, external, sphere, until

MARKUP = ["<script>alert(1)</script>", '<a href="/healthz">x</a>', "<b>a</b>", "=1+1", "a; b", "&amp;", "%{x}"]


def test_a_job_whose_first_results_all_fail_is_shown_and_then_recovers(tab, api):
    job = api.create(external(20))
    failures = [{"value": math.nan}, {"value": math.inf}, {"error": "<b>diverged</b>"}]
    api.act(job, "tell", results=[{"id": trial["id"], **failures[trial["id"] % 3]} for trial in api.ask(job, 10)])
    tab.open(f"jobs/{job}?view=overview")
    expect(tab.card("Best point")).to_contain_text("No evaluation has succeeded yet")
    expect(tab.card("Failed evaluations")).to_contain_text("<b>diverged</b>")

    best = api.drive(job)["best"]
    until(lambda: tab.curve()["y"][-1] == best["value"])
    assert tab.curve()["y"][:10] == [None] * 10
    until(lambda: len(tab.traces("Value against x0")[0]["x"]) == 10)


def test_a_constant_objective_on_a_fixed_parameter(tab, api):
    job = api.create(external(20, bounds=[[2, 2], [0, 1]]))
    api.drive(job, lambda x: 0)
    tab.open(f"jobs/{job}")
    assert tab.curve()["y"] == [0] * api.job(job)["evaluations"]
    expect(tab.chart("Value against x0").locator(".point")).to_have_count(api.job(job)["evaluations"] + 1)
    assert set(tab.traces("Value against x0")[0]["x"]) == {2}


def test_the_largest_values_in_one_dimension(tab, api):
    job = api.create(external(30, bounds=[[-5, 5]]))
    best = api.drive(job, lambda x: sys.float_info.max if x[0] > 0 else sphere(x) - 1)["best"]
    tab.open(f"jobs/{job}")
    assert tab.curve()["y"][-1] == best["value"]
    low, high = tab.chart("Best value against evaluations").evaluate("chart => chart.layout.yaxis.range")
    assert -1000 < low <= best["value"] <= high < 1000  # the mean does not flatten the curve
    expect(tab.chart("Value against x0").locator(".point")).to_have_count(31)


def test_maximizing_keeps_the_sign_and_infeasible_points_are_marked(tab, api):
    job = api.create(external(20, direction="maximize", constraints=1))

    def tell(violation):
        results = [
            {"id": trial["id"], "value": 1e12 - sphere(trial["x"]), "constraints": [violation]}
            for trial in api.ask(job, 10)
        ]
        return api.act(job, "tell", results=results)["best"]

    tell(1e-3)
    tab.open(f"jobs/{job}?view=overview")
    expect(tab.card("Best point")).to_contain_text("None is feasible yet")
    best = tell(-1)
    until(lambda: tab.curve()["y"][-1] == best["value"])
    expect(tab.card("Best point")).not_to_contain_text("None is feasible")

    tab.field("Points shown").select_option("Best half")
    better_half = sorted(row["value"] for row in api.rows(job)[10:])[5:]
    until(lambda: tab.traces("Value against x0")[0]["y"] == better_half)


def test_a_thousand_dimensions_are_shown_a_few_at_a_time(tab, api):
    objective = {"type": "benchmark", "name": "sphere", "dimensions": 1000}
    job = api.wait(api.create(benchmark(20, objective=objective, trace="evaluations")))
    tab.open(f"jobs/{job['id']}")
    assert json.loads(tab.clipboard("Copy as JSON")) == job["best"]["x"]
    tab.field("Parameters shown").select_option("Parameters 997–1000 of 1,000")
    tab.card("Value against each parameter").scroll_into_view_if_needed()
    until(lambda: tab.traces("Value against x999")[1]["x"] == [job["best"]["x"][999]])


def test_an_exhausted_space_has_no_resume_and_its_best_point_is_copied_exactly(tab, api):
    space = {"id": {"type": "categorical", "choices": [None, 2**62 + 1]}, "n": {"type": "int", "low": 0, "high": 2}}
    job = api.create(external(100, space=space))
    api.drive(job, lambda x: x["n"] if x["id"] else 9)
    page = tab.open(f"jobs/{job}")
    expect(page.get_by_text("every point is tried")).to_be_visible()
    expect(page.get_by_role("button", name="Resume")).to_have_count(0)
    assert tab.clipboard("Copy as JSON") == f'{{"id":{2**62 + 1},"n":0}}'
    assert sorted(tab.traces("Value against id")[0]["x"]) == [0, 0, 0, 1, 1, 1]


def test_users_text_stays_text(tab, api):
    name, label = "<img src=x onerror=alert(1)>", "<i>kind</i>"
    space = {label: {"type": "categorical", "choices": MARKUP}, "__proto__": {"type": "float", "low": 0, "high": 1}}
    job = api.create(external(30, name=name, space=space))
    api.drive(job, lambda x: x["__proto__"] + (x[label] != MARKUP[1]))
    best = api.job(job)["best"]["x"][label]
    page = tab.open("jobs")
    page.get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(name)
    expect(tab.card("Best point").get_by_role("cell").first).to_have_text(best)
    expect(tab.chart("The swarm in one generation").locator(".xtitle")).to_have_text(label)

    chart = tab.chart(f"Value against {label}")
    expect(chart.locator(".xtick")).to_have_text([text if len(text) <= 12 else f"{text[:11]}…" for text in MARKUP])
    chart.evaluate("chart => Plotly.Fx.hover(chart, [{curveNumber: 1, pointNumber: 0}])")
    expect(chart.locator(".hovertext")).to_contain_text(f"{label} = {best}")
    expect(page.locator("main :is(img, script, b, svg a)")).to_have_count(0)
