"""What a job's page does with results and edits: lost answers, exclusions, attributes, sheets, callbacks and keys."""

import csv
import io

from playwright.sync_api import expect

from tests.dashboard.job_page import METRICS, SPACE, choose, correct, fill, result, submit, trial, upload, waiting
from tests.dashboard.tab import sign_in
from tests.rig import external, until


def lose_answers(page, pattern, times):
    """The server gets each request, and the page gets no answer to the first `times` of them."""
    lost = []

    def lose(route):
        if route.request.method == "GET" or len(lost) == times:
            return route.fallback()
        lost.append(route.fetch().status)
        return route.abort()

    page.route(pattern, lose)
    return lost


def test_a_save_whose_answer_is_lost_finds_out_what_is_true(tab, api):
    tab.allow("net::ERR_")
    job = api.create(external())
    api.ask(job)
    page = tab.open(f"jobs/{job}")
    status = tab.card("Trials to run").get_by_role("status")

    lose_answers(page, f"**/{job}/tell", times=None)
    trial(tab, 0).get_by_label("value").fill("3")
    page.keyboard.press("Enter")
    expect(status).to_have_text("Trial 0 is recorded")
    expect(trial(tab, 0)).to_have_count(0)

    lost = lose_answers(page, f"**/{job}/trials", times=1)
    tab.click("Add a run")
    submit(tab, "Add", x0="1", x1="1", value="1")
    expect(status).to_have_text("Your run is added as trial 1")

    also_lost = lose_answers(page, f"**/{job}/evaluations/0", times=1)
    tab.click("Correct trial 0")
    submit(tab, "Save", value="4")
    page.unroute_all()
    assert (lost, also_lost) == ([200], [200])
    assert [(row["value"], len(row["before"])) for row in api.rows(job)] == [(4, 1), (1, 0)]


def test_a_run_that_got_no_answer_before_a_reload_may_be_added_already(tab, api):
    tab.allow("net::ERR_")
    job = api.create(external())
    page = tab.open(f"jobs/{job}")
    lose_answers(page, f"**/{job}/trials", times=None)
    tab.click("Add a run")
    fill(tab, x0="1", x1="1", value="1")
    tab.click("Add")
    expect(page.get_by_role("dialog")).to_contain_text("It is not known whether this was saved")
    page.unroute_all()
    page.reload()
    expect(page.get_by_role("dialog")).to_contain_text("This run may be added already")
    assert len(api.rows(job)) == 1


def test_asking_for_one_gives_one_and_a_trial_can_be_given_back(tab, api):
    job = api.create(external())
    api.ask(job, lease_seconds=0.001)
    page = tab.open(f"jobs/{job}")
    status = tab.card("Trials to run").get_by_role("status")

    def held():
        return [each["id"] for each in waiting(api, job) if each["expires_at"]]

    expect(trial(tab, 0)).to_contain_text("goes to whoever asks next")
    tab.click("Get next trials")
    expect(status).to_contain_text("Trial 0 is yours now")
    assert (held(), len(waiting(api, job))) == ([0], 1)
    tab.click("Get next trials")
    expect(page.get_by_role("form")).to_have_count(2)

    trial(tab, 1).get_by_role("button", name="Give back").click()
    expect(trial(tab, 1)).to_contain_text("goes to whoever asks next")
    assert held() == [0]
    trial(tab, 1).get_by_label("value").fill("3")  # nobody holds it, and yet it takes a result
    page.keyboard.press("Enter")
    expect(result(tab, 1)).to_contain_text("Best")


def test_conditions_and_labels_that_are_cleared_in_edit_are_cleared(tab, api):
    job = api.create(external(stop={"evaluations": 40, "target": 0.1}, labels={"team": "cells", "rig": "b"}))
    page = tab.open(f"jobs/{job}")
    expect(page.get_by_role("link", name="cells")).to_be_visible()
    tab.click("Edit")
    page.get_by_text("When to stop").click()
    page.get_by_role("button", name="Remove this label").first.click()
    fill(tab, Evaluations="", Target="")
    page.reload()
    submit(tab, "Save")
    expect(page.get_by_role("link", name="cells")).to_have_count(0)
    found = api.job(job)
    assert (found["spec"]["stop"]["target"], found["spec"]["stop"]["evaluations"]) == (None, 40)
    assert found["labels"] == {"rig": "b"}


def test_excluded_and_outside_results_are_shown_and_are_never_the_best_so_far(tab, api):
    job = api.create(external())
    api.act(job, "trials", trials=[{"x": [1, 1], "value": 5}, {"x": [2, 2], "value": 0.5}, {"x": [3, 3], "value": 4}])
    page = tab.open(f"jobs/{job}")
    tab.click("Add a run")
    fill(tab, x0="12", x1="0")
    page.reload()
    submit(tab, "Add", value="1")
    expect(tab.card("Trials to run").get_by_role("status")).to_contain_text("cannot be the best")
    expect(result(tab, 3)).to_contain_text("Outside the space")

    tab.click("Correct trial 1")
    tab.field("Exclude this result").check()
    submit(tab, "Save")
    expect(result(tab, 1)).to_contain_text("Excluded")
    expect(result(tab, 2)).to_contain_text("Best")
    tab.view("Overview")
    assert tab.curve()["y"] == [5, 5, 4, 4]
    drawn = {trace["name"]: trace["y"] for trace in tab.traces("Best value against evaluations")}
    assert (drawn["Excluded"], drawn["Outside the space"]) == ([0.5], [1])
    assert tab.chart("Value against x0").evaluate("chart => chart.layout.xaxis.range[1]") > 12

    tab.view("Trials")
    tab.click("Correct trial 1")
    tab.field("Exclude this result").uncheck()
    submit(tab, "Save")
    expect(result(tab, 1)).to_contain_text("Best")


def test_attributes_are_links_only_for_http_and_keep_their_types(tab, api):
    tab.allow("422")
    attributes = {
        "log": "https://logs.example/7?a=1",
        "script": "javascript:alert(1)",
        "file": "file:///data/7.csv",
        "<b>plate</b>": {"row": 2, "well": "B"},
        "lot": 17,
    }
    job = api.create(external())
    api.act(job, "trials", trials=[{"x": [1, 1], "value": 5, "attributes": attributes}])
    page = tab.open(f"jobs/{job}")
    expect(result(tab, 0)).to_contain_text("script: javascript:alert(1)")
    expect(result(tab, 0)).to_contain_text('<b>plate</b>: {"row":2,"well":"B"}')
    expect(result(tab, 0).get_by_role("link")).to_have_attribute("href", attributes["log"])

    tab.click("Correct trial 0")
    texts = page.get_by_label("Text or link")
    texts.nth(3).fill('{"row": 3}')
    page.get_by_role("button", name="Remove this attribute").nth(1).click()
    texts.nth(1).fill("x" * 20_000)
    tab.click("Save")
    expect(page.get_by_role("group", name="Attributes").locator(".fault:not(:empty)")).to_contain_text("16")
    texts.nth(1).fill("007")
    submit(tab, "Save")
    wanted = {"log": attributes["log"], "file": "007", "<b>plate</b>": {"row": 3}, "lot": 17}
    assert api.rows(job)[0]["attributes"] == wanted


def test_an_upload_that_touches_recorded_results_is_shown_first(tab, api):
    tab.allow("412")
    job = api.create(external(space=SPACE, metrics=METRICS))
    api.ask(job, 4)
    rows = list(csv.DictReader(api.get(f"/v1/jobs/{job}/sheet").content.decode("utf-8-sig").splitlines()))

    def sheet(*yields):
        text = io.StringIO()
        writer = csv.DictWriter(text, rows[0])
        writer.writeheader()
        writer.writerows(row | {"yield": each, "impurity": 1} for row, each in zip(rows, yields, strict=False))
        return text.getvalue().encode()

    def values():
        return [row["value"] for row in api.rows(job)]

    page = tab.open(f"jobs/{job}")
    status, dialog = tab.card("Trials to run").get_by_role("status"), page.get_by_role("dialog")
    upload(tab, "monday.csv", sheet(10))
    expect(status).to_contain_text("1 row recorded")
    api.act(job, "tell", results=[{"id": id, "metrics": {"yield": 99, "impurity": 1}} for id in (1, 2)])

    upload(tab, "tuesday.csv", sheet(11, 20, 30, 40))
    expect(dialog.get_by_role("region", name="Changes to recorded results")).to_contain_text("0yield1011")
    expect(dialog.get_by_role("region", name="New")).to_contain_text("yield 40")
    tab.click("Not now")
    expect(status).to_contain_text("Nothing in tuesday.csv was applied")
    assert values() == [10, 99, 99]

    upload(tab, "tuesday.csv", sheet(11, 20, 30, 40))
    tab.click("Take all from the sheet")
    correct(api, job, 2, metrics={"yield": 98})
    tab.click("Apply")
    expect(dialog).to_contain_text("The job has changed meanwhile")
    assert values() == [10, 99, 98]
    choose(tab, "Trial 1, yield", "In the sheet")
    choose(tab, "Trial 2, yield", "Recorded 98")
    tab.click("Apply")
    expect(status).to_contain_text("tuesday.csv is read")
    assert values() == [11, 20, 98, 40]


def test_a_failing_callback_shows_at_once_and_its_url_can_be_fixed(tab, api, callback):
    broken, working = callback(lambda request: (503, {"why": "<b>busy</b>"})), callback()
    job = api.create(broken.spec(options={"retries": 20}))
    page = tab.open(f"jobs/{job}")
    health = tab.card("Callback")
    expect(health).to_contain_text("<b>busy</b>")
    expect(health).to_contain_text("The next try is at")
    tab.click("Fix the callback")
    submit(tab, "Save", URL=working.url)
    tab.expect_status("Finished")
    expect(health).to_be_hidden()
    assert api.job(job)["failed_evaluations"] == 0

    page.get_by_text("Export").click()
    with page.expect_download() as download:
        tab.click("Whole job, to import later")
    imported = api.call("POST", "/v1/jobs/import", content=download.value.path().read_bytes())
    assert imported["best"] == api.job(job)["best"]


def test_a_key_sees_only_the_controls_that_it_may_use_and_its_name_is_shown(new_tab, guarded):
    api, tab = guarded.api, new_tab(guarded.url)
    job = api.create(external())
    api.ask(job, 2)
    buttons = tab.page.get_by_role("main").get_by_role("button").filter(visible=True)

    def open_as(name, access):
        key = api.call("POST", "/v1/keys", json={"name": name, "access": access})["key"]
        tab.open(f"jobs/{job}?view=trials")
        sign_in(tab.page, key)
        expect(trial(tab, 1)).to_be_visible()

    def names():
        return set(buttons.all_inner_texts()) - set(tab.page.locator("thead button").all_inner_texts())

    open_as("rig", "evaluate")
    trial(tab, 0).get_by_label("value").fill("3")
    tab.page.keyboard.press("Enter")
    expect(result(tab, 0)).to_contain_text("rig")
    assert names() == {"Get next trials", "Save result", "Notes and attributes", "Give back"}
    correct(api, job, 0, value=4)
    expect(result(tab, 0)).to_contain_text("corrected by ada")

    tab.click("Sign out")
    open_as("guest", "read")
    expect(tab.card("Trials to run")).to_contain_text("Your key may only read")
    until(result(tab, 0).count)
    assert names() == set()
    expect(tab.page.get_by_role("link", name="Duplicate")).to_have_count(0)
