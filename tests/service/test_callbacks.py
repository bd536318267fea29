import base64
import itertools
import threading
import time
from email.utils import formatdate

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.rig import benchmark, external, free_port, sphere, until

SECRET = "whsec_" + base64.b64encode(b"a key of at least 24 bytes").decode()


def first_then_values(*answers):
    pending = list(answers)
    return lambda request: pending.pop(0) if pending else request.values()


def test_batches_are_signed_and_share_a_connection(api, callback):
    server = callback(
        lambda request: {"results": [t | {"value": sphere(t["x"])} for t in request.json["trials"][::-1]]}
    )
    job = api.wait(api.create(server.spec(20, {"batch_size": 4, "secret": SECRET, "headers": {"X-Token": "open up"}})))
    assert [len(request.ids) for request in server.received] == [4, 4, 2] * 2
    assert len({request.port for request in server.received}) == 1
    assert len({request.headers["webhook-id"] for request in server.received}) == 6
    for request in server.received:
        assert Webhook(SECRET).verify(request.body, request.headers)["job"] == job["id"]
        assert request.headers["x-token"] == "open up"
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(request.body + b" ", request.headers)
    assert all(row["value"] == sphere(row["x"]) for row in api.rows(job["id"]))


def test_as_many_requests_are_in_flight_as_concurrency_says(api, callback):
    together, counts, active = threading.Barrier(5, timeout=30), [], []

    def answer(request):
        active.append(request)
        counts.append(len(active))
        together.wait()
        active.remove(request)
        return request.values()

    api.wait(api.create(callback(answer).spec(20, parallelism=5)))
    assert max(counts) == 5


@pytest.mark.parametrize("status", [408, 429, 500])
def test_a_passing_failure_is_retried_and_uses_no_budget(api, callback, status):
    server = callback(first_then_values((status, b"busy")))
    job = api.wait(api.create(server.spec(3)))
    assert (server.ids, job["failed_evaluations"]) == ([0, 0, 1, 2], 0)
    assert server.received[0].headers["webhook-id"] == server.received[1].headers["webhook-id"]


@pytest.mark.parametrize("header", [lambda: "1.5", lambda: formatdate(time.time() + 2.5, usegmt=True)])
def test_retry_after_is_honoured(api, callback, header):
    server = callback(lambda r: r.values() if len(server.received) > 1 else (503, b"", {"Retry-After": header()}))
    api.wait(api.create(server.spec(1)))
    assert server.received[1].time - server.received[0].time > 1.4


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((500, b""), "answered 500, on the last of 1 tries"),
        ((404, b""), "answered 404"),
        ((307, b"", {"Location": "/elsewhere"}), "redirects are not followed"),
        (b"<html>", "is not valid JSON"),
        ([1.0], '{"values"'),
        ({"values": [1, 2]}, "2 values for 1 trials"),
        ({"values": ["many"]}, "must be a number"),
        ({"results": []}, "no result for trial 0"),
        ({"results": [{"id": 3, "value": 1}]}, "trial 3, which was not in the request"),
        ((200, b" " * (17 * 2**20)), "more than 16,777,216 bytes"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_bad_answer_fails_the_job_with_the_cause_and_it_can_be_resumed(api, callback, answer, cause):
    server = callback(first_then_values(answer))
    failed = api.wait(api.create(server.spec(2, {"retries": 0})), "failed")
    assert cause in failed["error"]
    assert (failed["evaluations"], len(server.received)) == (0, 1)
    api.act(failed["id"], "resume")
    assert api.wait(failed["id"])["error"] is None


def test_a_cause_is_not_garbled_by_short_headers_and_names_the_form_that_carries_constraints(api, callback):
    job = api.create(callback().spec(options={"headers": {"X-Zone": "a"}}, constraints=1))
    assert 'a malformed answer: "values" cannot carry constraints' in api.wait(job, "failed")["error"]


def test_unreachable_and_slow_callbacks_fail_when_the_retries_run_out(api, callback):
    nobody = external(objective={"type": "callback", "url": f"http://localhost:{free_port()}", "retries": 1})
    slow = callback(lambda request: time.sleep(5) or request.values())
    jobs = api.create(nobody), api.create(slow.spec(options={"timeout_seconds": 0.3, "retries": 1}, parallelism=3))
    assert "could not be reached" in api.wait(jobs[0], "failed")["error"]
    assert "timed out after 0.3 seconds, on the last of 2 tries" in api.wait(jobs[1], "failed")["error"]


def test_results_promised_with_202_come_through_tell_and_lost_ones_are_sent_again(api, callback):
    def answer(request):
        if request.ids != [3] or server.ids.count(3) > 1:  # it may even tell before it has answered
            api.tell(request.json["job"], request.json["trials"])
        return 202, b""

    server = callback(answer)
    job = api.wait(api.create(server.spec(20, {"lease_seconds": 0.3})))["id"]
    assert sorted(server.ids) == sorted([3, *range(20)])
    assert len({request.headers["webhook-id"] for request in server.received}) == 21
    assert api.history(job) == api.history(api.drive(api.create(external(20)))["id"])


def test_a_job_whose_models_are_fitted_in_the_pool_gets_the_points_of_an_ask_tell_job(api, callback):
    job = api.wait(api.create(callback().spec(14, algorithm="auto")))["id"]
    assert api.history(job) == api.history(api.drive(api.create(external(14, algorithm="auto")), count=1)["id"])


def test_after_a_cancel_nothing_more_is_sent_and_what_was_in_flight_is_kept(api, callback):
    cancelled = threading.Event()
    server = callback(lambda request: cancelled.wait(30) and request.values())
    job = api.create(server.spec(parallelism=2))
    until(lambda: len(server.received) == 2)
    api.act(job, "cancel")
    cancelled.set()
    until(lambda: api.job(job)["evaluations"] == 2)
    time.sleep(0.6)
    assert (sorted(server.ids), api.job(job)["status"]) == ([0, 1], "cancelled")


def test_slow_callbacks_take_turns_and_hold_up_no_benchmark(api, callback):
    server = callback(lambda request: time.sleep(0.2) or request.values())
    jobs = [api.create(server.spec(10_000)) for _ in range(6)]  # the service sends for four at once
    api.wait(api.create(benchmark()))
    until(lambda: all(api.job(job)["evaluations"] for job in jobs))
    assert [api.act(job, "cancel")["status"] for job in jobs] == ["cancelled"] * 6


def test_the_final_job_is_sent_to_notify_url_until_it_is_taken(api, callback):
    statuses = itertools.chain([503], itertools.repeat(204))
    listener, refusing = callback(lambda _: (next(statuses), b"")), callback(lambda _: (410, b""))
    job = api.create(callback().spec(5, {"secret": SECRET}, notify_url=listener.url))
    other = api.create(benchmark(notify_url=refusing.url))
    until(lambda: api.job(job)["notification"] == "delivered")
    assert len(listener.received) == 2
    sent = Webhook(SECRET).verify(listener.received[1].body, listener.received[1].headers)
    assert sent == api.job(job) | {"notification": "pending"}
    until(lambda: api.job(other)["notification"] == "failed: notify_url answered 410")
    assert api.job(other)["status"] == "finished"


def test_secrets_appear_in_no_answer_error_or_log(api, service, callback):
    token = "a-token-that-must-stay-hidden"
    echo = callback(lambda request: {"values": [request.headers["x-token"]]})
    options = {"secret": SECRET, "headers": {"X-Token": token}}
    job = api.create(echo.spec(options=options))
    assert "must be a number" in api.wait(job, "failed")["error"]
    answers = [api.get(path) for path in ("/v1/jobs", f"/v1/jobs/{job}", f"/v1/jobs/{job}/events")]
    for bad in ({"headers": {"X-Token": f"{token}\n"}}, {"secret": [SECRET]}, {"headers": token}, {"url": ""}):
        answers.append(api.post("/v1/jobs", json=echo.spec(options=options | bad)))
        assert answers[-1].status_code == 422
    for text in (service.process.log, *(answer.text for answer in answers)):
        assert token not in text and SECRET not in text
