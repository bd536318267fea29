"""The list of jobs: its pages, its search, and importing a job."""

from playwright.sync_api import expect

from tests.rig import external


def test_the_list_is_live_and_keeps_its_page_its_filters_and_the_focus(tab, api):
    oldest = api.create(external(name="first in the row"))
    for number in range(100):
        api.create(external(name=f"row {number}"))
    page = tab.open("jobs?search=row")
    for number in (2, 3):
        tab.click("Older")
        expect(page.get_by_text(f"Page {number}")).to_be_visible()
    link = page.get_by_role("link", name="first in the row")
    for come_back in (page.go_back, page.get_by_role("link", name="Jobs", exact=True).click):
        link.click()
        tab.expect_status("Running")
        come_back()
        expect(page.get_by_text("Page 3")).to_be_visible()
    link.focus()
    api.tell(oldest, api.ask(oldest, 3), lambda x: 0.125)
    expect(page.get_by_role("row").filter(has=link)).to_contain_text("3 of 400.125")
    expect(link).to_be_focused()

    tab.field("Search").fill("ROW first")
    expect(page.get_by_text("Page 3")).to_be_hidden()
    expect(page.locator(".listing tbody tr")).to_have_count(1)
    tab.field("Cancelled").check()
    expect(page.get_by_text("No job matches")).to_be_visible()
    api.act(oldest, "cancel")
    expect(link).to_be_visible()
    assert page.url.endswith("#/jobs?search=ROW+first&status=cancelled")


def test_jobs_are_found_by_label_by_notes_and_by_id(tab, api):
    jobs = [
        api.create(external(name=name, notes=notes, labels={"cell line": line}))
        for name, notes, line in [("one", "cloudy", "HeLa=3"), ("two", None, "HeLa=3"), ("three", "cloudy", "CHO")]
    ]
    page = tab.open("jobs")
    names = page.locator(".listing .name > a")
    page.get_by_role("link", name="cell line: HeLa=3").first.click()
    expect(names).to_have_text(["two", "one"])
    tab.field("Search").fill('cloudy "cell line"=')
    expect(names).to_have_text(["three", "one"])
    tab.field("Search").fill(jobs[1])
    expect(names).to_have_text(["two"])


def test_an_exported_job_is_imported_and_another_file_is_refused(tab, api):
    tab.allow("422")
    job = api.drive(api.create(external(10, name="travelled")))
    page = tab.open("jobs")

    def choose(content):
        with page.expect_file_chooser() as chooser:
            tab.click("Import")
        chooser.value.set_files({"name": "job.swarmeda", "mimeType": "application/octet-stream", "buffer": content})

    choose(b"x,y\n1,2\n")
    expect(page.get_by_role("dialog", name="That did not work")).to_be_visible()
    tab.click("Close")
    choose(api.get(f"/v1/jobs/{job['id']}/export").raise_for_status().content)
    copy = api.job(tab.opened("jobs"))
    assert (copy["name"], copy["best"], copy["id"] == job["id"]) == ("travelled", job["best"], False)
