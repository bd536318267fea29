"""What the tests of a job's page share: a job for a laboratory, and ways to find and fill in its trials."""

from playwright.sync_api import expect

from tests.rig import until

DOUBLE_CLICK_MS = 300  # Plotly takes any two clicks within this time for a double click
SPACE = {
    "heat": {"type": "float", "low": 20, "high": 90, "step": 0.5},
    "catalyst": {"type": "categorical", "choices": ["none", "Pd"]},
    "loading": {"type": "float", "low": 0.1, "high": 5, "step": 0.1, "when": {"catalyst": ["Pd"]}},
}
METRICS = [{"name": "yield", "direction": "maximize"}, {"name": "impurity", "max": 2}]


def trial(tab, number):
    """The card of a trial that waits."""
    return tab.page.get_by_role("form", name=f"Trial {number}", exact=True)


def result(tab, number):
    """A row of the table."""
    heading = tab.page.locator("th > span").get_by_text(str(number), exact=True)
    return tab.card("Results").get_by_role("row").filter(has=heading)


def fill(tab, **typed):
    for label, text in typed.items():
        tab.page.get_by_role("dialog").get_by_label(label, exact=True).fill(text)


def submit(tab, verb, **typed):
    fill(tab, **typed)
    dialog = tab.page.get_by_role("dialog")
    dialog.get_by_role("button", name=verb, exact=True).click()
    expect(dialog).to_have_count(0)


def choose(tab, field, side):
    """Picks one of the two values of a clash."""
    tab.page.get_by_role("group", name=field).get_by_role("radio", name=side).check()


def upload(tab, name, content):
    tab.page.get_by_text("Sheet", exact=True).click()
    with tab.page.expect_file_chooser() as chooser:
        tab.click("Upload a filled sheet")
    chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})


def click_marker(tab, kind, index):
    """In the front's chart. Plotly reports a click only once it has seen the pointer hover over a point."""
    chart = tab.chart("The front")
    trace = [each.get("name") for each in tab.traces("The front")].index(kind)
    box = chart.locator(".scatterlayer .trace").nth(trace).locator(".point").nth(index).bounding_box()
    place = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def hovers():
        tab.page.mouse.move(place[0] + 1, place[1])
        tab.page.mouse.move(*place)
        return chart.locator(".hovertext").count()

    until(hovers)
    tab.page.mouse.click(*place)
    tab.page.wait_for_timeout(DOUBLE_CLICK_MS)


def correct(api, job, number, **fields):
    return api.call("PATCH", f"/v1/jobs/{job}/evaluations/{number}", json=fields)


def waiting(api, job):
    return api.call("GET", f"/v1/jobs/{job}/trials")["items"]
