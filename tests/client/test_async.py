"""`AsyncClient`, against a real service. Its operations are `Client`'s, so these test what differs."""

import asyncio
import functools
import gc
import inspect
import pickle

import pytest

import swarmeda
from tests.library.functions import BOX, bowl
from tests.rig import external


@pytest.fixture
def run(service):
    """Runs an `async def` that takes a client."""

    async def connected(scenario):
        async with swarmeda.AsyncClient(service.url) as client:
            return await scenario(client)

    return lambda scenario: asyncio.run(connected(scenario))


async def slow_bowl(x):
    await asyncio.sleep(0)
    return bowl(x)


@pytest.mark.parametrize(("blocking", "other"), [("Client", "AsyncClient"), ("Job", "AsyncJob")])
def test_it_has_the_same_methods_as_coroutines(blocking, other):
    ours, theirs = (
        {name: member for name, member in vars(getattr(swarmeda, kind)).items() if name[0] != "_"}
        for kind in (blocking, other)
    )
    assert ours.keys() == theirs.keys()
    for name in {name for name, member in ours.items() if callable(member)} - {"optimize"}:
        assert inspect.signature(ours[name]).parameters == inspect.signature(theirs[name]).parameters
        assert name == "jobs" or inspect.iscoroutinefunction(theirs[name])


def test_ask_tell_and_read(run):
    async def scenario(client):
        job = await client.create(external(4, bounds=BOX, algorithm="pso"))
        trials = await job.ask(4)
        await asyncio.gather(*(job.tell(trial, trial.id + 1) for trial in trials))
        assert (await job.status, (await job.best).value, (await job.recommended).value) == ("finished", 1, 1)
        assert (await (await client.job(job.id)).wait()).evaluations == 4
        listed = await client.jobs("finished")
        assert listed[0].id == job.id
        assert [each.id async for each in client.jobs("finished")] == [each.id for each in listed]
        await job.delete()
        with pytest.raises(swarmeda.NotFoundError):
            await job.info()

    run(scenario)


def test_optimize_gives_the_points_of_minimize_and_runs_them_at_once(run):
    async def scenario(client):
        together = asyncio.Barrier(4)

        async def f(x):
            await asyncio.wait_for(together.wait(), 60)
            return bowl(x)

        job = await client.create(external(16, bounds=BOX, algorithm=algorithm, seed=3))
        assert (await job.optimize(f, parallel=4)).failed_evaluations == 0
        return [row.x for row in await job.evaluations()]

    algorithm = {"name": "pso", "population": 8}
    expected = swarmeda.minimize(bowl, BOX, algorithm=algorithm, evaluations=16, seed=3)
    assert run(scenario) == [row.x for row in expected.history]


def test_an_exception_is_a_failed_evaluation_and_a_wrong_function_an_error(run):
    async def f(x, limit):
        if x[0] < limit:
            raise OSError("the mesh is torn")
        return bowl(x)

    async def text(x):
        return "six"

    async def scenario(client):
        job = await client.create(external(20, bounds=BOX, algorithm="pso", seed=1))
        for wrong, message in ((bowl, "async def"), (3, "async def"), (text, "must return a number")):
            with pytest.raises(TypeError, match=message):
                await job.optimize(wrong, parallel=2)
            assert (await job.info()).evaluations == 0
            assert not any(trial.expires_at for trial in await job.trials())
        await job.optimize(functools.partial(f, limit=0), parallel=3)
        return await job.evaluations()

    rows = run(scenario)
    assert [row.error for row in rows] == ["OSError: the mesh is torn" if row.x[0] < 0 else None for row in rows]


def test_a_blocking_optimizer_refuses_an_async_def(client):
    with pytest.raises(TypeError, match="AsyncClient"):
        client.create(external()).optimize(slow_bowl)
    with pytest.raises(TypeError, match="AsyncClient"):
        swarmeda.minimize(slow_bowl, BOX)


def test_cancelling_tells_what_is_finished_and_gives_back_the_rest(run):
    async def scenario(client):
        job, calls, cleaned = await client.create(external(bounds=BOX, algorithm="pso")), [], []

        async def f(x):
            calls.append(x)
            if len(calls) == 3:
                task.cancel()
                return 7.0
            try:
                await asyncio.sleep(600)
            finally:
                cleaned.append(x)

        task = asyncio.create_task(job.optimize(f, parallel=3))
        with pytest.raises(asyncio.CancelledError):
            await task
        assert ([(row.id, row.value) for row in await job.evaluations()], len(cleaned)) == ([(2, 7.0)], 2)
        assert [trial.id for trial in await job.ask(2)] == [0, 1]

    run(scenario)


def test_leases_are_renewed_while_it_runs(run):
    async def scenario(client):
        job = await client.create(external(1, bounds=BOX))

        async def f(x):
            [first] = await job.trials()
            while (latest := (await job.trials())[0].expires_at) is None or latest == first.expires_at:
                await asyncio.sleep(0.05)
            return 1.0

        return await asyncio.wait_for(job.optimize(f, lease_seconds=0.6), 60)

    assert run(scenario).best.value == 1


def test_an_async_generator_is_stopped_early(run):
    closed = []

    async def training(x):
        try:
            for step in range(1, 6):
                yield bowl(x) + 1 / step
        finally:
            closed.append(x)

    async def scenario(client):
        job = await client.create(external(20, bounds=BOX, algorithm="pso", early_stop=True, seed=1))
        await job.optimize(training, parallel=2)
        return await job.evaluations()

    rows = run(scenario)
    assert len(closed) == 20
    assert any(row.stopped_at_step for row in rows)
    for row in rows:
        assert row.value == pytest.approx(sum((x - 1) ** 2 for x in row.x) + 1 / (row.stopped_at_step or 5))


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_it_outlives_an_event_loop_and_a_pickle_but_not_its_close(service):
    client = swarmeda.AsyncClient(service.url, retry_seconds=0)
    job = asyncio.run(client.create(external()))

    async def later():
        copy = pickle.loads(pickle.dumps(client))
        async with client, copy:
            assert await job.status == await (await copy.job(job.id)).status == "running"
        with pytest.raises(swarmeda.SwarmedaError, match="closed"):
            await job.info()

    asyncio.run(later())
    gc.collect()  # the first loop's connection
