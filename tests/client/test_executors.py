"""`minimize` and `Job.optimize` on real process pools and a real Dask cluster."""

import multiprocessing
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from swarmeda import SpecError, minimize
from tests.library.functions import BOX, Killer, awkward, bowl, training


@pytest.fixture(params=["minimize", "job.optimize"])
def run(request):
    """Either way in, as a function that gives the evaluations."""

    def locally(f, executor, evaluations, **fields):
        return minimize(f, BOX, executor=executor, evaluations=evaluations, algorithm="cma", seed=1, **fields).history

    def served(f, executor, evaluations, **fields):
        spec = {"objective": {"type": "external"}, "bounds": BOX, "algorithm": "cma", "seed": 1, **fields}
        job = request.getfixturevalue("client").create(spec | {"stop": {"evaluations": evaluations}})
        assert job.optimize(f, executor=executor).status == "finished"
        return job.evaluations()

    return locally if request.param == "minimize" else served


@pytest.fixture
def pool():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])  # or each process would spend a second on imports
    with ProcessPoolExecutor(3, context) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0", "host": "127.0.0.1"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


def values_are_their_points(history):
    return all(row.value == pytest.approx(sum((part - 1) ** 2 for part in row.x)) for row in history if not row.error)


def test_a_process_that_dies_costs_one_evaluation(run, pool, tmp_path):
    history = run(Killer(tmp_path, call=10), pool, 30)
    assert len(history) == 30
    [error] = [row.error for row in history if row.error]
    assert "signal 9" in error
    assert values_are_their_points(history)


def test_a_loky_worker_that_dies_costs_one_evaluation(run, tmp_path):
    loky, killer = pytest.importorskip("loky"), Killer(tmp_path, call=4)
    with loky.ProcessPoolExecutor(2) as pool:
        history = run(lambda x: killer(x + 0), pool, 12)  # only loky's pools can send a lambda
    [error] = [row.error for row in history if row.error]
    assert (len(history), "signal 9" in error) == (12, True)
    assert values_are_their_points(history)


def test_dask_repeats_the_call_of_a_worker_that_dies(run, dask, tmp_path):
    history = run(killer := Killer(tmp_path, call=10), dask.get_executor(), 30)
    assert killer.has_killed
    assert [row.error for row in history] == [None] * 30
    assert values_are_their_points(history)


def test_a_dask_client_will_do_and_takes_a_lambda(run, dask):
    assert [row.value for row in run(lambda x: 7.0, dask, 4)] == [7] * 4


def test_an_exception_that_cannot_travel_is_still_one_failure(run, pool):
    history = run(awkward, pool, 24)
    assert [bool(row.error and "the mesh is torn" in row.error) for row in history] == [row.x[0] < 0 for row in history]
    assert any(row.error for row in history)


def test_generators_are_stopped_in_other_processes(run, pool):
    history = run(training, pool, 30, early_stop=True)
    stopped = [row for row in history if row.stopped_at_step]
    assert len(stopped) >= 5
    assert all(
        row.value == pytest.approx(sum((x - 1) ** 2 for x in row.x) + 1 / row.stopped_at_step) for row in stopped
    )


def test_a_function_that_cannot_be_sent_is_an_error_and_no_failed_evaluation(run, pool):
    with pytest.raises((pickle.PicklingError, AttributeError), match="lambda"):
        run(lambda x: 1.0, pool, 10)


def test_what_is_no_executor_is_refused(run):
    with pytest.raises(SpecError, match=r"concurrent\.futures\.Executor"):
        run(bowl, ProcessPoolExecutor, 10)


def test_the_others_go_on_while_one_evaluation_lasts():
    lock, calls, others_are_done = threading.Lock(), [], threading.Event()

    def f(x):
        with lock:
            calls.append(x)
            number = len(calls)
        if number == 60:
            others_are_done.set()
        return bowl(x) if number > 1 or others_are_done.wait(60) else None

    with ThreadPoolExecutor(4) as threads:
        result = minimize(f, BOX, executor=threads, evaluations=5000, callback=lambda _: len(calls) >= 60, seed=1)
        assert threads.submit(int).result() == 0, "the executor stays open"
    assert (result.failed_evaluations, result.evaluations) == (0, len(calls))


def work_on(job):
    [trial] = job.ask(wait=5)
    return job.tell(trial, sum(trial.x)).accepted


def test_a_job_can_be_sent_to_a_pool(client, pool):
    job = client.create({"objective": {"type": "external"}, "bounds": BOX, "algorithm": "pso"})
    assert list(pool.map(work_on, [job] * 9)) == [1] * 9
    assert [row.value for row in job.evaluations()] == [sum(row.x) for row in job.evaluations()]
