"""What a release stored opens, whole, in every later one. The saved stores are never written again."""

import math

import pytest
from standardwebhooks import Webhook

from swarmeda.spec.answers import ENDED
from swarmeda.store import keys
from tests.formats.dump import load_store
from tests.formats.write import SECRETS, score, tell


def holds(now, then):
    """Later releases may add fields."""
    if isinstance(then, dict):
        return isinstance(now, dict) and all(name in now and holds(now[name], then[name]) for name in then)
    if isinstance(then, list):
        return isinstance(now, list) and len(now) == len(then) and all(map(holds, now, then))
    return now == then or (
        isinstance(now, float) and isinstance(then, float) and math.isclose(now, then, rel_tol=1e-12)
    )


@pytest.mark.parametrize("version", range(1, keys.FORMAT + 1))
def test_a_stored_format_reads_as_it_did_and_its_jobs_finish(rig, callback, version):
    store, server = rig.store(), callback(lambda request: request.values(score))
    expected = load_store(store.redis, server.url, version)
    api = rig.serve(store).api
    for then in expected["jobs"]:
        job = then["job"]["id"]
        assert holds({"job": api.job(job), **api.history(job)}, then), job
    for then in expected["experiments"]:
        assert holds(api.call("GET", f"/v1/experiments/{then['id']}"), then)
    assert api.call("POST", "/v1/jobs", **expected["repeat"])["id"] == expected["jobs"][-1]["job"]["id"]

    rig.worker(store)
    assert {then["job"]["status"] for then in expected["jobs"]} == {"queued", "running", "finished"}
    budgets = [
        then["job"]["spec"]["stop"]["evaluations"] + 5 * (then["job"]["status"] in ENDED) for then in expected["jobs"]
    ]
    for then, budget in zip(expected["jobs"], budgets, strict=True):
        if then["job"]["status"] in ENDED:
            api.act(then["job"]["id"], "resume", stop={"evaluations": budget})
    for then, budget in zip(expected["jobs"], budgets, strict=True):
        job = then["job"]["id"]
        if then["job"]["spec"]["objective"]["type"] == "external":
            while (answer := api.act(job, "ask", count=100, wait=5))["status"] == "running":
                tell(api, job, answer["trials"])
        assert api.wait(job)["evaluations"] == budget
        assert holds(api.history(job)["evaluations"][: len(then["evaluations"])], then["evaluations"])
    for then in expected["experiments"]:
        assert api.call("GET", f"/v1/experiments/{then['id']}?wait=60")["status"] == "finished"
    Webhook(SECRETS["secret"]).verify(server.received[0].body, server.received[0].headers)
    assert server.received[0].headers["x-token"] == "stored"
