"""Each release's own client against today's server, and today's server on a store that a release is using."""

import json
import signal

import pytest

from swarmeda.store import keys
from tests.formats.release import COMMITS, Release
from tests.formats.write import ARRANGED, CURVE, MIXED, score
from tests.formats.write import tell as tell_by_spec
from tests.rig import Service, external, free_port

OLD_PROGRAM = """
import json, sys
client = swarmeda.Client(sys.argv[1])
spec = {"objective": {"type": "external"}, "bounds": [[-5, 5]] * 2, "constraints": 1, "stop": {"evaluations": 20}}
own = client.create(spec | {"parallelism": 2, "initial": [{"x": [1, 1], "value": 2, "constraints": [0]}]})
[trial] = own.ask()
own.extend([trial], 60)
own.tell(trial, error="crashed")
own.optimize(lambda x: (x[0] ** 2 + x[1] ** 2, [1 - x[0]]), parallel=2)
model_based = client.create(spec | {"constraints": 0, "stop": {"evaluations": 12}})
for _ in range(12):
    [trial] = model_based.ask()
    model_based.tell(trial, trial.x[0] ** 2)
assert model_based.status == "finished"
model_based.delete()
own.resume({"evaluations": 30})
assert own.cancel().status == "cancelled"
client.create(own.info().spec).delete()
found = {}
for info in client.jobs():
    job = client.job(info.id)
    found[info.id] = [job.status, job.best.value, len(job.evaluations()), len(job.trace())]
print(json.dumps(found))
"""


@pytest.fixture(scope="module", params=COMMITS)
def release(request, tmp_path_factory):
    return Release(tmp_path_factory.mktemp("release"), request.param)


def test_its_client_works_and_reads_every_new_kind_of_job(release, rig):
    service = rig.serve(rig.store())
    api = service.api
    space = {
        "shape": {"type": "categorical", "choices": [[64, 64], {"deep": True}]},
        "on": {"type": "bool"},
        "rate": {"type": "float", "low": 0, "high": 1, "when": {"on": [True]}},
    }
    limited = [{"name": "a", "direction": "maximize"}, {"name": "b", "max": 1}]
    trade_off = [{"name": "a", "direction": "maximize"}, {"name": "b", "direction": "minimize"}]
    for fields in ({"metrics": limited, "early_stop": True}, {"metrics": trade_off}):
        job = api.create(external(12, algorithm="auto", space=space, require=["rate <= 0.9"], **fields))
        while trials := api.ask(job):
            trial = trials[0]["id"]
            if not api.act(job, "report", id=trial, step=3, value=-trial)["stop"]:
                api.act(job, "tell", results=[{"id": trial, "metrics": {"a": trial % 5, "b": trial % 3 or None}}])
        api.act(job, "trials", trials=[{"x": {"shape": [64, 64], "on": False}, "metrics": {"a": 9, "b": 0}}])
        api.call("PATCH", f"/v1/jobs/{job}/evaluations/1", json={"metrics": {"a": 0.5}})
        api.call("PATCH", f"/v1/jobs/{job}/evaluations/2", json={"excluded": True, "attributes": {"a": [1]}})
        api.call("PATCH", f"/v1/jobs/{job}/evaluations/3", json={"x": {"on": True, "rate": 1.5}})
        api.call("PATCH", f"/v1/jobs/{job}", json={"labels": {"team": "cells"}})
    ordered, fitted = api.create(external(space=ARRANGED)), api.create(external(metrics=[CURVE]))
    for job in (ordered, fitted):
        tell_by_spec(api, job, api.ask(job, 5))
    job = api.create(external(space=ARRANGED, learn_from=[ordered]))
    tell_by_spec(api, job, api.ask(job, 5))
    api.call("PATCH", f"/v1/jobs/{job}", json={"space": {"warm": {"type": "bool", "was": False}}})
    found = json.loads(release.run(OLD_PROGRAM, service.url))
    assert len(found) == 6
    for job, seen in found.items():
        now = api.job(job)
        assert seen == [now["status"], now["best"]["value"], len(api.rows(job)), len(api.rows(job, "trace"))]


def test_half_told_jobs_go_on_and_a_crash_in_mid_migration_loses_nothing(release, rig):
    store, port = rig.store(), free_port()
    url = f"http://127.0.0.1:{port}"
    old = Service(release.start(rig, "serve", "--port", port, "--redis", store.url), url, rig.api(url), store)
    old.wait_for("/healthz")
    kinds = [
        {},
        {"algorithm": "auto", "parallelism": 6, "constraints": 2},
        {"algorithm": "auto", "parallelism": 6, "space": MIXED, "direction": "maximize"},
        {"algorithm": "cma", "constraints": 2},
        {"algorithm": {"name": "edpso", "update": "async"}, "noisy": True},
        {"initial": [{"x": [n / 9, 1]} for n in range(20)]},
    ]

    def tell(api, job, trials):
        limits = [0.1, -1][: api.job(job)["spec"]["constraints"]]
        results = [{"id": each["id"], "value": score(each["x"]), "constraints": limits} for each in trials]
        return api.act(job, "tell", results=results)

    out, rows = {}, {}
    for fields in kinds:
        job = old.api.create(external(30, **fields))
        for _ in range(12):
            tell(old.api, job, old.api.ask(job))
        *out[job], last = old.api.ask(job, 3)
        tell(old.api, job, [last])
        rows[job] = old.api.rows(job)
    assert store.redis.get(keys.FORMAT_KEY) == b"%d" % release.version

    new = rig.serve(store)
    for job in list(out)[::2]:  # so the crash finds some jobs migrated and some not
        new.api.act(job, "extend", ids=[out[job][0]["id"]])
    new.process.stop(signal.SIGKILL)
    assert not old.api.post(f"/v1/jobs/{list(out)[1]}/cancel").is_success, "the release must write no more"

    api = rig.serve(store).api
    for job, trials in out.items():
        waiting = api.call("GET", f"/v1/jobs/{job}/trials")["items"]
        assert [(each["id"], each["x"]) for each in waiting] == [(each["id"], each["x"]) for each in trials]
        assert tell(api, job, trials)["accepted"] == len(trials) == 2
        while trials := api.ask(job, 30):
            tell(api, job, trials)
        now = {row["id"]: row for row in api.rows(job)}
        assert (api.job(job)["status"], list(now)) == ("finished", list(range(30)))
        assert all(row.items() <= now[row["id"]].items() for row in rows[job])
        api.call("PATCH", f"/v1/jobs/{job}/evaluations/0", json={"value": 0.125})
        assert api.rows(job)[0]["before"][0]["value"] == rows[job][0]["value"]
