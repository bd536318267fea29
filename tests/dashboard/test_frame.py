"""What every page shares: the key, the connection, the themes, the keyboard and narrow screens."""

from playwright.sync_api import expect

from tests.dashboard.tab import KEY
from tests.rig import external, until


def test_signing_in_with_a_key_and_outlasting_an_outage(new_tab, rig):
    service = rig.serve(rig.store(), api_keys=f"ada:{KEY}")
    tab, api = new_tab(service.url), service.api
    page = tab.open("jobs")
    tab.field("API key").fill(KEY)
    page.keyboard.press("Enter")
    expect(page.get_by_text("No jobs yet")).to_be_visible()
    page.get_by_role("link", name="Create your first job").click()
    page.reload()
    expect(tab.card("The same request as curl")).to_contain_text("Bearer $SWARMEDA_API_KEY")
    assert KEY not in page.content()

    job = api.create(external(name="guarded"))
    tab.open(f"jobs/{job}?view=overview")
    until(lambda: page.title() and any(url.endswith("/events") for url in tab.requests))
    api.tell(job, api.ask(job, 1))
    expect(tab.card("Best point")).to_contain_text("Trial 0")
    page.get_by_text("Export").click()
    with page.expect_download() as download:
        tab.click("Job as JSON")
    assert "guarded" in download.value.path().read_text()
    assert not any(KEY in url for url in tab.requests)
    tab.check()

    # The page has been open for an hour, by its own clock.
    page.evaluate("{ const now = performance.now.bind(performance); performance.now = () => now() + 3600e3; } 0")
    tab.allow("net::ERR_")
    service.process.kill()
    expect(page.get_by_text("Disconnected")).to_be_visible()
    service.process.start()
    service.wait_for("/healthz")
    api.act(job, "cancel")
    tab.expect_status("Cancelled")
    expect(page.get_by_text("Disconnected")).to_have_count(0)

    tab.allow("401")
    page.evaluate("sessionStorage.setItem('swarmeda.key', 'withdrawn')")
    page.get_by_role("link", name="Jobs", exact=True).click()
    expect(page.get_by_text("no longer accepts the key")).to_be_visible()
    tab.field("API key").fill("wrong")
    tab.click("Sign in")
    expect(page.get_by_text("This key is not valid here")).to_be_visible()
    tab.field("API key").fill(KEY)
    tab.field("Remember it in this browser").check()
    tab.click("Sign in")
    tab.click("Sign out")
    expect(tab.field("API key")).to_be_visible()
    assert KEY not in page.evaluate("JSON.stringify([sessionStorage, localStorage])")


def test_the_theme_follows_the_system_until_the_keyboard_changes_it(new_tab, service):
    tab = new_tab(service.url, color_scheme="dark")
    page = tab.open("jobs")
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    expect(page.get_by_role("heading", level=1)).to_have_text("Jobs")
    for _ in range(6):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.reload()
    expect(page.locator("html")).to_have_css("color-scheme", "light")
    assert not any("plotly" in url for url in tab.requests)


def test_no_page_is_wider_than_a_phone(tab, api):
    job = api.create(external(10, name="w" * 200, space={"w" * 99: {"type": "categorical", "choices": ["w" * 99]}}))
    api.drive(job, lambda x: -1.23456789e-100)
    api.create(external(name="m" * 200))  # for the lists of other jobs
    space = {
        "o": {"type": "permutation", "items": ["w" * 99, 1]},
        "v": {"type": "float", "low": 0, "high": 1, "size": 30},
    }
    wide = api.create(external(space=space, metrics=[{"name": "w" * 99, "match": [1, 2]}]))
    api.act(wide, "tell", results=[{"id": api.ask(wide, 2)[0]["id"], "metrics": {"w" * 99: [1, 3]}}])
    tab.page.set_viewport_size({"width": 340, "height": 700})
    landmarks = {
        f"jobs/{job}": ".multiples .main-svg",
        f"jobs/{job}?view=trials": ".trials td",
        f"jobs/{job}?view=analysis": ".fill > *",
        f"jobs/compare?jobs={job}": ".scroll td",
        "jobs": ".listing a",
        f"jobs/new?from={job}": ".parameter",
        f"jobs/{wide}": ".tall .main-svg",
        f"jobs/{wide}?view=overview": ".beside .main-svg",
        f"jobs/{wide}?view=trials": ".trial .sequence",
        f"jobs/new?from={wide}": ".from-file",
        "experiments/new": ".row",
    }
    for route, landmark in landmarks.items():
        page = tab.open(route)
        expect(page.locator(landmark).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 340, route


def test_the_api_docs_render_offline(new_tab, service):
    page = new_tab(service.url).open("jobs")
    page.get_by_role("link", name="API", exact=True).click()
    expect(page.get_by_text("/v1/jobs/{job_id}/ask")).to_be_visible()
