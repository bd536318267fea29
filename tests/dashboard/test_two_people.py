"""Two people at one job, each in a window of their own. Nothing that either enters is lost or goes to another trial."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.job_page import METRICS, SPACE, choose, correct, fill, result, submit, trial, waiting
from tests.rig import external

X = {"heat": 70, "catalyst": "none"}


@pytest.fixture
def job(api):
    return api.create(external(space=SPACE, metrics=METRICS))


def open_in(job, *windows):
    for window in windows:
        window.open(f"jobs/{job}?view=trials")


def enter(window, number, **typed):
    for label, text in typed.items():
        trial(window, number).get_by_label(label, exact=True).fill(text)


def test_typing_stays_with_its_trial_while_another_is_told_and_over_a_reload(tab, other, api, job):
    api.ask(job, 3)
    open_in(job, tab, other)
    field = trial(tab, 1).get_by_label("yield")
    field.press_sequentially("5")
    place = field.bounding_box()

    enter(other, 0, **{"yield": "40", "impurity": "1"})
    other.page.keyboard.press("Enter")
    expect(trial(tab, 0)).to_contain_text("has its result")
    assert field.bounding_box() == place
    tab.page.keyboard.type("2,50")
    enter(tab, 2, Notes="cloudy")
    trial(tab, 2).get_by_label("It failed").check()

    tab.page.reload()
    expect(field).to_have_value("52,50")
    expect(trial(tab, 0)).to_have_count(0)
    expect(trial(tab, 2).get_by_label("Notes")).to_have_value("cloudy")
    expect(trial(tab, 2).get_by_label("What went wrong")).to_be_visible()
    enter(tab, 1, impurity="0.5")
    tab.page.keyboard.press("Enter")
    expect(trial(tab, 2).get_by_label("yield")).to_be_focused()
    assert [(row["id"], row["value"]) for row in api.rows(job)] == [(0, 40), (1, 52.5)]


def test_a_trial_that_is_told_while_i_type_into_it_shows_both_results(tab, other, api, job):
    api.ask(job, 2)
    open_in(job, tab, other)
    for number in (1, 0):
        enter(tab, number, **{"yield": "61", "impurity": "1", "Notes": "mine"})
        enter(other, number, **{"yield": "40", "impurity": "1", "Notes": "theirs"})
        other.page.keyboard.press("Enter")
        expect(trial(tab, number)).to_contain_text("Recorded: yield 40, impurity 1. Yours is not saved.")
    with tab.page.expect_response("**/tell"):
        tab.page.keyboard.press("Enter")  # as if the notice had come a moment too late to be seen
    assert [row["value"] for row in api.rows(job)] == [40, 40]

    tab.page.reload()
    expect(trial(tab, 0).get_by_label("yield")).to_have_value("61")
    trial(tab, 0).get_by_role("button", name="Replace it with mine").click()
    expect(result(tab, 0).get_by_role("deletion")).to_have_text("40")
    trial(tab, 1).get_by_role("button", name="Discard mine").click()
    expect(tab.page.get_by_text("No trial is waiting")).to_be_visible()
    assert [(row["value"], row["notes"]) for row in api.rows(job)] == [(61, "theirs\nmine"), (40, "theirs")]


def test_corrections_of_different_fields_both_hold_and_on_one_field_the_second_chooses(tab, other, api, job):
    api.act(job, "trials", trials=[{"x": X, "metrics": {"yield": 50, "impurity": 1}}])
    open_in(job, tab, other)

    def both_open_the_dialog():
        for window in (tab, other):
            window.click("Correct trial 0")
            expect(window.page.get_by_role("dialog")).to_be_visible()

    both_open_the_dialog()
    submit(tab, "Save", **{"yield": "55"})
    with other.page.expect_request(lambda request: request.method == "PATCH") as sent:
        submit(other, "Save", impurity="1.5")
    assert sent.value.post_data_json == {"metrics": {"impurity": 1.5}, "error": None}
    assert api.rows(job)[0]["metrics"] == {"yield": 55, "impurity": 1.5}

    both_open_the_dialog()
    submit(tab, "Save", **{"yield": "56", "heat": "71", "Notes": "weighed again"})
    fill(other, **{"yield": "57", "heat": "72", "impurity": "0.5"})
    other.page.reload()  # the draft knows what it was typed over
    other.click("Save")
    expect(other.page.get_by_role("group", name="yield").locator("label")).to_have_text(["Theirs 56", "Mine 57"])
    other.click("Back")
    expect(other.page.get_by_role("dialog")).to_contain_text("Nothing was saved")
    assert api.rows(job)[0]["metrics"] == {"yield": 56, "impurity": 1.5}

    other.click("Save")
    choose(other, "yield", "Mine")
    choose(other, "heat", "Theirs")
    other.click("Save my choice")
    expect(other.page.get_by_role("dialog")).to_have_count(0)
    (row,) = api.rows(job)
    assert (row["metrics"], row["x"]["heat"], row["notes"]) == ({"yield": 57, "impurity": 0.5}, 71, "weighed again")


def test_a_corrected_number_does_not_take_back_a_failure_that_came_meanwhile(tab, api, job):
    tab.allow("412")
    api.act(job, "trials", trials=[{"x": X, "metrics": {"yield": 50, "impurity": 1}}])
    open_in(job, tab)
    tab.click("Correct trial 0")
    fill(tab, impurity="1.5")
    correct(api, job, 0, error="contaminated")
    submit(tab, "Save")
    (row,) = api.rows(job)
    assert (row["error"], row["metrics"]["impurity"]) == ("contaminated", 1.5)


def test_edits_of_a_job_are_seen_in_the_other_window_and_merged(tab, other, api):
    job = api.create(external(stop={"evaluations": 40, "target": 0.1}, labels={"team": "cells"}))
    open_in(job, tab, other)
    for window in (tab, other):
        window.click("Edit")
        window.page.get_by_text("When to stop").click()
    submit(tab, "Save", Name="Oven", Notes="new batch", Evaluations="50")
    expect(other.page.locator("p.notes")).to_have_text("new batch")
    expect(other.page.locator(".tiles")).to_contain_text("0 of 50")

    fill(other, Notes="old batch", Evaluations="60", Target="")
    other.click("Save")
    choose(other, "Notes", "Theirs")
    expect(other.page.get_by_role("group", name="Evaluations").locator("label")).to_have_text(["Theirs 50", "Mine 60"])
    choose(other, "Evaluations", "Mine")
    other.click("Save my choice")
    expect(tab.page.locator(".tiles")).to_contain_text("0 of 60")
    found = api.job(job)
    assert (found["name"], found["notes"], found["labels"]) == ("Oven", "new batch", {"team": "cells"})
    assert found["spec"]["stop"]["target"] is None


def test_notes_on_a_waiting_trial_are_shared_and_reach_a_result_that_came_meanwhile(tab, other, api, job):
    tab.allow("409")
    api.ask(job)
    open_in(job, tab, other)
    for window in (tab, other):
        window.click("Notes and attributes")
    other.click("Add an attribute")
    submit(other, "Save", **{"Name": "sample", "Text or link": "1e5"})
    submit(tab, "Save", Notes="in the left oven")
    for window in (tab, other):
        expect(trial(window, 0)).to_contain_text("in the left ovensample: 1e5")
    assert waiting(api, job)[0]["attributes"] == {"sample": "1e5"}

    tab.click("Notes and attributes")
    fill(tab, Notes="in the right oven")
    api.act(job, "tell", results=[{"id": 0, "metrics": {"yield": 50, "impurity": 1}}])
    submit(tab, "Save")
    (row,) = api.rows(job)
    assert (row["notes"], row["attributes"]) == ("in the right oven", {"sample": "1e5"})
