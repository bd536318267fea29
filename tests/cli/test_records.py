"""Versions, exclusions, attributes, labels, exports and comparisons, on the command line."""

import json
import uuid

import pytest

from tests.rig import external

UNIT = [[0, 1], [0, 1]]


@pytest.fixture
def printed(cli):
    return lambda *words: json.loads(cli(*words).stdout)


@pytest.fixture
def job(api):
    return api.create(external(8, bounds=UNIT))


def test_notes_and_attributes_follow_a_trial(cli, printed, job):
    cli("ask", job)
    cli("annotate", job, 0, "--notes", "in the oven", "--attribute", "sample=007", "--attributes", '{"oven": 2}')
    assert "in the oven" in cli("trials", job).stdout
    cli("tell", job, "--trial", 0, "--value", 1, "--attribute", "log=a=b")
    row = printed("correct", job, 0, "--attribute", "oven=")
    assert (row["notes"], row["attributes"]) == ("in the oven", {"sample": "007", "log": "a=b"})
    assert "attributes.sample" in cli("evaluations", job).stdout
    for wrong in ("[1]", "{oven: 2}"):
        assert "--attributes" in cli("correct", job, 0, "--attributes", wrong, code=2).stderr


def test_excluded_and_outside_rows_are_shown(cli, printed, job):
    cli("add", job, "--set", "0=0.5", "--set", "1=0.5", "--value", 2)
    assert {"excluded", "outside"}.isdisjoint(cli("evaluations", job).stdout.split())
    assert "outside" in cli("add", job, "--set", "0=3", "--set", "1=0.5", "--value", 1).stderr
    assert printed("correct", job, 0, "--excluded")["excluded"]
    assert {"excluded", "outside"} <= set(cli("evaluations", job).stdout.split())
    cli("correct", job, 0, "--no-excluded", "--if-match", 1, code=1)
    assert not printed("correct", job, 0, "--no-excluded", "--if-match", 2)["excluded"]


def test_labels_are_changed_and_found(cli, printed, job):
    team = f"team={uuid.uuid4()}"
    cli("update", job, "--label", team, "--label", "stage=pilot", "--name", "red pump", "--if-match", 1)
    cli("update", job, "--name", "stale", "--if-match", 1, code=1)
    assert [each["id"] for each in printed("jobs", "--label", team, "--search", "pump red", "--json")] == [job]
    assert team in cli("jobs", "--label", team, "--label", "stage=pilot").stdout
    cli("update", job, "--label", "stage=")
    assert printed("jobs", "--label", team, "--label", "stage=pilot", "--json") == []


def test_a_callback_is_changed(api, printed, callback):
    old, new = callback(), callback()
    api.wait(job := api.create(old.spec(2)))
    changed = printed("update", job, "--callback-url", new.url, "--objective", {"concurrency": 3})
    assert (changed["spec"]["objective"]["url"], changed["spec"]["objective"]["concurrency"]) == (new.url, 3)


def test_export_and_import(cli, printed, api, job, tmp_path):
    api.tell(job, api.ask(job, 2))
    cli("export", job, "-o", "job.swarmeda")
    assert api.rows(printed("import", "job.swarmeda")["id"]) == api.rows(job)
    assert json.loads(cli("import", "-", stdin=cli("export", job).stdout_bytes).stdout)["evaluations"] == 2
    assert "exists" in cli("export", job, "-o", "job.swarmeda", code=2).stderr
    cli("export", "no-such-job", "-o", "other.swarmeda", code=1)
    assert not (tmp_path / "other.swarmeda").exists()


def with_results(api, results, **fields):
    job = api.create(external(8, bounds=UNIT, algorithm="auto", **fields))
    points = [{"x": [index / len(results), 0.5]} | result for index, result in enumerate(results)]
    if points:
        api.act(job, "trials", trials=points)
    return job


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_feasible_job_ranks_before_a_better_infeasible_one(printed, api, direction, sign):
    results = [[{"value": sign * value, "constraints": [limit]}] for value, limit in ((0, 1), (9, -1), (5, -1))]
    jobs = [with_results(api, each, constraints=1, direction=direction) for each in (*results, [])]
    rows = printed("compare", *jobs, "--format", "json")["jobs"]
    assert [(jobs.index(row["id"]), row["rank"]) for row in rows] == [(2, 1), (1, 2), (0, None), (3, None)]


def test_under_noise_the_luckiest_result_does_not_win(printed, api):
    def replicates(values):
        return [{"x": [0.1 * (index % 4), 0.5], "value": value} for index, value in enumerate(values)]

    lucky = with_results(api, replicates([1, 6, 4, 7, 8, 4, 6, 3, 7, 5, 4, 6, 6, 5, 7, 4] * 2), noisy=True)
    steady = with_results(api, replicates([2, 2.2, 2.1, 1.9, 2.1, 2, 1.9, 2.2] * 4), noisy=True)
    rows = printed("compare", lucky, steady, "--format", "json")["jobs"]
    assert [(row["id"], row["measure"]) for row in rows] == [(steady, "recommended"), (lucky, "recommended")]


def test_hypervolumes_have_one_reference_point(cli, printed, api):
    metrics = [{"name": "cost", "direction": "minimize"}, {"name": "gain", "direction": "maximize"}]
    fronts = ([(100, -10), (10, -100)], [(2, -1), (1, -2)])  # the second dominates, in a far smaller box of its own
    jobs = [
        with_results(api, [{"metrics": {"cost": a, "gain": b}} for a, b in each], metrics=metrics) for each in fronts
    ]
    answer = printed("compare", *jobs, "--format", "json")
    width, height = answer["reference"]["cost"] - 1, -1 - answer["reference"]["gain"]
    assert (answer["jobs"][0]["id"], answer["jobs"][0]["value"]) == (jobs[1], pytest.approx(width * height - 1))
    assert "measured from cost=" in cli("compare", *jobs).stderr
    assert "cannot be compared" in cli("compare", jobs[0], with_results(api, []), code=2).stderr
