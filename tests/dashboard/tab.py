"""A browser tab that fails its test on console errors and on requests to any other host."""

import re

from playwright.sync_api import expect

from tests.rig import until

PATIENCE_MS = 60_000  # ends a failing test, and times nothing
WIDE = {"width": 1280, "height": 900}
RECORD_LABELS = """button => {
    const labels = [];
    new MutationObserver(() => labels.push(button.textContent)).observe(button, { childList: true });
    return labels;
}"""
KEY = "a-key-that-only-ada-has"  # of the `guarded` server


def sign_in(page, key=KEY):
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")
    expect(page.get_by_text("Signed in as")).to_be_visible()


def expect_fault(field, text):
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(field).to_have_accessible_description(re.compile(text))


class Tab:
    def __init__(self, browser, url, **options):
        permissions = ["clipboard-read", "clipboard-write"]
        context = browser.new_context(viewport=WIDE, permissions=permissions, reduced_motion="reduce", **options)
        context.set_default_timeout(PATIENCE_MS)
        self.url, self.page = url, context.new_page()
        self.errors, self.requests, self._expected = [], [], []
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        context.on("request", lambda request: self.requests.append(request.url))

    def allow(self, pattern):
        """A browser logs every refused or failed request as an error."""
        self._expected.append(pattern)

    def check(self):
        errors, requests, expected = self.errors, self.requests, self._expected
        self.errors, self.requests, self._expected = [], [], []
        unexpected = [text for text in errors if not any(re.search(pattern, text) for pattern in expected)]
        elsewhere = [url for url in requests if not url.removeprefix("blob:").startswith(f"{self.url}/")]
        assert not unexpected + elsewhere, unexpected + elsewhere

    def leave(self):
        self.page.set_viewport_size(WIDE)
        self.open("nowhere")
        expect(self.page.get_by_text("no page at this address")).to_be_visible()
        self.page.evaluate("sessionStorage.clear()")  # drafts
        self.check()

    def open(self, route):
        """Within one document, the address changes a moment before the old page is taken down."""
        address, old = f"{self.url}/#/{route}", self.page.query_selector("main > *")
        stays = self.page.url == address
        self.page.goto(address)
        if old and not stays:
            old.wait_for_element_state("hidden")
        return self.page

    def opened(self, kind):
        """The id of the job or experiment, once its page has been reached."""
        self.page.wait_for_url(re.compile(rf"#/{kind}/[0-9a-f]{{24}}"))
        return self.page.url.rpartition("/")[2].partition("?")[0]

    def view(self, name):
        self.page.get_by_role("radio", name=name, exact=True).check()

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True)

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def expect_status(self, status):
        expect(self.page.locator("h1 .badge")).to_have_text(status)

    def chart(self, label):
        """The chart with this accessible name, once Plotly has drawn it."""
        chart = self.page.get_by_role("img", name=label, exact=True)
        chart.scroll_into_view_if_needed()
        expect(chart.locator(".main-svg").first).to_be_attached()
        return chart

    def traces(self, label):
        return self.chart(label).evaluate("chart => chart.data")

    def curve(self):
        traces = self.traces("Best value against evaluations")
        return next(trace for trace in traces if trace["name"] == "Best so far")

    def clipboard(self, button):
        """The button says "Copied" too briefly to be polled for, so the page keeps a record."""
        labels = self.page.get_by_role("button", name=button, exact=True).evaluate_handle(RECORD_LABELS)
        self.click(button)
        until(lambda: "Copied" in labels.json_value())
        return self.page.evaluate("navigator.clipboard.readText()")
