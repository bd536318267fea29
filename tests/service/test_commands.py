"""`up`, `serve` and `worker` as processes."""

import json
import signal
import threading

import psutil
import pytest

from swarmeda.store import keys
from tests.rig import benchmark, external, free_port, until


def refusal(process):
    assert process.popen.wait(60) == 1
    [line] = process.log.splitlines()
    return line


def assert_all_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: all(map(gone, processes)), seconds=10)


def test_up_stopped_in_mid_job_leaves_no_process_and_then_finishes_it_undisturbed(rig, callback):
    data = rig.path("a folder with spaces and a name too long for a unix socket" + "." * 60)
    first = rig.up(data=data)
    spec, stopping = benchmark(300_000), threading.Event()
    server = callback(lambda request: stopping.wait(60) and request.values())
    called = first.api.create(server.spec(10))
    until(lambda: server.received)  # first, or the benchmark might end while the callback worker is still loading
    job = first.api.create(spec)
    until(lambda: first.api.job(job)["evaluations"])
    assert first.api.job(job)["status"] == "running"
    children = first.process.descendants()
    threading.Timer(0.5, stopping.set).start()
    with first.api.stream("GET", f"/v1/jobs/{called}/events"):
        assert first.process.stop(signal.SIGINT) == 0
    assert not any(child.is_running() for child in children)
    entries = [json.loads(line) for line in first.process.log.splitlines() if not line.startswith("swarmeda is")]
    assert {entry["level"] for entry in entries} == {"info"}
    assert job in {entry.get("job") for entry in entries}

    api = rig.up(data=data).api
    api.wait(job), api.wait(called)
    assert api.history(job) == api.history(api.wait(api.create(spec))["id"])
    assert server.ids == list(range(10))  # the request in flight was waited for


def test_up_restarts_whatever_dies_guards_its_port_and_folder_and_survives_no_kill(rig):
    data = rig.path("data")
    service = rig.up(data=data, demo=True)
    until(lambda: "curl " in service.process.log)
    assert "finished after" in service.process.log and service.url in service.process.log
    same_port = rig.start("up", "--port", service.url.rpartition(":")[2], "--data", rig.path("data"))
    same_folder = rig.start("up", "--port", free_port(), "--data", data)
    assert "is in use on 127.0.0.1" in refusal(same_port)
    assert "is in use by another swarmeda" in refusal(same_folder)

    job = service.api.create(external())
    service.api.tell(job, service.api.ask(job, 3))
    children = service.process.descendants(recursive=False)
    assert len(children) == 4
    for child in children:
        child.kill()
    assert_all_gone(children)
    service.wait_for()
    assert service.api.job(job)["evaluations"] == 3
    service.api.wait(service.api.create(benchmark()))

    children = service.process.descendants()
    service.process.stop(signal.SIGKILL)
    assert_all_gone(children)


def test_serve_and_worker_run_apart_and_readiness_follows_the_worker(rig):
    store = rig.store()
    service = rig.serve(store)
    still_open, job = service.api.create(external()), service.api.create(benchmark())
    assert "no worker" in service.api.get("/readyz").json()["detail"]
    assert 'swarmeda_queue_depth{lane="benchmarks"} 1.0' in service.api.get("/metrics").text
    worker = rig.worker(store, retention_seconds=1)
    service.wait_for()
    until(lambda: service.api.get(f"/v1/jobs/{job}").status_code == 404)  # it has ended, and its retention time is over
    metrics = service.api.get("/metrics").text
    assert 'swarmeda_evaluations_total{kind="benchmark"} 200.0' in metrics
    assert 'swarmeda_queue_wait_seconds_count{lane="benchmarks"} 1.0' in metrics

    assert [each["id"] for each in service.api.call("GET", "/v1/jobs")["items"]] == [still_open]
    assert worker.stop() == 0
    assert service.api.get("/readyz").status_code == 503

    store.redis.set(keys.FORMAT_KEY, 99)  # as a newer release would, beside this one
    assert "format 99" in service.api.post(f"/v1/jobs/{still_open}/cancel").json()["detail"]
    assert service.process.stop() == 0


def test_a_store_in_a_newer_format_is_refused_untouched(rig):
    store = rig.store()
    store.redis.set(keys.FORMAT_KEY, 99)
    commands = [rig.start(command, "--redis", store.url, port=0) for command in ("up", "serve", "worker")]
    assert all("format 99" in refusal(command) for command in commands)
    assert store.redis.keys() == [keys.FORMAT_KEY.encode()]


@pytest.mark.parametrize(
    ("arguments", "settings", "cure"),
    [
        (["serve"], {}, "--redis"),
        (["serve", "--host", "0.0.0.0"], {}, "--allow-keyless"),
        (["worker", "--redis", "redis://:hidden@127.0.0.1:port"], {}, "not valid"),
        (["up"], {"api_keys": "hidden"}, "SWARMEDA_API_KEYS: entry 1 must be owner:key"),
    ],
)
def test_bad_settings_get_one_line_that_shows_no_secret(rig, arguments, settings, cure):
    line = refusal(rig.start(*arguments, port=0, data=rig.path("data"), **settings))
    assert cure in line and "hidden" not in line
