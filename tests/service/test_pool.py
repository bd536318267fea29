"""Results are committed before models are fitted, and the fits run in processes that may die."""

import asyncio
import os
import signal
import time

import pytest

import swarmeda
from swarmeda.config.settings import Settings
from swarmeda_worker.process_pool import PoolError, ProcessPool
from tests.rig import external, sphere, until

BOUNDS = [[-5, 5], [-5, 5]]


def pool_processes(service):
    return service.process.descendants("pool_process")


def test_fits_may_stall_or_die_with_the_api_and_no_result_or_point_changes(rig):
    expected = swarmeda.minimize(sphere, BOUNDS, evaluations=14, seed=1)
    store = rig.store()
    service = rig.serve(store)
    api, light = service.api, service.api.create(external())
    job = api.create(external(14, algorithm="auto"))

    def tell_during_a_stalled_fit():
        trials = api.ask(job)
        for process in pool_processes(service):
            process.suspend()
        assert api.tell(job, trials)["accepted"] == 1
        answer = api.act(job, "ask", wait=0.05)
        assert (answer["trials"], answer["suggesting"]) == ([], True)

    for _ in range(9):
        api.tell(job, api.ask(job))
    tell_during_a_stalled_fit()
    assert api.job(job)["evaluations"] == len(api.rows(job)) == 10
    assert api.drive(light)["status"] == "finished", "a job with no model needs no pool"
    for process in pool_processes(service):
        process.kill()

    tell_during_a_stalled_fit()
    stalled = pool_processes(service)
    service.process.stop(signal.SIGKILL)
    until(lambda: not any(each.is_running() and each.status() != "zombie" for each in stalled))
    api = rig.serve(store).api
    assert len(api.rows(job)) == 11
    for _ in range(3):
        answer = api.tell(job, api.ask(job))
    assert answer["status"] == "finished"
    assert [row["x"] for row in api.rows(job)] == [list(row.x) for row in expected.history]
    assert [row["part"] for row in api.rows(job, "trace")] == [row["part"] for row in expected.trace]


def test_a_result_is_recorded_although_the_algorithm_raises(rig, monkeypatch):
    from swarmeda.jobs import ask_tell
    from swarmeda.spec.requests import TrialResult
    from swarmeda.store import Store

    server = rig.store()
    api = rig.serve(server).api
    job = api.create(external())
    results = [TrialResult(id=trial["id"], value=trial["id"]) for trial in api.ask(job, 10)]
    store = Store(Settings(redis_url=server.url))
    rig.callback(store.close)
    algorithm = store.writer.inspect(job, "local", lambda loaded: type(loaded.search.algorithm))
    monkeypatch.setattr(algorithm, "tell", lambda *_: 1 / 0)
    assert store.writer.update(job, None, lambda loaded: ask_tell.tell(loaded, results)) == 10
    assert [row["value"] for row in api.rows(job)] == list(range(10))
    assert api.drive(job)["evaluations"] == 40


@pytest.fixture
def pool(request):
    pool = ProcessPool(Settings(pool_processes=request.param))
    yield pool
    pool.close()


@pytest.mark.parametrize("pool", [1], indirect=True)
def test_owners_take_turns_and_so_do_their_jobs(pool):
    tasks = ["ada a", "ada a", "ada a", "ada b", "bob c", "bob c"]

    async def run():
        busy = asyncio.create_task(pool.run("eve", "z", time.sleep, 0.3))
        await asyncio.sleep(0)
        times = await asyncio.gather(*(pool.run(*task.split(), time.monotonic_ns) for task in tasks))
        await busy
        with pytest.raises(ValueError, match="invalid literal"):
            await pool.run("ada", "a", int, "x")
        assert await pool.run("ada", "a", os.nice, 0) > os.nice(0) or os.nice(0) == 19
        return [task for _, task in sorted(zip(times, tasks, strict=True))]

    assert asyncio.run(run()) == ["ada a", "bob c", "ada b", "bob c", "ada a", "ada a"]


def spin(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        sum(range(10_000))
    return os.getpid()


@pytest.mark.parametrize("pool", [2], indirect=True)
def test_a_slow_task_leaves_the_quick_process_and_one_that_kills_its_process_is_given_up(pool, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join((os.getcwd(), os.environ.get("PYTHONPATH", ""))))  # noqa: PTH109

    async def run():
        quick = await pool.run("ada", "a", spin, 0)
        assert await pool.run("ada", "b", spin, 1.5) != quick
        assert await pool.run("ada", "a", spin, 0) == quick
        with pytest.raises(PoolError, match="died"):
            await pool.run("ada", "c", os._exit, 1)

    asyncio.run(run())
