"""The form for a new job."""

import json
import re
import subprocess

from playwright.sync_api import expect

from tests.rig import external


def expect_fault(field, text):
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(field).to_have_accessible_description(re.compile(text))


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
        f'=1+1, <script>, a; b, "c, d", 3, "3", null, {2**62 + 1}, [64, 64], {{"a": "],"}}'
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


def test_faults_stand_beside_their_fields_until_they_are_mended(tab, api, callback):
    tab.allow("422")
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
    expect_fault(tab.field("Evaluations"), "number|integer")
    expect_fault(tab.field("Population"), "2")  # its section has unfolded

    tab.field("URL").fill(callback().url)
    low.last.fill("0.5")
    tab.field("Evaluations").fill("8")
    tab.field("Population").fill("4")
    page.get_by_text("Goal, notification and initial points").click()
    tab.field("Initial").fill('[{"x": [0, 0, 7]}]')
    tab.click("Create job")
    expect_fault(tab.field("Initial"), r"0\.x: ")
    expect(page.locator("[aria-invalid]")).to_have_count(1)

    tab.field("Initial").fill("")
    tab.click("Create job")
    assert api.wait(tab.opened("jobs"))["spec"]["bounds"] == [[-5, 5], [-5, 5], [0.5, 1]]


def test_a_fault_finds_a_parameter_of_any_name_and_no_name_is_used_twice(tab):
    tab.allow("422")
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
    tab.allow("422")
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
    tab.click("Create job")
    expect_fault(tab.field("At least").last, "swap them")
    tab.field("At least").last.fill("5")
    tab.click("Create job")
    expect_fault(tab.field("Rule"), "temperature")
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
    tab.click("Add a job to start from")
    tab.click("Create job")
    second = api.job(tab.opened("jobs"))
    assert second["best"]["x"] == trial["x"]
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
