import contextlib
import threading
import time

import psutil
import pytest

from swarmeda.store import keys
from tests.rig import Rig, benchmark, external, until


@pytest.fixture(scope="module")
def fragile(tmp_path_factory):
    """A service that these tests may harm, as long as it recovers."""
    with Rig(tmp_path_factory.mktemp("fragile")) as rig:
        yield rig.up(recovery_seconds=1.5, workers=2)


def horse_of(service, job):
    """The work horse that holds the job's claim, whose token begins with its process id."""
    pid = service.store.redis.hget(keys.job(job), "claim").partition(b"-")[0]
    return next((each for each in service.process.descendants("benchmarks") if b"%d" % each.pid == pid), None)


def test_a_paused_worker_that_wakes_up_again_is_fenced_out(fragile):
    api = fragile.api
    job = api.create(benchmark(100_000_000))
    until(lambda: api.job(job)["evaluations"])

    def pause_in_mid_slice():
        horse = until(lambda: horse_of(fragile, job))
        time.sleep(0.3)
        with contextlib.suppress(psutil.NoSuchProcess):
            horse.suspend()
            return horse if horse_of(fragile, job) == horse else horse.resume()

    stale = until(pause_in_mid_slice)
    before = api.job(job)["evaluations"]
    until(lambda: api.job(job)["evaluations"] > before)
    cancelled = api.act(job, "cancel")
    stale.resume()
    until(lambda: not stale.is_running())
    assert api.job(job) == cancelled
    assert [row["generation"] for row in api.rows(job, "trace")] == list(range(1, cancelled["generation"] + 1))
    assert 'swarmeda_recoveries_total{lane="benchmarks"} 0' not in api.get("/metrics").text


def test_a_job_that_keeps_killing_its_workers_fails_with_the_cause_and_can_be_resumed(fragile):
    api, redis = fragile.api, fragile.store.redis
    job = api.create(benchmark(100_000_000))

    def kill_until_failed():
        horse = horse_of(fragile, job)
        if horse and int(redis.hget(keys.job(job), "crashes")) < 5:  # the next only records the failure
            with contextlib.suppress(psutil.NoSuchProcess):
                horse.kill()
        return api.job(job)["status"] == "failed"

    until(kill_until_failed)
    failed = api.job(job)
    assert "5 workers in a row died" in failed["error"]
    api.act(job, "resume")
    until(lambda: api.job(job)["evaluations"] > failed["evaluations"])
    api.delete(f"/v1/jobs/{job}")


def test_after_a_crash_a_callback_is_asked_again_only_for_what_was_in_flight(fragile, callback):
    crashed = threading.Event()
    server = callback(lambda request: (request.ids[0] not in (13, 16) or crashed.wait(60)) and request.values())
    job = fragile.api.create(server.spec(30, parallelism=4))
    until(lambda: fragile.api.job(job)["evaluations"] == 18)
    [worker] = fragile.process.descendants("callbacks")
    worker.kill()
    crashed.set()
    fragile.api.wait(job)
    assert sorted(server.ids) == sorted([13, 16, *range(30)])


def test_a_job_whose_wake_up_is_lost_still_runs(fragile):
    workers = fragile.process.descendants("benchmarks", False)
    for worker in workers:
        worker.suspend()  # each still swallows one wake-up, which it holds until it wakes
    jobs = [fragile.api.create(benchmark()) for _ in range(3)]
    for worker in workers:
        worker.kill()
    fragile.store.redis.delete(f"rq:queue:{keys.queue_name('benchmarks')}")
    assert [fragile.api.wait(job)["evaluations"] for job in jobs] == [200] * 3


@pytest.mark.parametrize("outage", ["down", "hung", "full"])
def test_while_the_store_is_out_the_api_says_so_and_afterwards_all_goes_on(fragile, callback, outage):
    api, store, out = fragile.api, fragile.store, threading.Event()
    server = callback(lambda request: out.wait(60) and request.values())
    called, asked, spare = api.create(server.spec(10)), api.create(external(10)), api.create(external())
    trials = api.ask(asked, 10)
    until(lambda: server.received)
    process = psutil.Process(store.popen.pid)
    begin, end = {
        "down": (store.kill, store.start),
        "hung": (process.suspend, process.resume),
        "full": (lambda: store.redis.config_set("maxmemory", 1), lambda: store.redis.config_set("maxmemory", 0)),
    }[outage]
    begin()
    try:
        out.set()
        time.sleep(1)  # the worker's claim lapses meanwhile
        response = api.post(f"/v1/jobs/{asked}/tell", json={"results": [{"id": 0, "value": 1}]})
        assert response.status_code == (507 if outage == "full" else 503)
        assert response.headers["content-type"] == "application/problem+json"
        assert api.get("/healthz").status_code == 200
        if outage == "full":  # reading works, and so does making room
            assert api.post("/v1/jobs", json=external()).status_code == 507
            assert api.job(asked)["evaluations"] == 0
            assert api.delete(f"/v1/jobs/{spare}").status_code == 204
        else:
            assert api.get("/readyz").status_code == 503
    finally:
        end()
    fragile.wait_for()
    assert api.tell(asked, trials)["accepted"] == 10
    assert api.history(api.wait(called)["id"]) == api.history(asked)
    assert server.ids == list(range(10))  # the answer that came during the outage was kept
    api.wait(api.create(benchmark()))


@pytest.mark.parametrize("damage", [b"\x01\x00garbage", b"\x02\x00\x00\x00\x00\x00"], ids=["damaged", "newer"])
def test_a_checkpoint_that_does_not_load_fails_its_job_and_is_left_untouched(fragile, damage):
    api, redis = fragile.api, fragile.store.redis
    job, ended = api.create(external()), api.wait(api.create(benchmark()))["id"]
    api.tell(job, api.ask(job, 10))
    for each in (job, ended):
        redis.hset(keys.job(each), mapping={"engine": damage, "stamp": "changed"})
    assert api.post(f"/v1/jobs/{job}/ask").status_code == 409
    assert api.post(f"/v1/jobs/{ended}/resume", json={"stop": {"evaluations": 400}}).status_code == 409
    assert "checkpoint cannot be loaded" in api.wait(job, "failed")["error"]
    assert redis.hget(keys.job(job), "engine") == redis.hget(keys.job(ended), "engine") == damage
    assert len(api.rows(job)) == 10
