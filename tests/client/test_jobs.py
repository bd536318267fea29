"""The client's plain calls, against the real service."""

import math
import pickle
import subprocess
import sys
from decimal import Decimal
from types import MappingProxyType

import numpy as np
import pytest

import swarmeda
from swarmeda.client import operations
from tests.rig import benchmark, external, sphere


def test_importing_loads_no_server_library():
    code = "import sys; from swarmeda import *; print({'fastapi', 'starlette', 'redis', 'rq'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_benchmark_from_creation_to_deletion(client, api):
    job = client.create(benchmark(name="Größe", trace="evaluations"))
    info = job.wait()
    assert (info.status, info.evaluations, info.name) == ("finished", 200, "Größe")
    assert job.best == info.best == client.job(job.id).info().best
    assert job.trace() == api.rows(job.id, "trace")
    assert [row["generation"] for row in job.trace(points=2)] == [1, 20]
    assert min(row.value for row in job.evaluations()) == job.best.value
    assert job.id in [each.id for each in client.jobs("finished")]

    job.resume({"evaluations": 300})
    assert job.wait().evaluations == 300
    job.delete()
    with pytest.raises(swarmeda.NotFoundError):
        client.job(job.id)
    with pytest.raises(swarmeda.NotFoundError):
        job.delete()


def test_long_tables_are_read_page_by_page(client, monkeypatch):
    monkeypatch.setattr(operations.results, "PAGE_ROWS", 7)
    job = client.create(benchmark(100, trace="evaluations"))
    job.wait()
    assert [row.id for row in job.evaluations()] == list(range(100))


def test_ask_and_tell_give_the_points_of_minimize(client):
    spec = external(30)
    job = client.create(spec)
    assert job.best is None
    while trials := job.ask(4):
        job.tell({"id": trial.id, "value": sphere(trial.x)} for trial in trials)
    local = swarmeda.minimize(sphere, spec["bounds"], algorithm=spec["algorithm"], evaluations=30, seed=1)
    assert (job.status, job.best.x, job.best.value) == ("finished", local.x.tolist(), local.value)


def test_tell_takes_what_users_have_at_hand(client):
    job = client.create(external(constraints=2))
    trials = job.ask(np.int64(8))
    job.tell(trials[0], np.float32([0.5]), constraints=np.array([-1, 0]))
    job.tell(np.int64(1), Decimal("1.5"), constraints=(np.float16(1), 2))
    job.tell(2, math.nan)
    job.tell(3, None)
    job.tell(4, error=OSError("disk \udcff"))
    job.tell({"id": 5, "value": -np.inf})
    answer = job.tell([{"id": 6, "value": np.array(3), "constraints": [0, 0]}, {"id": 0, "error": "late"}])
    assert (answer.accepted, answer.duplicates, answer.best.value) == (1, 1, 0.5)
    rows = job.evaluations()
    assert [row.value for row in rows] == [0.5, 1.5, None, None, None, None, 3]
    assert (rows[1].constraints, rows[4].error) == ([1, 2], "OSError: disk \\udcff")
    with pytest.raises(swarmeda.SpecError, match="value"):
        job.tell(trials[7])
    with pytest.raises(swarmeda.SpecError, match="one trial and its value"):
        job.tell(trials, [1] * 8)


def test_a_trial_that_is_given_back_comes_again(client):
    job = client.create(external())
    [trial] = job.ask()
    job.extend([trial], 0)
    assert [(each.id, each.x) for each in job.ask()] == [(trial.id, trial.x)]


def test_a_spec_may_hold_arrays_tuples_and_ranges(client):
    plain = client.create(external(bounds=[[0, 1], [2, 3]])).info().spec
    odd = external(np.int64(40), bounds=np.array([(0, 1), (2, 3)]), seed=np.uint8(1), noisy=np.False_)
    assert client.create(MappingProxyType(odd)).info().spec == plain
    job = client.create(external(space={"n": {"type": "categorical", "choices": range(3)}}))
    assert job.info().spec["space"]["n"]["choices"] == [0, 1, 2]


@pytest.mark.parametrize(("choices", "cause"), [({1, 2}, "no order"), ([print], "not a number")])
def test_what_is_not_json_is_named(client, choices, cause):
    with pytest.raises(swarmeda.SpecError, match=cause):
        client.create(external(space={"n": {"type": "categorical", "choices": choices}}))


def test_a_model_keeps_its_secrets_on_the_way(client, callback):
    server = callback()
    spec = server.spec(10, {"headers": {"X-Token": "open-sesame"}, "secret": "whsec_c2VjcmV0", "batch_size": 10})
    info = client.create(swarmeda.JobSpec(**spec)).wait()
    assert server.received[0].headers["x-token"] == "open-sesame"
    assert "webhook-signature" in server.received[0].headers
    assert info.spec == client.create(spec).wait().spec


def test_a_refusal_names_the_field(client):
    with pytest.raises(swarmeda.InvalidRequestError, match="did you mean 'evaluations'") as caught:
        client.create(external(stop={"evalutions": 5}))
    error = pickle.loads(pickle.dumps(caught.value))  # as from a process pool
    assert (error.status, error.errors[0]["pointer"], str(error)) == (422, "#/stop/evalutions", str(caught.value))
    assert isinstance(error, swarmeda.SpecError)


def test_waiting_ends_with_the_time_a_cancellation_or_a_failure(client, callback):
    job = client.create(external())
    assert job.wait(0.05).status == "running"
    with pytest.raises(swarmeda.ApiError, match="cancel it first") as caught:
        job.resume()
    assert caught.value.status == 409
    assert job.cancel().status == job.wait().status == "cancelled"
    with pytest.raises(swarmeda.JobFailedError, match="answered 400"):
        client.create(callback(lambda _: (400, {})).spec()).wait()


@pytest.mark.parametrize("job_id", ["", "..", "../algorithms", "a?b", "a#b"])
def test_an_id_reaches_no_other_route(client, job_id):
    with pytest.raises((swarmeda.NotFoundError, swarmeda.SpecError)):
        client.job(job_id)


def test_a_closed_client_says_so(service):
    with swarmeda.Client(service.url) as client:
        job = client.create(external())
    with pytest.raises(swarmeda.SwarmedaError, match="closed"):
        job.info()
