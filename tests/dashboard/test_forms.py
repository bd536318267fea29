"""The form for a new job."""

import json
import re
import subprocess

from playwright.sync_api import expect

from tests.dashboard.tab import expect_fault
from tests.rig import external, until


def test_every_algorithm_and_its_parameters_come_from_the_catalogue(tab, api):
    page = tab.open("jobs/new")
    entries = api.call("GET", "/v1/algorithms")["items"]
    expect(tab.field("Algorithm").locator("option")).to_have_text([entry["name"] for entry in entries])
    expect(tab.field("Algorithm")).to_have_value(next(entry["name"] for entry in entries if entry["default"]))
    for entry in entries:
        tab.field("Algorithm").select_option(entry["name"])
        expect(tab.card("Method").locator("details .field")).to_have_count(len(entry["parameters"]["properties"]))
    tab.field("Benchmark").last.select_option("bbob_f1")
    expect(page.get_by_label("Instance")).to_be_visible()
    expect(page.get_by_label("Shift")).to_have_count(0)


def test_the_curl_command_makes_the_same_job_as_the_form(tab, api):
    name = """it's "$HOME" `id` \\n; a"""
    page = tab.open("jobs/new")
    page.get_by_label("Ask and tell").check()
    tab.click("Add a parameter")
    row = page.get_by_role("group", name="parameter", exact=True).last
    row.get_by_label("Type").select_option("categorical")
    row.get_by_label("Choices").fill(
        f'=1+1, <script>, "a; b", "c, d", 3, "3", null, {2**62 + 1}, [64, 64], {{"a": "],"}}'
    )
    tab.card("Details").get_by_label("Name").fill(name)
    tab.field("Direction").select_option("maximize")
    tab.field("Evaluations").fill("1e4")
    tab.field("Seed").fill("7")

    command = tab.clipboard("Copy")
    by_curl = json.loads(subprocess.check_output(["sh", "-c", f"{command} --silent --noproxy '*'"]))
    tab.click("Create job")
    spec = api.job(tab.opened("jobs"))["spec"]
    choices = ["=1+1", "<script>", "a; b", "c, d", 3, "3", None, 2**62 + 1, [64, 64], {"a": "],"}]
    assert spec == by_curl["spec"]
    assert (spec["name"], spec["direction"], spec["stop"]["evaluations"]) == (name, "maximize", 10_000)
    assert spec["space"]["p3"]["choices"] == choices


def test_faults_stand_beside_their_fields_until_they_are_corrected(tab, api, callback):
    page = tab.open("jobs/new")
    page.get_by_label("Callback URL").check()
    page.get_by_label("Bounds").check()
    tab.click("Add a range")
    low = tab.field("Range, low")
    low.last.fill("9")
    tab.field("Evaluations").fill("many")
    tab.field("Algorithm").select_option("pso")
    page.get_by_text("Parameters of pso").click()
    tab.field("Population").fill("1")
    page.get_by_text("Parameters of pso").click()
    tab.click("Create job")

    expect_fault(tab.field("URL"), "required")
    expect(tab.field("URL")).to_be_focused()
    expect_fault(low.last, "swap them")
    expect(low.first).not_to_have_attribute("aria-invalid", "true")
    expect_fault(tab.field("Evaluations"), "Must be a number")
    expect_fault(tab.field("Population"), "2")  # its section has unfolded

    tab.field("URL").fill(callback().url)
    low.last.fill("0.5")
    tab.field("Evaluations").fill("8")
    tab.field("Population").fill("4")
    page.get_by_text("Goal and initial points").click()
    tab.field("Initial").fill('[{"x": [0, 0, 7]}]')
    tab.click("Create job")
    expect_fault(tab.field("Initial"), "Entry 1, x: ")
    expect(page.locator("[aria-invalid]")).to_have_count(1)

    tab.field("Initial").fill("")
    tab.click("Create job")
    assert api.wait(tab.opened("jobs"))["spec"]["bounds"] == [[-5, 5], [-5, 5], [0.5, 1]]


def test_a_fault_finds_a_parameter_of_any_name_and_no_name_is_used_twice(tab):
    page = tab.open("jobs/new")
    page.get_by_label("Ask and tell").check()
    names = tab.card("Search space").get_by_label("Name", exact=True)
    names.first.fill("layers")
    tab.click("Create job")
    expect_fault(names.last, "used twice")

    names.first.fill("a/b ~é%")
    tab.field("Low").first.fill("0")
    tab.click("Create job")
    expect_fault(tab.field("Low").first, "above 0 on a log scale")


def test_metrics_rules_conditions_and_an_earlier_job_go_into_the_spec_and_into_a_duplicate(tab, api):
    page = tab.open("jobs/new?by=hand")
    tab.click("Add a metric")
    tab.field("Metric").last.fill("pH")
    tab.field("At least").last.fill("8")
    tab.field("At most").last.fill("6,5")
    tab.click("Add a rule")
    tab.field("Rule").fill("temperatur <= 80")
    page.get_by_role("button", name="Add a condition").nth(1).click()
    tab.field("Only while").fill("solvent")
    tab.field("Is one of").fill("water, ethanol")
    tab.field("Early stop").check()
    tab.field("Notes").fill("batch 7")
    tab.field("Step").first.fill("100")
    tab.field("Evaluations").fill("2.5")
    tab.click("Add a label")
    tab.field("Value").fill("cells")
    tab.click("Create job")

    # The API finds these errors in four different stages.
    expect_fault(tab.field("At least").last, "above “At most”")
    expect_fault(tab.field("Rule"), "temperature")
    expect_fault(tab.field("Step").first, "larger than the range")
    expect_fault(tab.field("Evaluations"), "whole number")
    expect_fault(tab.field("Label"), "required")
    expect(page.get_by_text("Correct 5 fields")).to_be_visible()
    tab.field("At least").last.fill("5")
    tab.field("Step").first.fill("0.5")
    tab.field("Evaluations").fill("20")
    tab.field("Label").fill("team")
    tab.field("Rule").fill("temperature <= 80")
    tab.click("Create job")

    first = api.job(tab.opened("jobs"))
    spec = first["spec"]
    assert [(metric["name"], metric["min"], metric["max"]) for metric in spec["metrics"]][1:] == [("pH", 5, 6.5)]
    assert (spec["require"], spec["early_stop"], first["notes"]) == (["temperature <= 80"], True, "batch 7")
    assert spec["space"]["minutes"]["when"] == {"solvent": ["water", "ethanol"]}

    (trial,) = api.ask(first["id"])
    api.act(first["id"], "tell", results=[{"id": trial["id"], "metrics": {"yield": 70, "pH": 6}}])
    page.get_by_role("link", name="Duplicate").click()
    tab.click("Start from the original's 1 result")
    tab.field("Still true").check()
    tab.click("Create job")
    second = api.job(tab.opened("jobs"))
    assert (second["best"]["x"], second["labels"]) == (trial["x"], {"team": "cells"})
    assert second["spec"] | {"initial": [], "initial_from": spec["initial_from"]} == spec


def test_a_duplicate_has_the_same_spec(tab, api):
    space = {
        " rate": {"type": "float", "low": 1e-5, "high": 1, "log": True},
        "kind": {"type": "categorical", "choices": ["1", 1, "", 'a", b']},
        "bias": {"type": "bool"},
    }
    initial = [{"x": {" rate": 0.1, "kind": 1, "bias": True}}]
    algorithm = {"name": "pso", "constriction": True, "topology": "ring"}
    first = api.create(external(space=space, initial=initial, algorithm=algorithm, constraints=2, trace="generations"))
    page = tab.open(f"jobs/{first}")
    page.get_by_role("link", name="Duplicate").click()
    tab.click("Create job")
    assert api.job(tab.opened("jobs"))["spec"] == api.job(first)["spec"]


def test_choices_with_commas_are_shown_back_as_they_will_be_sent(tab, api):
    page = tab.open("jobs/new?by=hand")
    chips = page.locator(".choices .chip")
    tab.field("Choices").fill("0,5; 1,5")
    expect(chips).to_have_text(["0.5", "1.5"])
    tab.field("Choices").fill("1,4-dioxane, water")
    expect(chips).to_have_text(["1,4-dioxane", "water"])
    tab.click("Create job")
    assert api.job(tab.opened("jobs"))["spec"]["space"]["solvent"]["choices"] == ["1,4-dioxane", "water"]


def test_a_draft_outlasts_enter_back_and_a_reload_but_holds_no_secret(new_tab, service):
    tab = new_tab(service.url)
    tab.open("experiments")
    page = tab.open("jobs/new")
    page.get_by_label("Callback URL").check()
    tab.field("URL").fill("http://127.0.0.1:9/")
    page.get_by_label("Named metrics").check()
    page.get_by_role("button", name="Remove this parameter").first.click()
    tab.click("Add a parameter")
    tab.click("Add a parameter")
    tab.field("Type").last.select_option("categorical")
    tab.field("Choices").fill("0,5; 1,5")
    tab.field("Algorithm").select_option("pso")
    page.get_by_text("Parameters of pso").click()
    tab.field("Population").fill("half typed")
    command = tab.card("The same request as curl").locator("pre")
    before = command.text_content()
    page.get_by_text("Delivery").click()
    tab.field("Secret").fill("whsec_AAAA")
    tab.field("Population").press("Enter")
    page.go_back()
    expect(page.get_by_role("heading", level=1)).to_have_text("Experiments")
    page.go_forward()
    expect(command).to_have_text(before)
    page.reload()
    expect(page.get_by_text("This is your unsent draft")).to_be_visible()
    expect(command).to_have_text(before)
    expect(tab.field("Choices")).to_have_value("0,5; 1,5")
    assert "whsec_AAAA" not in page.evaluate("JSON.stringify(sessionStorage)")
    assert not any(url.endswith(("/v1/jobs", "/v1/jobs/check")) for url in tab.requests)

    tab.click("Discard the draft")
    expect(command).to_contain_text("rastrigin")
    tab.field("Evaluations").fill("1")
    tab.click("Create job")
    tab.opened("jobs")
    page.go_back()
    expect(tab.field("Evaluations")).to_have_value("")


def test_a_lost_answer_makes_one_job_and_is_never_called_a_refusal(tab, api):
    tab.allow("net::ERR_")
    page = tab.open("jobs/new?by=hand")
    made = set()

    def lose_the_answer(route):
        made.add(route.fetch().json()["id"])
        route.abort()

    page.route("**/v1/jobs", lose_the_answer)
    tab.click("Create job")
    expect(page.get_by_text("It is not known whether this was saved")).to_be_visible()
    page.unroute("**/v1/jobs")
    tab.click("Create job")
    assert made == {tab.opened("jobs")}


def test_a_service_with_its_own_format_and_a_duplicate_with_another_parallelism(tab, api, callback):
    service = callback(lambda request: {"out": [request.json["rpm"]]})
    hooks = callback(lambda request: {})
    page = tab.open("jobs/new")
    page.get_by_label("Callback URL").check()
    tab.field("URL").fill(service.url)
    page.get_by_text("Request and response").click()
    tab.field("Request body").fill('{"rpm": "{layers}"}')
    tab.click("Add a number from the answer")
    tab.field("Result").fill("value")
    tab.field("Found at").fill("/out/0")
    tab.field("Parallelism").fill("2")
    tab.field("Evaluations").fill("3")
    page.get_by_text("Notifications").click()
    tab.field("Webhook URL").fill(hooks.url)
    tab.field("Send").select_option("The end")
    tab.field("Webhook secret").fill("whsec_" + "A" * 32)
    tab.click("Create job")
    first = api.wait(tab.opened("jobs"))
    assert first["best"]["value"] == first["best"]["x"]["layers"]
    (notification,) = until(lambda: hooks.received)
    assert (notification.json["type"], "webhook-signature" in notification.headers) == ("job.ended", True)

    page.get_by_role("link", name="Duplicate").click()
    tab.field("Parallelism").fill("3")
    tab.click("Create job")
    second = api.wait(tab.opened("jobs"))["spec"]
    assert second["objective"] == first["spec"]["objective"] | {"concurrency": 3}
    assert second["notify"] == {"url": hooks.url, "events": ["ended"]}


def test_a_duplicate_with_shifted_steps_carries_every_result_and_says_so_beforehand(tab, api):
    space = {
        "t": {"type": "float", "low": 20, "high": 90, "step": 2},
        "kind": {"type": "categorical", "choices": [1, 2]},
    }
    initial = [{"x": {"t": 20, "kind": 2}, "value": 5}]
    first = api.create(external(name="before the shift", space=space, initial=initial))
    api.act(first, "trials", trials=[{"x": {"t": 20 + 2 * step, "kind": 1}, "value": step} for step in range(34)])
    page = tab.open(f"jobs/new?from={first}")
    start = tab.card("Start from")
    expect(start.get_by_role("button", name="Start from the original's 35 results")).to_be_visible()
    expect(start.get_by_role("group", name="job", exact=True)).to_have_count(0)

    tab.click("Add a job to start from")
    tab.field("Search").fill("shift before")
    page.get_by_role("dialog").get_by_role("button", name=re.compile("before the shift 35 results")).click()
    tab.field("Still true").check()
    tab.field("Low").fill("19")
    tab.field("Choices").fill("1, 3")
    expect(start).to_contain_text("34 of 35 results will be carried over")
    tab.field("Choices").fill("1, 2, 3")
    expect(start.get_by_role("status")).to_have_text("35 results will be carried over.")
    tab.open("jobs")
    page.go_back()
    expect(start.get_by_role("status")).to_have_text("35 results will be carried over.")
    tab.click("Create job")
    assert len(api.rows(tab.opened("jobs"))) == 35
