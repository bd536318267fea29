import itertools
import queue
import threading
import time

import numpy as np
import pytest

import swarmeda
from tests.rig import benchmark, external, sphere, until


@pytest.mark.parametrize("parallel", [1, 8])
def test_any_number_of_threads_gives_the_points_of_minimize(client, parallel):
    spec, seen = external(25), []
    job = client.create(spec)
    info = job.optimize(sphere, parallel=parallel)
    swarmeda.minimize(
        lambda x: seen.append(x.tolist()) or sphere(x),
        spec["bounds"],
        algorithm=spec["algorithm"],
        evaluations=25,
        seed=1,
    )
    assert (info.status, info.evaluations) == ("finished", 25)
    assert [row.x for row in job.evaluations()] == seen


def test_one_at_a_time_runs_in_the_callers_thread_and_gets_arrays(client):
    calls = set()
    client.create(external(3)).optimize(lambda x: calls.add((threading.current_thread(), type(x))))
    assert calls == {(threading.current_thread(), np.ndarray)}


def test_evaluations_really_run_side_by_side(client):
    together = threading.Barrier(5, timeout=30)
    info = client.create(external(10)).optimize(lambda x: together.wait(), parallel=5)
    assert (info.evaluations, info.failed_evaluations) == (10, 0)


def test_it_warns_when_auto_has_not_planned_for_its_threads(client, caplog):
    client.create(external(4, algorithm="auto", parallelism=3)).optimize(sphere, parallel=3)
    client.create(external(4)).optimize(sphere, parallel=3)
    assert not caplog.text
    client.create(external(12, algorithm="auto")).optimize(sphere, parallel=3)
    assert '"parallelism": 3' in caplog.text


def test_exceptions_and_missing_values_are_failed_evaluations(client, caplog):
    outcomes = {"good": (np.float32(2), np.array([-1])), "none": None, "nan": np.nan, "inf": (1, [np.inf])}
    space = {"case": {"type": "categorical", "choices": [*outcomes, "raises", "raises too"]}}
    job = client.create(external(space=space, constraints=1))
    info = job.optimize(lambda x: outcomes[x["case"]], parallel=2)
    assert (info.evaluations, info.failed_evaluations, info.best.x) == (6, 5, {"case": "good"})
    assert "KeyError: 'raises'" in [row.error for row in job.evaluations()]
    assert caplog.text.count("count as failed evaluations") == 1


@pytest.mark.parametrize("parallel", [1, 3])
def test_a_return_value_of_the_wrong_shape_stops_at_once_and_costs_nothing(client, parallel):
    job = client.create(external())
    with pytest.raises(TypeError, match="must return a number"):
        job.optimize(lambda x: x, parallel=parallel)
    assert (job.info().evaluations, len(job.ask(10))) == (0, 10)


@pytest.mark.parametrize("parallel", [1, 3])
def test_an_interruption_keeps_the_results_and_gives_the_rest_back(client, parallel):
    job, calls = client.create(external(10)), itertools.count()

    def f(x):
        if next(calls) >= 4:
            raise KeyboardInterrupt
        return sphere(x)

    with pytest.raises(KeyboardInterrupt):
        job.optimize(f, parallel=parallel)
    info = job.info()
    assert info.evaluations == 4 if parallel == 1 else 2 <= info.evaluations <= 4
    assert (info.failed_evaluations, len(job.ask(10))) == (0, 10 - info.evaluations)


def test_a_slow_evaluation_keeps_its_lease(client):
    job, stolen = client.create(external(1)), []

    def slow(x):
        stolen.extend(job.ask(wait=2))
        return 1.0

    assert job.optimize(slow, lease_seconds=1.5).best.value == 1
    assert stolen == []


def test_it_takes_over_the_trials_of_a_client_that_died(client):
    job = client.create(external(20))
    job.ask(3, lease_seconds=0.3)
    assert job.optimize(sphere, parallel=2).evaluations == 20


def test_results_under_way_when_the_job_ends_are_still_told(client):
    job, together = client.create(external(stop={"target": 5})), threading.Barrier(2, timeout=30)

    def f(x):
        if together.wait():
            return 4
        until(lambda: job.status == "finished")
        return 3

    info = job.optimize(f, parallel=2)
    assert (info.stop_reason, info.evaluations, info.best.value) == ("target", 2, 3)


def test_cancelling_ends_it_and_deleting_raises(client):
    job = client.create(external())
    assert job.optimize(lambda x: job.cancel().evaluations).status == "cancelled"
    job.resume()
    with pytest.raises(swarmeda.NotFoundError):
        job.optimize(lambda x: job.delete())


def test_bad_arguments_are_named(client):
    with pytest.raises(swarmeda.SpecError, match="a worker evaluates a benchmark job"):
        client.create(benchmark()).optimize(sphere)
    job = client.create(external())
    with pytest.raises(swarmeda.SpecError, match="parallel"):
        job.optimize(sphere, parallel=0)
    with pytest.raises(swarmeda.SpecError, match="lease_seconds"):
        job.optimize(sphere, lease_seconds=0)
    with pytest.raises(TypeError, match="takes a function"):
        job.optimize(1.5)


def test_progress_is_quiet_off_a_terminal_unless_it_is_asked_for(client, capsys):
    client.create(external(3)).optimize(sphere)
    assert capsys.readouterr() == ("", "")
    client.create(external(3)).optimize(lambda x: 0.25, progress=True)
    assert capsys.readouterr().err.splitlines()[-1] == "3/3 evaluations  finished  best 0.25"


def test_progress_is_a_bar_on_a_terminal_and_leaves_piped_output_alone(client, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    client.create(external(2)).optimize(lambda x: print("mine") or 0.25)
    out, err = capsys.readouterr()
    assert out == "mine\nmine\n"
    assert "━" in err
    assert "2/2 evaluations" in err


def test_no_result_is_lost_or_paid_for_twice_when_the_server_and_the_store_restart(rig, monkeypatch):
    store = rig.store()
    server = rig.serve(store, api_keys="ada:secret")
    with pytest.raises(swarmeda.ApiError, match="SWARMEDA_API_KEY") as caught:
        swarmeda.Client(server.url).create(external())
    assert caught.value.status == 401

    monkeypatch.setenv("SWARMEDA_URL", server.url)
    monkeypatch.setenv("SWARMEDA_API_KEY", "secret\n")
    job = swarmeda.Client(retry_seconds=0).create(external(30))
    calls, victims, killed = itertools.count(1), {5: server.process, 15: store}, queue.SimpleQueue()

    def f(x):
        if victim := victims.get(next(calls)):
            victim.kill()
            killed.put(victim)
        return sphere(x)

    # Processes are started from this thread, because they die with the thread that started them.
    client_thread = threading.Thread(target=lambda: job.optimize(f, parallel=3, lease_seconds=2), daemon=True)
    client_thread.start()
    for _ in victims:
        victim = killed.get(timeout=60)
        time.sleep(0.3)
        victim.start()
    client_thread.join(60)
    info = job.info()
    assert (info.evaluations, info.failed_evaluations, next(calls)) == (30, 0, 31)
    assert all(row.value == sphere(row.x) for row in job.evaluations())
