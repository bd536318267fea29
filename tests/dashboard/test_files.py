"""How the dashboard's files are served. These need no browser."""

import pytest
from plotly.offline import get_plotlyjs


def test_the_policy_allows_only_our_own_scripts(api):
    policy = dict(rule.split(" ", 1) for rule in api.get("/").headers["content-security-policy"].split("; "))
    assert (policy["default-src"], policy["script-src"], policy["connect-src"]) == ("'none'", "'self'", "'self'")


def test_plotly_comes_from_its_wheel_compressed_and_only_once(api):
    first = api.get("/dashboard/plotly.js")
    assert first.text == get_plotlyjs()
    assert first.num_bytes_downloaded < len(first.content) / 2
    assert api.get("/dashboard/plotly.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304


def test_a_client_that_cannot_decompress_gets_plain_text(api):
    response = api.get("/dashboard/main.js", headers={"Accept-Encoding": "identity"})
    assert "content-encoding" not in response.headers
    assert response.headers["content-type"].startswith("text/javascript")


@pytest.mark.parametrize("name", ["", "core", "missing.js", "%2e%2e/routes.py"])
def test_nothing_else_is_served(api, name):
    response = api.get(f"/dashboard/{name}")
    assert (response.status_code, response.headers["content-type"]) == (404, "application/problem+json")
