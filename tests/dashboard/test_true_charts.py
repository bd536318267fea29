"""Charts that agree with the table, also where a sample or the trace alone would mislead."""

import random

from playwright.sync_api import expect

from tests.dashboard.job_page import METRICS, SPACE, click_marker
from tests.rig import external, sphere, until

CURVE = "Best value against evaluations"
SWARM = {"name": "pso", "population": 100}


def improvements(rows):
    """(position in the table, value) of each feasible result that beats all before it."""
    found = []
    for row in rows:
        if row["feasible"] and (not found or row["value"] < found[-1][1]):
            found.append((row["id"] + 1, row["value"]))
    return found


def expect_true_curve(tab, rows):
    curve = tab.curve()
    corners = {}
    for position, value in zip(curve["x"], curve["y"], strict=True):
        corners.setdefault(value, position)
    assert [(position, value) for value, position in corners.items() if value is not None] == improvements(rows)
    assert curve["x"][-1] == len(rows)
    for trace in tab.traces(CURVE):
        if trace["name"] in ("Result", "Added", "Infeasible"):
            assert trace["y"] == [rows[position - 1]["value"] for position in trace["x"]]


def test_the_curve_of_a_job_that_starts_from_another_agrees_with_its_table(tab, api):
    for size in (20, 500):  # the second is sampled
        earlier = api.create(external(size, algorithm=SWARM))
        api.drive(earlier, lambda x: sphere(x) + 1)
        job = api.create(external(100, algorithm=SWARM, initial_from=[earlier]))
        api.drive(job)
        tab.open(f"jobs/{job}")
        rows = api.rows(job)
        expect_true_curve(tab, rows)
        wanted = [row["x"][0] for row in rows if row["generation"] == 1 and not row["added"]]
        until(lambda wanted=wanted: tab.traces("The swarm in one generation")[1]["x"] == wanted)


def test_the_curve_of_a_long_constrained_job_counts_only_feasible_results_and_rare_failures_show(tab, api):
    job = api.create(external(900, algorithm=SWARM, constraints=1))
    failing = {1, 452, 790}  # between the rows of the sample

    def result_of(id, x):
        if id in failing:
            return {"id": id, "error": "diverged"}
        return {"id": id, "value": sphere(x) + 10 * (id > 300), "constraints": [-1 if id > 300 and id % 7 == 0 else 1]}

    while trials := api.ask(job, 100):
        api.act(job, "tell", results=[result_of(each["id"], each["x"]) for each in trials])
    sampled = api.call("GET", f"/v1/jobs/{job}/evaluations", params={"points": 400})["items"]
    assert not failing & {row["id"] for row in sampled}
    tab.open(f"jobs/{job}")
    expect_true_curve(tab, api.rows(job))
    (crosses,) = [trace["x"] for trace in tab.traces(CURVE) if trace["name"] == "Failed"]
    assert crosses == sorted(id + 1 for id in failing)
    expect(tab.card("Failed evaluations")).to_contain_text("3 in all")
    expect(tab.card("Failed evaluations")).to_contain_text("diverged")


def test_a_click_on_a_point_of_the_front_opens_it_and_not_one_behind_it(tab, api):
    metrics = [{"name": name, "direction": "minimize"} for name in "ab"]
    job = api.create(external(algorithm="auto", bounds=[[0, 100]], metrics=metrics))
    front = [(a, 10 - a) for a in (0, 2, 4, 4.04, 6, 10)]  # two of them overlap too
    points = front + [(a + 0.01, b + 0.01) for a, b in front]
    api.act(job, "trials", trials=[{"x": [id], "metrics": {"a": a, "b": b}} for id, (a, b) in enumerate(points)])
    tab.open(f"jobs/{job}?view=overview")
    for id in range(len(front)):
        click_marker(tab, "On the front", id)
        expect(tab.card("Chosen point")).to_contain_text(f"Trial {id},")


def test_a_constraint_with_wild_values_far_from_the_best_has_room(tab, api):
    metrics = [{"name": "cost", "direction": "minimize"}, {"name": "stress", "max": 250}]
    job = api.create(external(bounds=[[0.5, 10]], metrics=metrics))
    trials = [{"x": [t], "metrics": {"cost": (t - 8) ** 2, "stress": 20000 / t**3}} for t in (0.5, 1, 3, 5, 7, 8, 10)]
    api.act(job, "trials", trials=trials)
    tab.open(f"jobs/{job}?view=analysis")
    expect(tab.card("Constraints").get_by_role("cell").nth(1)).to_have_text("Has room")


def test_a_slice_of_a_parameter_that_the_best_point_does_not_use_names_its_own_point(tab, api):
    job = api.create(external(space=SPACE, metrics=METRICS))
    numbers = random.Random(1)
    xs = [{"heat": heat, "catalyst": "none"} for heat in range(20, 91, 10)]
    xs += [{"heat": heat, "catalyst": "Pd", "loading": numbers.randint(1, 5)} for heat in range(25, 86, 5)]
    trials = [{"x": x, "metrics": {"yield": x["heat"] - 3 * x.get("loading", 0), "impurity": 1}} for x in xs]
    api.act(job, "trials", trials=trials)
    through = max((each for each in trials if "loading" in each["x"]), key=lambda each: each["metrics"]["yield"])["x"]
    tab.open(f"jobs/{job}?view=analysis")
    slices = tab.card("Slices of the model")
    expect(slices).to_contain_text("loading is not used in the best point")
    expect(slices).to_contain_text(f"heat = {through['heat']}.0, catalyst = Pd")
    assert tab.traces("The model along loading *")[0]["x"] == [through["loading"]] * 2

    tab.field("Across").select_option("heat")
    tab.field("Up").select_option("loading")
    expect(tab.card("Contour")).to_contain_text("drawn through another result, with catalyst = Pd")
    expect(tab.card("Contour")).not_to_contain_text("as in the best point")


def test_stopped_trials_are_marked_in_the_table_the_charts_and_their_learning_curves(tab, api):
    job = api.create(external(40, early_stop=True))
    for number in range(20):
        (trial,) = api.ask(job)
        steps = range(1, 5)
        if not any(api.act(job, "report", id=number, step=step, value=number + 1 / step)["stop"] for step in steps):
            api.tell(job, [trial], lambda x, number=number: number)
    api.ask(job)
    api.act(job, "report", id=20, step=1, value=0.5)
    stopped = [row for row in api.rows(job) if row["stopped_at_step"] is not None]
    assert stopped

    tab.open(f"jobs/{job}?view=trials")
    tab.field("State").select_option("Stopped early")
    expect(tab.card("Results").locator("tbody th span")).to_have_text([str(row["id"]) for row in stopped[::-1]])
    expect(tab.card("Results")).to_contain_text(f"Stopped at step {stopped[0]['stopped_at_step']}")

    def curves():
        return {trace["name"]: trace["y"] for trace in tab.traces("Learning curves")}

    until(lambda: curves().get("Running") == [0.5, None])
    assert curves()["Best"] == [1, 1 / 2, 1 / 3, 1 / 4, None]
    assert curves()["Stopped early"] == [y for row in stopped for y in (*dict(row["reports"]).values(), None)]

    tab.view("Overview")
    traces = {trace["name"]: trace["x"] for trace in tab.traces(CURVE)}
    assert traces["Stopped early"] == [row["id"] + 1 for row in stopped]
    assert tab.traces("Value against x0")[0]["marker"]["symbol"].count("triangle-up") == len(stopped)
    tab.field("Generation").fill("2")
    expect(tab.card("Swarm")).to_contain_text("Stopped early in it")
    expect(tab.page.get_by_role("main")).not_to_contain_text("Infeasible", use_inner_text=True)
    expect(tab.card("Failed evaluations")).to_have_count(0)


def test_slices_of_results_with_a_few_huge_ones_stay_within_reason_or_are_marked(tab, api):
    numbers = random.Random(1)
    points = [[numbers.random(), numbers.uniform(0.01, 1)] for _ in range(40)]
    job = api.create(external(bounds=[[0, 1], [0.01, 1]]))
    api.act(job, "trials", trials=[{"x": [a, b], "value": 0.425 + (a - 0.5) ** 2 + 1e-3 / b**4} for a, b in points])
    tab.open(f"jobs/{job}?view=analysis")
    lowest = min(min(tab.traces(f"The model along x{index}")[-1]["y"]) for index in range(2))
    assert lowest > 0 or "do not rely on this" in tab.card("Slices of the model").inner_text()
