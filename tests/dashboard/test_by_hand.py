"""A person who runs trials by hand in a laboratory, with no terminal."""

import csv
import io
import re
from datetime import datetime

from playwright.sync_api import expect

from tests.dashboard.job_page import METRICS, SPACE, result, submit, trial, upload
from tests.rig import external, until

MARKUP = '<img src=x onerror=alert(1)> <a href="/healthz">x</a>'


def reaction(temperature, minutes):
    return round(90 - (float(temperature) - 65) ** 2 / 50 - abs(float(minutes) - 60) / 5, 1)


def settings(card):
    expect(card).to_be_visible()
    return dict(zip(card.locator("dt").all_inner_texts(), card.locator("dd").all_inner_texts(), strict=True))


def test_a_ten_trial_experiment_with_a_typo_a_run_of_ones_own_and_a_sheet(tab, api):
    page = tab.open("jobs")
    page.get_by_role("link", name="New job by hand").click()
    tab.field("Evaluations").fill("10")
    tab.field("Parallelism").fill("3")
    tab.field("Seed").fill("1")
    tab.click("Create job")
    job = tab.opened("jobs")

    measured = {}
    tab.field("How many trials").fill("1")
    for number in range(7):
        tab.click("Get next trials")
        shown = settings(trial(tab, number))
        (asked,) = api.call("GET", f"/v1/jobs/{job}/trials")["items"]
        assert shown == {name: f"{x:.1f}" if name == "temperature" else str(x) for name, x in asked["x"].items()}
        measured[number] = reaction(shown["temperature"], shown["minutes"])
        typed = "520" if number == 2 else str(measured[number]).replace(".", ",")
        trial(tab, number).get_by_label("yield").fill(typed)
        page.keyboard.press("Enter")
        expect(trial(tab, number)).to_have_count(0)

    expect(result(tab, 6)).to_be_visible()
    expect(result(tab, 2)).to_contain_text("Best")
    tab.click("Correct trial 2")
    submit(tab, "Save", **{"yield": "5.2", "Notes": "misread the balance"})
    measured[2] = 5.2
    expect(result(tab, 2).get_by_role("deletion")).to_have_text("520")
    expect(result(tab, 2)).to_contain_text("misread the balance")
    expect(page.locator(".tile .value").first).to_have_text(f"{max(measured.values()):g}")

    tab.click("Add a run")
    page.get_by_role("dialog").get_by_label("solvent").select_option("ethanol")
    submit(tab, "Add", **{"temperature": "65", "minutes": "60", "yield": "91"})
    (own,) = [row["id"] for row in api.rows(job) if row["added"]]
    measured[own] = 91
    expect(result(tab, own)).to_contain_text("BestAdded")

    tab.field("How many trials").fill("3")
    tab.click("Get next trials")
    expect(page.get_by_role("form")).to_have_count(3)
    page.get_by_text("Sheet", exact=True).click()
    with page.expect_download() as download:
        tab.click("Download as CSV")
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    filled = io.StringIO()
    sheet = csv.DictWriter(filled, rows[0], delimiter=";")
    sheet.writeheader()
    for row in rows:
        measured[int(row["id"])] = reaction(row["temperature"], row["minutes"])
        sheet.writerow(row | {"yield": str(measured[int(row["id"])]).replace(".", ","), "notes": "at 65 °C"})
    upload(tab, "friday.csv", filled.getvalue().encode("cp1252"))
    expect(tab.card("Trials to run")).to_contain_text("3 rows recorded")

    tab.expect_status("Finished")
    expect(tab.card("Results").locator("tbody tr")).to_have_count(11)
    assert {row["id"]: row["value"] for row in api.rows(job)} == measured
    assert api.job(job)["evaluations"] == 10
    tab.click("Correct trial 2")
    expect(page.get_by_role("group", name="Earlier versions").get_by_role("row").nth(1)).to_contain_text("520")
    tab.click("Not now")
    tab.view("Overview")
    so_far = [max(value for other, value in measured.items() if other <= number) for number in sorted(measured)]
    until(lambda: tab.curve()["y"] == so_far)


def test_an_empty_field_is_no_failure_and_what_is_typed_outlasts_updates(tab, api):
    tab.allow("422")
    job = api.create(external(space=SPACE, metrics=METRICS))
    first, *_ = api.ask(job, 3)
    tab.open(f"jobs/{job}")
    card = trial(tab, 1)
    card.get_by_label("yield").fill("1,500")
    card.get_by_role("button", name="Save result").click()
    expect(card.get_by_label("impurity")).to_have_accessible_description(re.compile("Enter a number"))

    api.act(job, "tell", results=[{"id": first["id"], "metrics": {"yield": 50, "impurity": 3}}])
    expect(trial(tab, 0)).to_contain_text("has its result")
    expect(tab.page.get_by_text("impurity (at most 2) has never been met. The closest was 3.")).to_be_visible()
    expect(card.get_by_label("yield")).to_have_value("1,500")
    card.get_by_label("impurity").fill("1")
    card.get_by_role("button", name="Save result").click()
    expect(card.get_by_label("yield")).to_have_attribute("aria-invalid", "true")  # one and a half, or 1500?

    card.get_by_label("yield").fill("")
    card.get_by_label("It failed").check()
    card.get_by_label("What went wrong").fill("the flask broke")
    card.get_by_role("button", name="Save result").click()
    expect(result(tab, 1)).to_contain_text("the flask broke")
    assert api.rows(job)[1]["metrics"] == {"yield": None, "impurity": 1}

    tab.click("Correct trial 1")
    tab.page.get_by_role("dialog").get_by_label("It failed").uncheck()
    submit(tab, "Save", **{"yield": "61", "heat": "80"})
    expect(result(tab, 1)).to_contain_text("Best")
    best = api.job(job)["best"]
    assert (best["value"], best["x"]["heat"]) == (61, 80)


def test_leases_are_long_and_a_larger_batch_is_offered(tab, api):
    job = api.create(external(200, algorithm="auto", space=SPACE, metrics=METRICS))
    tab.open(f"jobs/{job}")
    tab.field("How many trials").fill("40")
    tab.click("Get next trials")
    expect(tab.card("Trials to run").get_by_role("status")).to_contain_text("plans for 1 trial at a time")
    tab.click("Run 40 at a time")
    expect(tab.page.get_by_role("form")).to_have_count(40)
    assert api.job(job)["spec"]["parallelism"] == 40
    out = api.call("GET", f"/v1/jobs/{job}/trials")["items"][0]
    assert (datetime.fromisoformat(out["expires_at"]) - datetime.fromisoformat(out["asked_at"])).days >= 29


def test_on_a_slow_link_to_a_busy_job_a_button_comes_free_and_can_be_left(new_tab, service, api):
    job = api.create(external(10_000, algorithm={"name": "pso", "population": 1000}))
    tab, held = new_tab(service.url), []
    page = tab.open(f"jobs/{job}")
    expect(page.get_by_text("No trial is waiting")).to_be_visible()
    page.route("**/trials?*", lambda route: held.append(route))
    button = page.get_by_role("button", name="Get next trials")

    def is_free_with_another_reading_due():
        until(lambda: page.title() and held)  # routes are handled only during a call to the page
        told = api.tell(job, api.ask(job))["evaluations"]
        expect(page.locator(".tiles")).to_contain_text(f"{told} of 10,000")
        held.pop().continue_()
        return button.is_enabled()

    button.click()
    expect(button).to_be_disabled()
    until(is_free_with_another_reading_due)

    with page.expect_response("**/ask"):
        button.click()
    tab.open("jobs")
    expect(page.locator(".listing a").first).to_be_visible()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_correction_can_switch_a_setting_off_and_on(tab, api):
    job = api.create(external(space=SPACE, metrics=METRICS))
    x = {"heat": 70, "catalyst": "Pd", "loading": 2}
    api.act(job, "trials", trials=[{"x": x, "metrics": {"yield": 50, "impurity": 1}}])
    page = tab.open(f"jobs/{job}")
    for catalyst, typed in (("none", {}), ("Pd", {"loading": "3"})):
        tab.click("Correct trial 0")
        page.get_by_role("dialog").get_by_label("catalyst").select_option(catalyst)
        submit(tab, "Save", **typed)
        assert api.rows(job)[0]["x"] == {"heat": 70, "catalyst": catalyst} | dict.fromkeys(typed, 3)


def test_a_run_to_do_next_leaves_out_what_its_condition_switches_off(tab, api):
    job = api.create(external(space=SPACE, metrics=METRICS))
    page = tab.open(f"jobs/{job}")
    tab.click("Add a run")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("catalyst").select_option("Pd")
    dialog.get_by_label("loading").fill("2")
    dialog.get_by_label("catalyst").select_option("none")
    expect(dialog.get_by_label("loading")).to_be_hidden()
    submit(tab, "Add", heat="70", Notes="the chemist's guess")
    expect(page.get_by_role("form")).to_contain_text("the chemist's guess")
    assert settings(page.get_by_role("form")) == {"heat": "70.0", "catalyst": "none"}
    tab.click("Get next trials")
    expect(page.get_by_role("form")).to_contain_text("asked just now")


def test_notes_and_uploaded_text_stay_text(tab, api):
    tab.allow("422")
    job = api.create(external())
    api.ask(job, 2)
    page = tab.open(f"jobs/{job}")
    tab.click("Edit")
    submit(tab, "Save", Name="<b>mine</b>", Notes=f"{MARKUP}\nsecond line")
    expect(page.get_by_role("heading", level=1)).to_contain_text("<b>mine</b>")
    expect(page.locator(".notes")).to_have_text(f"{MARKUP}\nsecond line")

    upload(tab, "<b>bad.csv", b"id,value\n0,1\n1,<b>lots</b>\n")
    message = tab.card("Trials to run").get_by_role("alert")
    expect(message).to_contain_text("Nothing in <b>bad.csv was applied")
    expect(message).to_contain_text("<b>lots</b>")
    expect(message).to_contain_text("B3")
    assert api.rows(job) == []

    text = io.StringIO()
    csv.writer(text).writerows([("id", "value", "notes", "<b>who</b>"), (0, 1, MARKUP, "me"), (1, 2, "=1+1", "")])
    upload(tab, "good.csv", text.getvalue().encode())
    expect(result(tab, 0)).to_contain_text(MARKUP)
    expect(tab.card("Trials to run")).to_contain_text("left out: <b>who</b>")
    tab.click("Correct trial 0")
    submit(tab, "Save", Notes="<b>later</b>")
    expect(result(tab, 0)).to_contain_text("<b>later</b>")
    expect(page.locator("main :is(img, script, b, a[href='/healthz'])")).to_have_count(0)

    page.get_by_text("Export").click()
    with page.expect_download() as download:
        tab.click("Evaluations as CSV")
    exported = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [row["notes"] for row in exported] == ["<b>later</b>", "'=1+1"]
