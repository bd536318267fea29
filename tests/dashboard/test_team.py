"""Keys in the dashboard: making and revoking them, what each may do, and signing out."""

from playwright.sync_api import expect

from tests.dashboard.tab import KEY, sign_in
from tests.rig import external


def test_a_key_is_made_for_one_job_used_in_another_window_and_revoked(new_tab, guarded):
    for name in ("secret work", "shared work"):
        guarded.api.create(external(name=name))
    owner, guest = new_tab(guarded.url), new_tab(guarded.url)
    sign_in(owner.open("jobs"), KEY)
    owner.page.get_by_role("link", name="Keys").click()
    owner.field("Name").fill("rig 2")
    owner.field("Access").select_option("Read and evaluate")
    owner.field("Last day").fill("2999-01-31")
    owner.click("Limit it to a job")
    owner.page.get_by_role("button", name="shared work").click()
    owner.click("Make the key")
    key = owner.clipboard("Copy the key")
    owner.click("Done")
    expect(owner.page.get_by_role("row", name="rig 2")).to_contain_text("Jan 31, 2999")
    expect(owner.page.get_by_text(key)).to_have_count(0)

    page = guest.open("jobs")
    sign_in(page, key)
    expect(page.get_by_role("banner")).to_contain_text(
        "Signed in as rig 2 (for ada, may only read and evaluate, 1 job)"
    )
    expect(page.locator(".listing .name > a")).to_have_text(["shared work"])
    for hidden in ("New job", "Import", "Keys"):
        expect(page.get_by_text(hidden, exact=True)).to_be_hidden()
    for route, reason in {
        "jobs/new": "may not create",
        "keys": "manage other keys",
        "experiments": "is limited",
    }.items():
        expect(guest.open(route).get_by_text(reason)).to_be_visible()
    page.set_viewport_size({"width": 340, "height": 700})
    owner.page.set_viewport_size({"width": 340, "height": 700})
    assert max(each.evaluate("document.documentElement.scrollWidth") for each in (page, owner.page)) <= 340

    guest.allow("401")
    owner.click("Revoke rig 2")
    owner.click("Revoke the key")
    expect(owner.page.get_by_text("No keys yet")).to_be_visible()
    expect(page.get_by_text("no longer accepts the key")).to_be_visible()


def test_signing_out_reaches_every_tab_and_removes_its_drafts(new_tab, guarded):
    tab = new_tab(guarded.url)
    first = tab.open("jobs")
    second, away = (first.context.new_page() for _ in range(2))
    for page in (first, second, away):
        page.goto(f"{guarded.url}/#/jobs/new")
        sign_in(page, KEY)
    second.get_by_label("Notes").fill("for my eyes")
    away.goto(f"{guarded.url}/healthz")  # so the dashboard hears nothing there
    tab.click("Sign out")
    expect(second.get_by_label("API key")).to_be_visible()
    away.go_back()
    expect(away.get_by_label("API key")).to_be_visible()
    expect(second.get_by_text("Signed in as")).to_be_hidden()
    sign_in(second, KEY)
    expect(second.get_by_label("Notes")).to_have_value("")
