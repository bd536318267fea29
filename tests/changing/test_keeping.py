"""A changed space through a crash, an export, the archive and a backup, and in the stores of the releases."""

import pytest

from swarmeda.store import keys
from tests.changing.helpers import STIR, change, copy_of, cost, evaluate, laboratory, spaces, waiting
from tests.formats.dump import load_store
from tests.formats.test_released_formats import holds
from tests.formats.write import tell
from tests.rig import until

CHANGES = {
    "widening": ({"heat": {"high": 150}}, lambda x: 20 <= x["heat"] <= 150),
    "narrowing": (
        {"heat": {"high": 50}, "solvent": {"choices": ["acetone", "water"]}},
        lambda x: x["heat"] <= 50 and x["solvent"] != "ethanol",
    ),
    "adding": ({"stir": STIR}, lambda x: 0 <= x["stir"] <= 10),
    "fixing": ({"passes": {"low": 3, "high": 3}}, lambda x: x["passes"] == 3),
}


def all_of(api, job):
    now = api.job(job)
    out = [(trial["id"], trial["x"], trial["outside"]) for trial in waiting(api, job)]
    return now["spec"], now["space_version"], spaces(api, job), api.history(job), out


def test_each_change_in_mid_run_survives_a_kill_an_export_the_archive_and_a_backup(rig):
    store, jobs = rig.store(), {}
    service = rig.serve(store, archive=(archive := rig.path("archive")))
    api = service.api
    for name, (space, _) in CHANGES.items():
        job = api.create(laboratory(36))
        evaluate(api, job, 14)
        out = api.ask(job, 4)
        change(api, job, space=space)
        api.tell(job, out[:1], cost)  # so that there is more to recover than the change's own snapshot
        jobs[name] = job, out[1:], all_of(api, job)

    service.process.kill()
    store.kill()
    store.start()
    api = rig.up(store, archive=archive, archive_days=0).api
    for name, (job, out, before) in jobs.items():
        for each in (copy_of(api, job), job):
            assert all_of(api, each) == before, name
            assert api.tell(each, out, cost)["accepted"] == 3
            assert api.drive(each, cost)["evaluations"] == 36
            rows, is_inside = api.rows(each), CHANGES[name][1]
            assert all(row["value"] == cost(row["x"]) and row["outside"] != is_inside(row["x"]) for row in rows), name
            assert not any(row["outside"] for row in rows[18:]), name

    job = jobs["narrowing"][0]
    ended = all_of(api, job)
    until(lambda: store.redis.hexists(keys.job(job), "archived"))
    assert api.history(job) == ended[3]
    file, restored = rig.path("backup"), rig.store()
    assert rig.run("backup", file, "--redis", store.url, archive=archive).returncode == 0
    assert rig.run("restore", file, "--redis", restored.url).returncode == 0
    for each in (api, rig.serve(restored).api):
        assert all_of(each, job) == ended
        change(each, job, space=laboratory()["space"])
        assert not any(row["outside"] for row in each.rows(job))


@pytest.mark.parametrize("version", [1, 2])
def test_the_jobs_of_a_release_can_be_changed(rig, callback, version):
    store = rig.store()
    expected = load_store(store.redis, callback().url, version)["jobs"]
    api = rig.serve(store).api
    changed = 0
    for then in expected:
        job, spec = then["job"]["id"], then["job"]["spec"]
        if spec["objective"]["type"] == "benchmark" or spec["trace"] != "evaluations":
            continue
        new = (
            {"space": {"new": {"type": "bool", "was": False}}}
            if spec["space"]
            else {"bounds": [[-9, 9]] * len(spec["bounds"])}
        )
        out = waiting(api, job)
        answer = change(api, job, **new)
        rows = api.history(job)["evaluations"]
        assert holds(rows[: len(then["evaluations"])], then["evaluations"]), job
        assert len(rows) - len(then["evaluations"]) == sum(point["value"] is not None for point in spec["initial"])
        assert (answer["evaluations"], answer["space_version"]) == (then["job"]["evaluations"], 2)
        assert not then["job"]["best"] or holds(answer["best"]["x"], then["job"]["best"]["x"])
        if spec["objective"]["type"] == "external" and answer["status"] == "running":
            tell(api, job, out)
            tell(api, job, new_trials := api.ask(job, 2, wait=30))
            assert api.job(job)["evaluations"] == answer["evaluations"] + len(out) + len(new_trials) > len(out)
            changed += 1
    assert changed > 5
