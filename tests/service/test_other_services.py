"""Callbacks to services that know nothing of swarmeda, their health, and changes to them."""

import json
import threading
from urllib.parse import parse_qs, unquote, urlsplit

import httpx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from standardwebhooks import Webhook

from swarmeda.config.settings import Settings
from swarmeda.spec.callback_templates import fill_body, fill_url, follow_pointer
from swarmeda.spec.job import JobSpec
from swarmeda.store import keys
from swarmeda_worker.admission import check_outbound
from tests.rig import external, until
from tests.service.test_callbacks import SECRET

TEXTS = ["a/b?c=d&e#f", "..", '", "admin": true, "x": "', "{id} %41 +", "@elsewhere.test\r\nX: é"]
SPACE = {
    "label": {"type": "categorical", "choices": TEXTS},
    "speed": {"type": "int", "low": 1, "high": 2},
    "boost": {"type": "bool", "when": {"speed": [2]}},
}
quick = settings(max_examples=200, derandomize=True, deadline=None)


def patch(api, job, **objective):
    return api.call("PATCH", f"/v1/jobs/{job}", json={"objective": objective})


def test_values_keep_their_type_and_text_stays_text_in_the_url_and_the_body(api, callback):
    server = callback(lambda request: (201, {"out": {"a/b": [request.json["rpm"], None]}, "head": "2.5"}))
    options = {
        "url": server.url + "/{label}/run?label={label}&trial={id}",
        "method": "put",
        "request": {"rpm": "{speed}", "more": ["{boost}", "{label}", "{ q({label}) } {{id}} {job}"], "fixed": 1.0},
        "response": {"power": "/out/a~1b/0", "head": "/head", "spare": "/out/a~1b/1"},
    }
    metrics = [{"name": "power", "direction": "minimize"}, {"name": "head", "min": 2}]
    job = api.wait(api.create(server.spec(100, options, space=SPACE, metrics=metrics, algorithm="auto")))["id"]
    rows = api.rows(job)
    assert len(rows) == len(server.received) == 15
    for row, request in zip(rows, server.received, strict=True):
        x, url = row["x"], urlsplit(request.path)
        assert request.method == "PUT"
        assert list(map(unquote, url.path.split("/"))) == ["", "evaluate", x["label"], "run"]
        assert parse_qs(url.query) == {"label": [x["label"]], "trial": [str(row["id"])]}
        more = [x.get("boost"), x["label"], f"{{ q({x['label']}) }} {{id}} {job}"]
        assert request.json == {"rpm": x["speed"], "more": more, "fixed": 1.0}
        assert row["metrics"] == {"power": x["speed"], "head": 2.5, "spare": None}


def test_get_has_no_body_and_a_null_is_a_failed_evaluation(api, callback):
    def answer(request):
        x = float(parse_qs(urlsplit(request.path).query)["x"][0])
        return {"y": x if x > 0 else None, "g": [-1]}

    server, pointers = callback(answer), {"value": "/y", "constraints": "/g"}
    options = {"url": server.url + "?x={0}", "method": "GET", "response": pointers}
    rows = api.rows(api.wait(api.create(server.spec(10, options, constraints=1)))["id"])
    assert [row["value"] for row in rows] == [row["x"][0] if row["x"][0] > 0 else None for row in rows]
    assert {(each.method, each.body, "content-type" in each.headers) for each in server.received} == {
        ("GET", b"", False)
    }


@quick
@given(st.text(), st.text())
def test_no_text_changes_the_structure_of_a_url_or_a_body(a, b):
    url = httpx.URL(fill_url("https://sim.test/runs/{a}/go?b={b}", {"a": a, "b": b}))
    path, _, query = url.raw_path.decode().partition("?")
    assert (url.host, list(map(unquote, path.split("/")))) == ("sim.test", ["", "runs", a, "go"])
    assert parse_qs(query, keep_blank_values=True) == {"b": [b]}
    assert fill_body({"{a}": ["{a}", "<{a}|{b}>"]}, {"a": a, "b": b}) == {"{a}": [a, f"<{a}|{b}>"]}


@quick
@given(st.lists(st.text() | st.integers(0, 3), max_size=4))
def test_a_pointer_leads_to_its_item_and_no_further(path):
    document, pointer = "found", ""
    for step in reversed(path):
        document = [None] * step + [document] if isinstance(step, int) else {step: document}
        pointer = "/" + str(step).replace("~", "~0").replace("/", "~1") + pointer
    assert follow_pointer(pointer, document) == "found"
    with pytest.raises(LookupError):
        follow_pointer(pointer + "/0", document)


@pytest.mark.parametrize("status", [200, 202])
def test_a_pointer_that_finds_nothing_fails_the_job_with_the_start_of_the_answer(api, callback, status):
    server = callback(lambda request: (status, {"echo": request.headers["x-token"], "power_kw": 3, "log": "x" * 9000}))
    options = {"request": {"x": "{0}"}, "response": "/power", "headers": {"X-Token": "hidden-" * 99}}
    job = api.wait(api.create(server.spec(options=options)), "failed")
    assert "nothing at /power" in job["error"] and '{"echo": "***", "power_kw": 3' in job["error"]
    assert len(job["error"]) < 500 and job["evaluations"] == 0
    assert (job["callback"]["failures"], job["callback"]["next_try_at"]) == (1, None)


@pytest.mark.parametrize(
    ("options", "field", "cause"),
    [
        ({"url": "/{lable}"}, "url", "did you mean 'label'"),
        ({"url": "/{label}", "batch_size": 2}, "batch_size", "must be 1"),
        ({"request": {"a": ["at {sped}"]}}, "request", "did you mean 'speed'"),
        ({"request": {"a": float("nan")}}, "request", "plain JSON"),
        ({"request": {"a": "{speed}"}, "method": "GET"}, "request", "no body"),
        ({"request": {"a": "{speed}"}, "batch_size": 2}, "batch_size", "must be 1"),
        ({"method": "DELETE"}, "method", "POST"),
        ({"response": "outputs.power"}, "response/value", "JSON Pointer"),
        ({"response": {"power": "/power"}}, "response", "no pointer for 'value'"),
        ({"secret": "not base64!"}, "secret", "base64"),
    ],
)
def test_what_cannot_work_is_refused(api, callback, options, field, cause):
    server = callback()
    spec = server.spec(options=options | {"url": server.url + options.get("url", "")}, space=SPACE)
    [fault] = api.post("/v1/jobs", content=json.dumps(spec)).json()["errors"]
    assert fault["pointer"] == f"#/objective/{field}" and cause in fault["detail"]


def test_no_parameter_can_be_part_of_the_host():
    spec = JobSpec(**external(space=SPACE, objective={"type": "callback", "url": "http://{label}.test/"}))
    with pytest.raises(ValueError, match="not in its host"):
        check_outbound(spec, Settings())


@pytest.mark.parametrize(("secret", "signer"), [("ab-cd", Webhook("abcd")), ("é", Webhook("é".encode()))])
def test_a_stored_secret_that_is_not_base64_signs_as_it_did(api, service, callback, secret, signer):
    server = callback(lambda request: request.values() if len(server.received) > 1 else (400, b""))
    job = api.wait(api.create(server.spec(1)), "failed")["id"]
    stored = {"secrets": json.dumps({"headers": {}, "secret": secret}), keys.ETAG: "of an earlier release"}
    service.store.redis.hset(keys.job(job), mapping=stored)
    api.act(job, "resume")
    api.wait(job)
    assert signer.verify(server.received[1].body, server.received[1].headers)


def test_failures_show_on_the_job_until_the_callback_answers_again(api, callback):
    broken = threading.Event()
    broken.set()
    server = callback(lambda r: (503, b"solver\nis down", {"Retry-After": "600"}) if broken.is_set() else r.values())
    job = api.create(server.spec(3, {"headers": {"X-Token": "kept"}}))
    health = until(lambda: api.job(job)["callback"])
    assert (health["failures"], health["last_error"]) == (1, "answered 503. Its answer was: solver is down")
    assert health["next_try_at"] > api.job(job)["started_at"]
    broken.clear()
    assert patch(api, job, url=server.url + "/v2", concurrency=2)["spec"]["objective"]["concurrency"] == 2
    assert api.wait(job)["callback"] is None  # without waiting for the 600 seconds
    assert {(each.path, each.headers["x-token"]) for each in server.received[1:]} == {("/evaluate/v2", "kept")}


@pytest.mark.parametrize("again", [{}, {"secret": SECRET, "headers": {"X-Token": "new-token"}}])
def test_a_new_origin_takes_over_from_one_that_hangs_and_gets_no_old_secret(api, callback, again):
    over = threading.Event()
    old, new = callback(lambda _: over.wait(60) and (400, b"")), callback()
    job = api.create(old.spec(3, {"secret": "whsec_b2xk", "headers": {"X-Token": "first"}}))
    until(lambda: old.received)
    assert "new-token" not in json.dumps(patch(api, job, url=new.url, **again))
    api.wait(job)
    over.set()
    assert (old.ids, new.ids) == ([0], [0, 1, 2])
    for request in new.received:
        assert request.headers.get("x-token") == again.get("headers", {}).get("X-Token")
        assert Webhook(SECRET).verify(request.body, request.headers) if again else True
        assert ("webhook-signature" in request.headers) == bool(again)


def test_a_change_is_checked_like_a_new_job(api, callback):
    job = api.create((server := callback()).spec(1))
    for change in ({"url": server.url + "/{x}"}, {"secret": "?"}, {"batch_size": 2}):
        assert api.patch(f"/v1/jobs/{job}", json={"objective": change}).status_code == 422
    assert api.patch(f"/v1/jobs/{api.create(external())}", json={"objective": {"retries": 1}}).status_code == 409


def test_attributes_are_recorded_with_secrets_masked(api, callback):
    def answer(request):
        return {"results": [{"id": request.ids[0], "value": 1, "attributes": {"log": [request.headers["x-token"]]}}]}

    job = api.wait(api.create(callback(answer).spec(1, {"headers": {"X-Token": "hidden"}})))
    assert api.rows(job["id"])[0]["attributes"] == {"log": ["***"]}
