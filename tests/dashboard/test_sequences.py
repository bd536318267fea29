"""Orders, subsets and lists: creating them, showing them, and entering them by hand."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.job_page import fill, result, submit, trial
from tests.dashboard.tab import expect_fault
from tests.rig import external, until

STEPS = ["cut", "drill, fine", "<b>paint</b>", "4"]
SPACE = {
    "route": {"type": "permutation", "items": STEPS},
    "sensors": {"type": "subset", "items": [1, 2, 3, 4, 5], "size": [0, 3]},
    "power": {"type": "float", "low": 0, "high": 10, "step": 0.5, "size": 3, "max_change": 5},
    "open": {"type": "bool", "size": 2},
}


def cost(x):
    return x["route"].index("cut") + sum(x["power"]) / 10 - 9 * (2 in x["sensors"]) + sum(x["open"]) / 7


def test_the_form_creates_them_and_a_duplicate_keeps_them(tab, api):
    page = tab.open("jobs/new?by=hand")
    tab.click("Add a parameter")
    rows = page.get_by_role("group", name="parameter", exact=True)
    typed = {
        "permutation": {"Items": "cut\ndrill, fine\npaint"},
        "subset": {"Items": "a, b, a", "Size": "1", "Up to": "2"},
        "list of choices": {"Size": ""},
        "list of ints": {"High": "9", "Size": "24", "Max change": "2"},
    }
    for row, (kind, fields) in zip(rows.all(), typed.items(), strict=True):
        row.get_by_label("Type").select_option(kind)
        for label, text in fields.items():
            row.get_by_label(label, exact=True).fill(text)
    tab.click("Add a rule")
    tab.field("Rule").fill('position(temperature, "cut") <= 1')
    page.reload()
    tab.click("Create job")
    expect_fault(rows.nth(1).get_by_label("Items"), "twice")
    expect_fault(rows.nth(2).get_by_label("Size"), "required")
    rows.nth(1).get_by_label("Items").fill("a, b, c")
    rows.nth(2).get_by_label("Size").fill("3")
    tab.click("Create job")

    spec = api.job(tab.opened("jobs"))["spec"]
    order, subset, choices, numbers = spec["space"].values()
    assert order == {"type": "permutation", "items": ["cut", "drill, fine", "paint"]}
    assert subset == {"type": "subset", "items": ["a", "b", "c"], "size": [1, 2]}
    assert (choices["type"], choices["size"]) == ("categorical", 3)
    assert (numbers["type"], numbers["size"], numbers["max_change"]) == ("int", 24, 2)
    page.get_by_role("link", name="Duplicate").click()
    tab.click("Create job")
    assert api.job(tab.opened("jobs"))["spec"] == spec


def test_every_view_shows_them(tab, api):
    job = api.create(external(60, space=SPACE | {"heat": {"type": "float", "low": 0, "high": 1}}))
    best = api.drive(job, lambda x: cost(x) + x["heat"] / 100)["best"]["x"]
    rows = api.rows(job)
    good = [row["x"] for row in sorted(rows, key=lambda row: row["value"])[:6]]
    page = tab.open(f"jobs/{job}")
    expect(tab.card("Best point").get_by_role("list", name="route").get_by_role("listitem")).to_have_text(best["route"])

    shares = tab.card("sensors in the good results").locator("tbody tr")
    expect(shares).to_have_count(5)
    for row in shares.all():
        item, _, share, _ = row.get_by_role("cell").all_inner_texts()
        wanted = sum(int(item.split()[0]) in x["sensors"] for x in good) / 6
        assert float(share.rstrip("%")) == pytest.approx(100 * wanted, abs=0.1)
    curves = [trace["y"] for trace in tab.traces("power in the good results")]
    assert (curves[-1], sorted(curves)) == (best["power"], sorted(x["power"] for x in good))
    squares = tab.traces("route in the good results")[0]
    drawn = {(place, best["route"][row]) for place, row in zip(squares["x"], squares["y"], strict=True)}
    assert drawn == {each for x in good for each in enumerate(x["route"])}
    assert tab.traces("open in the good results")[1]["y"] == best["open"]
    assert sorted(tab.traces("Value against cut: place in route")[0]["x"]) == sorted(
        row["x"]["route"].index("cut") for row in rows
    )
    assert tab.traces("Value against power[1]")[1]["x"] == [best["power"][1]]

    tab.view("Trials")
    expect(result(tab, 59)).to_contain_text(" → ".join(rows[59]["x"]["route"]))
    tab.view("Analysis")
    expect(tab.card("Importances").get_by_role("rowheader")).to_have_count(5)
    tab.chart("The model along heat")
    tab.field("Up").select_option("power[2]")
    until(lambda: tab.traces("The model over two parameters")[2]["y"] == [best["power"][2]])
    expect(page.locator("main b")).to_have_count(0)


def test_they_are_read_from_a_card_and_entered_in_a_run_and_a_correction(tab, api):
    tab.allow("422")
    job = api.create(external(space=SPACE))
    (asked,) = api.ask(job)
    tab.open(f"jobs/{job}")
    card = trial(tab, 0)
    expect(card.get_by_role("list", name="route").get_by_role("listitem")).to_have_text(asked["x"]["route"])
    expect(card.get_by_role("list", name="power").locator("span")).to_have_text(
        [f"{p:.1f}" for p in asked["x"]["power"]]
    )

    tab.click("Add a run")
    fill(tab, route="4 → cut → cut → <b>paint</b>", power="1; 2,5; 3", open="true, false")
    tab.page.get_by_role("dialog").get_by_label("value").fill("7")
    tab.click("Add")
    expect_fault(tab.page.get_by_role("dialog").get_by_label("route"), "cut")
    submit(tab, "Add", route="4 → Cut → drill, fine → <b>paint</b>")
    x = {"route": ["4", *STEPS[:3]], "sensors": [], "power": [1, 2.5, 3], "open": [True, False]}
    assert api.rows(job)[0]["x"] == x

    tab.click("Correct trial 1")
    submit(tab, "Save", sensors="5, 2")
    until(lambda: api.rows(job)[0]["x"] == x | {"sensors": [2, 5]})
    expect(result(tab, 1).get_by_role("deletion")).to_have_text("none")
