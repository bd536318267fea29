"""Starting from earlier jobs, and changing the problem of a job that is under way."""

import re

from playwright.sync_api import expect

from tests.dashboard.job_page import METRICS, SPACE, choose, fill, result, submit, trial
from tests.dashboard.tab import expect_fault
from tests.rig import external, sphere, until


def test_similar_jobs_are_offered_and_each_is_taken_as_true_or_as_related(tab, api):
    space = {name: {"type": "float", "low": 0, "high": 1} for name in ("pitch", "chord")}

    def earlier(name, space, **fields):
        return api.drive(api.create(external(10, name=name, space=space, **fields)), lambda x: sum(x.values()))["id"]

    march = earlier("March", {"pitch": space["pitch"]}, labels={"blade": "B7"})
    april = earlier("April", space)
    earlier("Hub", {"bore": space["pitch"]}, labels={"blade": "B7"})
    earlier("Unrelated", {"bore": space["pitch"]})
    page = tab.open(f"jobs/new?from={api.create(external(space=space, algorithm='auto', labels={'blade': 'B7'}))}")
    start, offers = tab.card("Start from"), page.get_by_role("group", name="Similar jobs")
    expect(offers.locator("strong")).to_have_text(["March", "April", "Hub"])
    for name in ("March", "April", "Hub"):
        offers.get_by_role("button", name=name).click()
    picked = start.get_by_role("group", name="job", exact=True)
    picked.nth(0).get_by_label("Only related").check()
    picked.nth(2).get_by_label("Only related").check()
    tab.click("Create job")
    expect(picked.nth(1)).to_contain_text("Choose whether its results are still true")
    expect(picked.nth(2).get_by_role("alert")).to_contain_text("in common")

    picked.nth(1).get_by_label("Still true").check()
    picked.nth(2).get_by_role("button", name="Remove this job").click()
    page.reload()
    expect(start.get_by_role("status")).to_have_text(
        "10 results will be carried over. 10 related results will guide the search."
    )
    tab.click("Create job")
    job = tab.opened("jobs")
    assert [api.job(job)["spec"][field] for field in ("initial_from", "learn_from")] == [[april], [march]]

    tab.view("Overview")
    for _ in range(3):
        api.tell(job, api.ask(job), lambda x: sum(x.values()))
    cells = tab.card("Earlier jobs").get_by_role("cell")
    expect(cells.first.get_by_role("link")).to_have_text("March")
    until(lambda: abs(float(cells.nth(1).inner_text()) - api.job(job)["learned"][0]["weight"]) <= 0.005)


def test_edit_changes_the_space_the_rules_and_the_limits_while_another_types(tab, other, api):
    tab.allow("422")
    job = api.create(external(space=SPACE, metrics=METRICS))
    runs = [({"heat": 85, "catalyst": "none"}, 90), ({"heat": 50, "catalyst": "Pd", "loading": 1}, 70)]
    api.act(job, "trials", trials=[{"x": x, "metrics": {"yield": each, "impurity": 1}} for x, each in runs])
    (asked,) = api.ask(job)
    page = tab.open(f"jobs/{job}?view=overview")
    other.open(f"jobs/{job}?view=trials")
    trial(other, asked["id"]).get_by_label("yield").press_sequentially("6")

    tab.click("Edit")
    page.get_by_text("Search space and rules").click()
    page.get_by_text("Limits of the metrics").click()
    page.get_by_role("group", name="heat").get_by_label("High").fill("80")
    page.get_by_role("group", name="impurity").get_by_label("At least").fill("3")
    tab.click("Add a rule")
    fill(tab, Rule="heat + stirring <= 500")
    tab.click("Add a parameter")
    added = page.get_by_role("group", name="parameter", exact=True)
    added.get_by_label("Name").fill("stirring")
    added.get_by_label("High").fill("400")
    page.reload()
    tab.click("Save")
    expect_fault(page.get_by_role("group", name="impurity").get_by_label("At least"), "above “At most”")
    page.get_by_role("group", name="impurity").get_by_label("At least").fill("0,5")
    tab.click("Save")
    expect_fault(tab.field("Value so far"), "required")
    submit(tab, "Save", **{"Value so far": "300"})

    spec = api.job(job)["spec"]
    assert (spec["space"]["heat"]["high"], spec["space"]["stirring"]["high"]) == (80, 400)
    assert (spec["require"], spec["metrics"][1]["min"], spec["metrics"][1]["max"]) == (
        ["heat + stirring <= 500"],
        0.5,
        2,
    )
    expect(page.get_by_role("status").filter(has_text="The change is saved")).to_contain_text("outside")
    expect(tab.card("Best point")).to_contain_text("Trial 1")
    assert tab.traces("Value against stirring")[0]["x"] == [300, 300]
    tab.view("Details")
    for change in ("heat, high: 90 → 80", "stirring is new, and was 300 before", "impurity, min: none → 0.5"):
        expect(tab.card("Changes to the space")).to_contain_text(change)

    expect(result(other, 0)).to_contain_text("Outside the space")
    expect(trial(other, asked["id"])).to_contain_text("stirring300")
    other.page.keyboard.type("5")
    expect(trial(other, asked["id"]).get_by_label("yield")).to_have_value("65")


def test_two_edits_of_the_space_are_merged_and_a_removed_choice_stays_readable(tab, api):
    tab.allow("412")
    space = {"heat": SPACE["heat"], "gas": {"type": "categorical", "choices": ["air", "argon", "neon"]}}
    job = api.create(external(space=space))
    api.act(job, "trials", trials=[{"x": {"heat": 30, "gas": gas}, "value": 1} for gas in ("neon", "air")])
    page = tab.open(f"jobs/{job}?view=trials")
    tab.click("Edit")
    page.get_by_text("Search space and rules").click()
    fill(tab, High="70", Choices="air, argon")
    api.call("PATCH", f"/v1/jobs/{job}", json={"space": {"heat": {"high": 60}}, "require": ["heat >= 25"]})
    tab.click("Save")
    choose(tab, "heat", "Theirs")
    tab.click("Save my choice")
    expect(result(tab, 0)).to_contain_text("Outside the space")
    spec = api.job(job)["spec"]
    assert (spec["space"]["heat"]["high"], spec["require"]) == (60, ["heat >= 25"])

    tab.click("Correct trial 0")
    expect(tab.field("gas")).to_have_value("neon")
    submit(tab, "Save", value="2")
    assert (api.rows(job)[0]["x"]["gas"], api.rows(job)[0]["value"]) == ("neon", 2)
    tab.view("Overview")
    expect(tab.chart("Value against gas").locator(".xtick")).to_have_text(["air", "argon", "neon"])


def test_advice_about_a_bound_offers_to_widen_it(tab, api):
    kinds = {"x0": {"bounds": [[0, 1]]}, "gain": {"space": {"gain": {"type": "float", "low": 0, "high": 1}}}}
    for label, problem in kinds.items():
        job = api.create(external(algorithm="auto", **problem))
        values = [1 - (step / 30) ** 6 for step in range(31)]  # crowded at the bound, as a search leaves them
        trials = [{"x": [v] if label == "x0" else {label: v}, "value": -v} for v in values]
        api.act(job, "trials", trials=trials)
        (advice,) = until(lambda job=job: api.job(job)["advice"])
        tab.open(f"jobs/{job}")
        tab.click(f"Raise the bound of {label}")
        expect(tab.field("High")).to_have_value(re.compile(f"^{advice['proposed']:g}$"))
        submit(tab, "Widen", High="2,5")
        spec = api.job(job)["spec"]
        assert (spec["bounds"][0][1] if label == "x0" else spec["space"][label]["high"]) == 2.5
        expect(tab.card("Advice")).to_have_count(0)


def test_advice_about_outdated_results_leads_to_a_job_that_only_learns_from_them(tab, api):
    old = api.drive(api.create(external(40)))["id"]
    job = api.create(external(20, initial_from=[old], seed=2))
    api.drive(job, lambda x: sphere(x) + 1000)
    page = tab.open(f"jobs/{job}")
    page.get_by_role("link", name="Start again with them as related").click()
    expect(tab.field("Only related")).to_be_checked()
    tab.click("Create job")
    spec = api.job(tab.opened("jobs"))["spec"]
    assert (spec["initial_from"], spec["learn_from"]) == ([], [old])
