import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.tab import KEY, PATIENCE_MS, Tab
from tests.rig import Rig

# An emulated GPU would take much of the tests' time.
NO_GPU = ["--disable-gpu", "--disable-software-rasterizer"]

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="package")
def browser():
    """Not for the whole session: Playwright keeps an event loop running, which breaks other tests."""
    if not (chromium := shutil.which("chromium")):
        outcome = pytest.fail if os.environ.get("SWARMEDA_TEST_REQUIRE_BROWSER") == "1" else pytest.skip
        outcome("the dashboard's browser tests need `chromium` on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=NO_GPU)


@pytest.fixture(scope="package")
def shared_tab(browser, service):
    return Tab(browser, service.url)


@pytest.fixture(scope="package")
def guarded(tmp_path_factory):
    """A server with no workers that needs a key. Its `api` has the owner's."""
    with Rig(tmp_path_factory.mktemp("guarded")) as rig:
        yield rig.serve(rig.store(), api_keys=f"ada:{KEY}")


@pytest.fixture
def tab(shared_tab):
    """One tab serves most tests, so that Plotly is loaded once."""
    yield shared_tab
    shared_tab.leave()


@pytest.fixture(scope="package")
def second_window(browser, service):
    window = Tab(browser, service.url)
    yield window
    window.page.context.close()


@pytest.fixture
def other(second_window, tab):
    """A second person's window."""
    for each in (second_window, tab):
        each.allow("412")
    yield second_window
    second_window.leave()


@pytest.fixture
def new_tab(browser):
    """For a test that needs another server, or a browser that has seen nothing yet."""
    tabs = []

    def make(url, **options):
        tabs.append(Tab(browser, url, **options))
        return tabs[-1]

    yield make
    for each in tabs:
        each.page.context.close()
    for each in tabs:
        each.check()
