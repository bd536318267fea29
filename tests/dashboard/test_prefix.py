"""Behind a proxy that serves everything under a prefix."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from playwright.sync_api import expect

PREFIX = "/opt"
PASSED_BACK = ("Content-Type", "Content-Security-Policy", "Content-Encoding")


@pytest.fixture
def proxy(service):
    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            if not self.path.startswith(f"{PREFIX}/"):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            url = service.url + self.path.removeprefix(PREFIX)
            with (
                contextlib.suppress(ConnectionError),  # the page has left
                httpx.Client(trust_env=False, verify=False, timeout=60) as client,
                client.stream(self.command, url, headers=dict(self.headers), content=body) as answer,
            ):
                self.send_response(answer.status_code)
                for name in filter(answer.headers.get, PASSED_BACK):
                    self.send_header(name, answer.headers[name])
                self.end_headers()
                for chunk in answer.iter_raw():
                    self.wfile.write(chunk)
            return None

        do_GET = do_POST = relay

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{PREFIX}"
        server.shutdown()


def test_every_request_stays_under_the_prefix(proxy, new_tab):
    """The tab objects to any request whose address does not begin with its own."""
    tab = new_tab(proxy)
    page = tab.open("jobs/new?by=hand")
    expect(tab.card("The same request as curl")).to_contain_text(f"{proxy}/v1/jobs")
    tab.field("Evaluations").fill("1")
    tab.click("Create job")
    tab.click("Get next trials")
    tab.field("yield").fill("42")
    tab.click("Save result")
    tab.expect_status("Finished")
    tab.view("Overview")
    assert tab.curve()["y"] == [42]
    page.get_by_text("Export").click()
    with page.expect_download() as download:
        tab.click("Evaluations as CSV")
    assert "42" in download.value.path().read_text()
    page.get_by_role("link", name="API", exact=True).click()
    expect(page.get_by_text("/v1/jobs/{job_id}/ask")).to_be_visible()
