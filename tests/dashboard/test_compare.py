"""Comparing jobs must not show the wrong one as the winner."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.rig import external, until

CHART = "Best values against evaluations"


def ranking(tab, *jobs):
    """The first two cells of each row: the job's name, and what it reached."""
    tab.open(f"jobs/compare?jobs={','.join(jobs)}")
    rows = tab.card("Ranking").locator("tbody tr")
    expect(rows).to_have_count(len(jobs))
    return [[" ".join(cell.split()) for cell in row.get_by_role("cell").all_inner_texts()[:2]] for row in rows.all()]


def test_a_job_with_no_feasible_point_comes_last_however_low_its_value(tab, api):
    def job(name, value, constraint):
        made = api.create(external(1, name=name, constraints=1))
        api.act(made, "tell", results=[{"id": api.ask(made)[0]["id"], "value": value, "constraints": [constraint]}])
        return made

    broken, sound = job("broken", 1, 5), job("sound", 9, -1)
    assert ranking(tab, broken, sound) == [["sound", "Best 9"], ["broken", "No feasible point"]]
    assert [(trace["name"], y) for trace in tab.traces(CHART) for y in trace["y"] if y is not None] == [("sound", 9)]

    api.create(external(name="upwards", direction="maximize"))
    tab.click("Add a job")
    tab.page.get_by_role("button", name="upwards").click()
    expect(tab.page.get_by_text("so they are not ranked")).to_be_visible()
    expect(tab.card("Ranking").get_by_text("Best", exact=True)).to_have_count(0)


def test_under_noise_the_value_to_expect_counts_and_not_the_luckiest(tab, api):
    def job(name, mean, deviation):
        made = api.create(external(name=name, noisy=True, bounds=[[0, 1]]))
        noise = deviation * np.linspace(-1, 1, 12)
        api.act(made, "trials", trials=[{"x": [x], "value": mean + x + each} for x in (0, 0.5, 1) for each in noise])
        return until(
            lambda: (latest := api.job(made))["recommended"] and latest["recommended"]["uncertainty"] and latest
        )

    lucky, steady = job("lucky", 10, 9), job("steady", 3, 0.1)
    assert lucky["best"]["value"] < steady["best"]["value"]
    (first, reached), (second, _) = ranking(tab, lucky["id"], steady["id"])
    assert (first, second, reached.split()[-1]) == ("steady", "lucky", "expected")
    diamonds = [trace["y"][0] for trace in tab.traces(CHART) if "error_y" in trace]
    assert diamonds == pytest.approx([lucky["recommended"]["value"], steady["recommended"]["value"]])


def test_hypervolumes_are_measured_from_one_reference_point(tab, api):
    def job(name, scale, metrics):
        points = [{"x": [x, 0], "metrics": {"cost": scale * x, "gain": scale * (x - 3)}} for x in (1, 2)]
        return api.create(external(name=name, metrics=metrics, algorithm="pareto_swarm", initial=points))

    metrics = [{"name": "cost", "direction": "minimize"}, {"name": "gain", "direction": "maximize"}]
    far, near = job("far", 10, metrics), job("near", 1, metrics[::-1])
    assert api.job(far)["hypervolume"] > api.job(near)["hypervolume"]
    assert ranking(tab, far, near) == [["near", f"Best {20 * 19 + 19}"], ["far", "21"]]
    expect(tab.card("Ranking")).to_contain_text("measured from cost = 21, gain = -21")
    assert [trace["x"] for trace in tab.traces("The fronts of the jobs")] == [[10, 20], [2, 1]]
    expect(tab.card("Convergence")).to_be_hidden()
    expect(tab.open(f"jobs?search={far}").locator(".listing td.best")).to_have_text("Front2 objectives")
