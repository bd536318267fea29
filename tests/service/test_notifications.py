import itertools
import threading

import pytest
from standardwebhooks import Webhook

from swarmeda.store import keys
from tests.rig import benchmark, external, until
from tests.service.test_callbacks import SECRET


def verified(listener):
    return [Webhook(SECRET).verify(request.body, request.headers) for request in listener.received]


def delivered(api, job):
    return until(lambda: (found := api.job(job))["notification"] == "delivered" and found)


def test_each_new_best_and_the_end_are_signed_and_the_secret_is_never_shown(api, service, callback):
    listener = callback(lambda _: (204, b""))
    job = api.create(external(4, notify={"url": listener.url, "secret": SECRET}))
    for value, count in ((5, 1), (7, 1), (3, 2), (4, 3)):
        api.tell(job, api.ask(job), lambda _, value=value: value)
        until(lambda count=count: len(listener.received) >= count)
    final, events = delivered(api, job), verified(listener)
    expected = [("job.best", 5), ("job.best", 3), ("job.ended", 3)]
    assert [(event["type"], event["data"]["best"]["value"]) for event in events] == expected
    assert (events[-1]["data"], events[-1]["timestamp"]) == (final | {"notification": "pending"}, final["finished_at"])

    api.act(job, "resume", stop={"evaluations": 5})
    api.act(job, "cancel")
    delivered(api, job)
    assert verified(listener)[3]["data"]["status"] == "cancelled"
    assert len({request.headers["webhook-id"] for request in listener.received}) == 4
    until(lambda: service.store.redis.zscore(keys.NOTIFICATIONS, job) is None)
    for text in (service.process.log, *(api.get(f"/v1/jobs/{job}{part}").text for part in ("", "/events", "/export"))):
        assert SECRET[6:] not in text


@pytest.mark.parametrize("kind", ["benchmark", "callback"])
def test_a_receiver_that_hangs_holds_up_no_job_and_gets_the_last_best_before_the_end(api, callback, kind):
    awake = threading.Event()
    listener = callback(lambda _: awake.wait(60) and (200, b""))
    notify = {"url": listener.url, "secret": SECRET}
    spec = benchmark(100_000, notify=notify) if kind == "benchmark" else callback().spec(notify=notify)
    final = api.wait(api.create(spec))
    awake.set()
    delivered(api, final["id"])
    last = [(event["type"], event["data"]["best"]) for event in verified(listener)[-2:]]
    assert last == [("job.best", final["best"]), ("job.ended", final["best"])]


@pytest.mark.parametrize("event", ["best", "ended"])
def test_only_the_chosen_event_is_sent_and_a_retry_keeps_its_id(api, callback, event):
    statuses = itertools.chain([503], itertools.repeat(200))
    listener = callback(lambda _: (next(statuses), b""))
    job = api.drive(api.create(external(1, notify={"url": listener.url, "secret": SECRET, "events": [event]})))
    until(lambda: len(listener.received) == 2)
    assert [each["type"] for each in verified(listener)] == [f"job.{event}"] * 2
    assert len({request.headers["webhook-id"] for request in listener.received}) == 1
    assert (job["notification"] is None) == (event == "best")


def test_notify_url_gets_the_plain_job_though_the_other_receiver_refuses(api, callback):
    listener, refusing = callback(lambda _: (200, b"")), callback(lambda _: (410, b""))
    job = api.create(benchmark(notify={"url": refusing.url}, notify_url=listener.url))
    until(lambda: api.job(job)["notification"] == "failed: notify.url answered 410")
    assert [request.json["id"] for request in listener.received] == [job]
