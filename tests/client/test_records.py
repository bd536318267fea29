"""Versions, exclusions, attributes, labels, exports and callback changes, through the client."""

import datetime
import uuid
from pathlib import Path

import numpy as np
import pytest

import swarmeda
from tests.rig import external

UNIT = [(0, 1), (0, 1)]


@pytest.fixture
def job(client):
    return client.create(external(8, bounds=UNIT))


def test_an_edit_of_an_old_version_is_refused(job):
    first, second = job.ask(2)
    job.tell(first, 1.0)
    edits = {
        lambda **fields: job.change(**fields): job.info(),
        lambda **fields: job.correct(first, **fields): job.evaluations()[0],
        lambda **fields: job.annotate(second, **fields): job.trials()[0],
    }
    for edit, read in edits.items():
        assert edit(notes="mine", if_match=read.version).version == read.version + 1
        with pytest.raises(swarmeda.ApiError) as caught:
            edit(notes="stale", if_match=read.version)
        assert caught.value.status == 412
    assert [job.info().notes, job.evaluations()[0].notes, job.trials()[0].notes] == ["mine"] * 3


def test_an_excluded_result_stays_and_is_not_the_best(job):
    job.tell([{"id": trial.id, "value": trial.id} for trial in job.ask(2)])
    assert job.correct(0, excluded=True).excluded
    assert (job.best.value, job.to_dataframe()["excluded"].tolist()) == (1, [True, False])
    job.correct(0, excluded=False)
    assert job.best.value == 0


def test_attributes_pass_from_a_waiting_trial_to_its_result_and_are_merged(job):
    [trial] = job.ask()
    job.annotate(trial, notes="in the oven", attributes={"oven": np.int64(2), "log": Path("a.log")})
    job.tell(trial, 1.0, attributes={"day": datetime.date(2030, 1, 31)})
    row = job.correct(trial, attributes={"oven": None})
    assert (row.notes, row.attributes) == ("in the oven", {"log": "a.log", "day": "2030-01-31"})
    assert job.to_dataframe()["attributes.log"].tolist() == ["a.log"]
    with pytest.raises(swarmeda.InvalidRequestError, match="attributes"):
        job.correct(trial, attributes={"log": "x" * 20_000})
    assert job.evaluations()[0].attributes == row.attributes


def test_a_function_may_return_attributes(job):
    job.optimize(lambda x: {"value": x[0], "attributes": {"at": x}})
    assert [row.attributes for row in job.evaluations()] == [{"at": row.x} for row in job.evaluations()]


def test_a_result_outside_the_space_is_recorded_with_a_warning(client, job, caplog):
    job.add([0.5, 0.5], 2.0)
    assert not caplog.records
    job.add([3, 0.5], 1.0, attributes={"sample": "old"})
    assert (job.to_dataframe()["outside"].tolist(), job.best.value, len(caplog.records)) == ([False, True], 2, 1)
    assert job.correct(0, x=[4, 0]).outside
    client.create(external(bounds=UNIT, initial=[{"x": [5, 0], "value": 1}]))
    assert len(caplog.records) == 3


def test_jobs_are_found_by_labels_and_words(client):
    team = f"a&b={uuid.uuid4()} ü"
    one, two = (client.create(external(name=name, labels={"team": team})) for name in ("red pump", "blue pump"))
    assert two.change(labels={"stage": "pilot"}).labels == {"team": team, "stage": "pilot"}

    def found(labels, **query):
        return [each.id for each in client.jobs(labels={"team": team} | labels, **query)]

    assert [found({}), found({"stage": "pilot"}), found({}, q="pump red")] == [[two.id, one.id], [two.id], [one.id]]
    two.change(labels={"team": None})
    assert found({}) == [one.id]


def test_an_exported_job_continues_as_a_new_one(client, job):
    job.tell(job.ask()[0], 1.0, attributes={"sample": "B-17"})
    copy = client.import_job(data := job.export())
    assert (copy.id != job.id, copy.evaluations()) == (True, job.evaluations())
    assert copy.optimize(sum).evaluations == 8
    for wrong in (data[: len(data) // 2], "job.swarmeda"):
        with pytest.raises(swarmeda.SpecError):
            client.import_job(wrong)


def test_a_failing_callback_is_seen_and_repaired(client, callback, capsys):
    broken, working = callback(lambda _: (503, b"no licence")), callback()
    job = client.create(broken.spec(4, {"retries": 20}))
    while (health := job.wait(0.1, progress=True).callback) is None:
        assert job.status in ("queued", "running")
    assert "no licence" in health.last_error
    assert "the callback is failing" in capsys.readouterr().err
    job.change(objective={"url": working.url})
    assert (job.wait(60).status, job.info().callback) == ("finished", None)
