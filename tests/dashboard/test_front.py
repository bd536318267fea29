"""The front of a job with several objectives."""

import json
import math

from playwright.sync_api import expect

from tests.dashboard.job_page import click_marker
from tests.rig import benchmark, external, until

FRONT = "The front"


def create(api, metrics):
    return api.create(external(60, algorithm="auto", parallelism=30, bounds=[[0, 1]] * 2, metrics=metrics))


def add(api, job, names, table):
    """Results of the test's own choosing, so that it knows the front."""
    known = len(api.rows(job))
    trials = [
        {"x": [(known + index) / 100, 0.5], "metrics": dict(zip(names, row, strict=True))}
        for index, row in enumerate(table)
    ]
    return api.act(job, "trials", trials=trials)["ids"]


def drawn(tab):
    traces = [trace for trace in tab.traces(FRONT) if "name" in trace]
    return {trace["name"]: sorted(zip(trace["x"], trace["y"], strict=True)) for trace in traces}


def test_two_objectives_live_with_dominated_and_infeasible_points_apart(tab, api):
    metrics = [
        {"name": "<b>cost</b>", "direction": "minimize"},
        {"name": "strength", "direction": "maximize"},
        {"name": "stress", "max": 10},
    ]
    job, names = create(api, metrics), [metric["name"] for metric in metrics]
    tab.open(f"jobs/{job}?view=overview")
    expect(tab.card("Front")).to_contain_text("There is no result yet")
    ids = add(api, job, names, [(1, 2, 0), (3, 6, 0), (5, 7, 0), (4, 3, 0), (2, 9, 11), (None, 1, 0)])
    wanted = {"On the front": [(1, 2), (3, 6), (5, 7)], "Dominated": [(4, 3)], "Infeasible": [(2, 9)]}
    until(lambda: drawn(tab) == wanted)
    expect(tab.chart(FRONT).locator(".xtitle")).to_have_text("<b>cost</b> (minimize)")
    expect(tab.card("Chosen point")).to_contain_text(f"Trial {api.job(job)['best']['evaluation']}, the balanced point")

    click_marker(tab, "On the front", 2)
    expect(tab.card("Chosen point")).to_contain_text(f"Trial {ids[2]}, on the front")
    assert json.loads(tab.clipboard("Copy as JSON")) == [0.02, 0.5]

    api.call(
        "PATCH", f"/v1/jobs/{job}/evaluations/{ids[3]}", json={"metrics": dict(zip(names, (4, 8, 0), strict=True))}
    )
    until(lambda: drawn(tab) == wanted | {"On the front": [(1, 2), (3, 6), (4, 8)], "Dominated": [(5, 7)]})
    expect(tab.card("Chosen point")).to_contain_text(f"Trial {ids[2]}, dominated")
    until(lambda: tab.traces("Hypervolume against evaluations")[0]["y"][-1] == api.job(job)["hypervolume"])
    tab.view("Trials")
    marked = tab.card("Results").get_by_role("row").filter(has_text="On the front").locator("th span")
    expect(marked).to_have_text([str(ids[index]) for index in (3, 1, 0)])


def test_three_objectives_are_a_cube_that_turns_or_any_pair(tab, api):
    job = create(api, [{"name": name, "direction": "minimize"} for name in "abc"])
    ids = add(api, job, "abc", [(1, 5, 9), (5, 9, 1), (9, 1, 5), (6, 9, 2)])
    tab.open(f"jobs/{job}?view=overview")
    before = drawn(tab)
    assert {kind: len(points) for kind, points in before.items()} == {"On the front": 3, "Dominated": 1}
    click_marker(tab, "Dominated", 0)
    expect(tab.card("Chosen point")).to_contain_text(f"Trial {ids[3]}, dominated")

    tab.field("Turn").fill("150")
    until(lambda: math.dist(drawn(tab)["Dominated"][0], before["Dominated"][0]) > 0.1)
    tab.field("Pairs").check()
    tab.field("Up").select_option("c")
    until(lambda: drawn(tab)["On the front"] == [(1, 9), (5, 1), (9, 5)])


def test_many_objectives_are_lines_that_the_pointer_or_the_keyboard_picks(tab, api):
    job = create(api, [{"name": name, "direction": "minimize"} for name in "abcde"])
    ids = add(api, job, "abcde", [(1, 1, 9, 9, 9), (5, 5, 5, 5, 5), (9, 9, 1, 1, 1), (7, 7, 7, 7, 7)])
    page = tab.open(f"jobs/{job}?view=overview")
    lines = page.get_by_role("img", name="The front, as a line for each point")
    expect(lines.locator("path.front, path.best")).to_have_count(3)
    expect(lines.locator("path.dominated")).to_have_count(1)
    lines.scroll_into_view_if_needed()
    box = lines.locator("path.dominated").evaluate("line => line.getBoundingClientRect().toJSON()")
    page.mouse.click(box["x"] + box["width"] / 8, box["y"] + box["height"] / 2)
    expect(tab.card("Chosen point")).to_contain_text(f"Trial {ids[3]}, dominated")
    tab.click("Next")
    expect(tab.card("Chosen point")).to_contain_text(f"Trial {ids[1]}, ")


def test_a_hypervolume_of_zero_is_explained(tab, api):
    job = api.create(benchmark(20, objective={"type": "benchmark", "name": "zdt1"}, algorithm="pareto_swarm"))
    assert api.wait(job)["hypervolume"] == 0
    page = tab.open(f"jobs/{job}")
    expect(page.locator(".tile").first).to_contain_text("beats the reference point")


def test_a_benchmark_with_several_objectives_is_shown_and_compared_by_hypervolume(tab, api):
    tab.open("jobs/new")
    tab.field("Benchmark").last.select_option("zdt1")
    tab.field("Algorithm").select_option("pareto_swarm")
    tab.field("Evaluations").fill("600")
    tab.click("Create job")
    job = api.wait(tab.opened("jobs"))["id"]
    front = api.call("GET", f"/v1/jobs/{job}/front", params={"points": 400})["items"]
    until(lambda: set(drawn(tab)["On the front"]) >= {(row["metrics"]["f1"], row["metrics"]["f2"]) for row in front})
    until(lambda: len(tab.traces("Value against x0")[0]["x"]) >= 400)

    spec = {"algorithms": ["pareto_swarm"], "objectives": ["zdt1"], "runs": 1, "stop": {"evaluations": 600}}
    experiment = api.call("POST", "/v1/experiments", json=spec)["id"]
    tab.open(f"experiments/{experiment}")
    tab.expect_status("Finished")
    (cell,) = api.call("GET", f"/v1/experiments/{experiment}")["results"]
    until(lambda: tab.traces("Median hypervolume on zdt1")[2]["y"] == cell["curve"]["median"])
    expect(tab.card("zdt1")).to_contain_text("higher is better")
