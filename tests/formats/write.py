"""Saves a store in the current format, once, when a format is introduced: python -m tests.formats.write"""

import signal
import tempfile
import threading
from pathlib import Path

from swarmeda.algorithms.registry import algorithms
from swarmeda.store import keys
from tests.formats.dump import save_store
from tests.rig import CallbackServer, Rig, benchmark, external, until

SECRETS = {"secret": "whsec_c3RvcmVkLWluLWEtdGVzdA==", "headers": {"X-Token": "stored"}}
BUDGET, DONE = 120, 47
BITS = {f"bit{index}": {"type": "bool"} for index in range(9)}
MIXED = {
    "rate": {"type": "float", "low": 1e-3, "high": 1, "log": True},
    "layers": {"type": "int", "low": 1, "high": 8},
    "kind": {"type": "categorical", "choices": ["a", "b", None]},
}
CONDITIONAL = MIXED | {"decay": {"type": "float", "low": 0, "high": 1, "when": {"kind": ["a"]}}}
COST = {"name": "cost", "direction": "minimize"}
CURVE = {"name": "cost", "match": [0.5, None, 2], "sigma": 0.1}
ARRANGED = {
    "order": {"type": "permutation", "items": list("abcde")},
    "picked": {"type": "subset", "items": list(range(6)), "size": [1, 3]},
    "hours": {"type": "float", "low": 0, "high": 1, "size": 3, "max_change": 0.5},
    "rate": MIXED["rate"],
}
EXPERIMENT = {"algorithms": ["pso", "auto"], "objectives": [{"name": "sphere", "dimensions": 2, "goal": 1}], "runs": 2}


def score(x):
    numbers = x.values() if isinstance(x, dict) else x
    return sum((number - 0.3) ** 2 for number in numbers if isinstance(number, int | float))


def result_of(spec, x):
    if not spec.get("metrics"):
        return {"value": score(x)}
    if spec["metrics"][0].get("match"):
        return {"metrics": {"cost": [x[0], None, x[0] * x[1]]}}
    return {"metrics": {"cost": score(x), "gain": score(x) ** 0.5 - 1 / (1 + score(x)) ** 2}}


def tell(api, job, trials):
    spec = api.job(job)["spec"]
    api.act(job, "tell", results=[{"id": trial["id"]} | result_of(spec, trial["x"]) for trial in trials])


def main():
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        store, blocked = rig.store(), set()
        worker, api = rig.worker(store, callback_jobs=32), rig.serve(store).wait_for().api

        def answer(request):
            if request.json["job"] in blocked and request.ids[0] >= DONE:
                threading.Event().wait()
            return request.values(score)

        server = rig.enter_context(CallbackServer(answer))
        jobs, to_resume = [], []
        for name in algorithms():
            fields = {"algorithm": name, **({"space": BITS} if name == "binary_pso" else {})}
            function = {"type": "benchmark", "name": "onemax" if "space" in fields else "rastrigin", "dimensions": 3}
            for unfinished in (False, True):
                benchmarked = api.create(benchmark(DONE, algorithm=name, objective=function, trace="evaluations"))
                called = api.create(server.spec(DONE, SECRETS, **fields))
                asked = api.create(external(BUDGET if unfinished else DONE, **fields))
                jobs += [api.wait(benchmarked)["id"], api.wait(called)["id"], _tell_some(api, asked)]
                if unfinished:
                    to_resume.append(benchmarked)
                    blocked.add(called)
                    api.act(called, "resume", stop={"evaluations": BUDGET})
        for fields in (
            {"algorithm": "auto", "space": MIXED, "parallelism": 4},
            {"algorithm": "auto", "space": BITS, "direction": "maximize"},
            {"algorithm": {"name": "pseda", "update": "async"}, "space": MIXED},
            {"algorithm": {"name": "edpso", "update": "async"}, "initial": [{"x": [1, 2]}, {"x": [0, 1], "value": 1}]},
            {"algorithm": "auto", "metrics": [COST, {"name": "gain", "equals": 1}], "require": ["x0 + x1 <= 3"]},
            {"algorithm": "auto", "metrics": [COST, {"name": "gain", "direction": "maximize"}], "space": CONDITIONAL},
            {"algorithm": "auto", "early_stop": True, "noisy": True, "notes": "stored"},
            {"initial_from": jobs[2:3]},
            {"algorithm": "auto", "learn_from": jobs[2:3], "labels": {"team": "cells"}},
            {"algorithm": "auto", "metrics": [CURVE]},
            {"algorithm": "auto", "space": ARRANGED},
            {"algorithm": "auto", "space": MIXED},
        ):
            jobs.append(_tell_some(api, api.create(external(BUDGET, **fields))))
        changed = {"kind": {"type": "categorical", "choices": ["a", "c"]}, "warm": {"type": "bool", "was": False}}
        api.call("PATCH", f"/v1/jobs/{jobs[-1]}", json={"space": changed})
        api.call("PATCH", f"/v1/jobs/{jobs[-1]}/evaluations/1", json={"excluded": True, "attributes": {"lot": 7}})
        api.ask(jobs[-1], lease_seconds=1)
        experiments = [api.call("POST", "/v1/experiments", json=EXPERIMENT | {"stop": {"evaluations": 50}})["id"]]
        api.call("GET", f"/v1/experiments/{experiments[0]}?wait=60")
        until(lambda: blocked <= {request.json["job"] for request in server.received if request.ids[0] >= DONE})

        worker.stop(signal.SIGKILL)  # so the callback jobs are stored as claimed by a worker that died
        for job in to_resume:
            api.act(job, "resume", stop={"evaluations": BUDGET})
        experiments.append(api.call("POST", "/v1/experiments", json=EXPERIMENT | {"stop": {"evaluations": 50}})["id"])
        repeat = {"json": benchmark(BUDGET), "headers": {"Idempotency-Key": "stored"}}
        jobs.append(api.call("POST", "/v1/jobs", **repeat)["id"])
        expected = {
            "jobs": [{"job": api.job(job), **api.history(job)} for job in jobs],
            "experiments": [api.call("GET", f"/v1/experiments/{each}") for each in experiments],
            "repeat": repeat,
        }
        save_store(store.redis, server.url, expected, keys.FORMAT)


def _tell_some(api, job):
    """Leaves an unfinished job in mid-generation, with a lease out."""
    spec = api.job(job)["spec"]
    for number in range(DONE):
        [trial] = api.ask(job)
        if not api.act(job, "report", id=trial["id"], step=3, value=score(trial["x"]))["stop"]:
            tell(api, job, [trial])
        if number == DONE // 2 and spec["metrics"] and not spec["metrics"][0].get("match"):
            api.act(job, "trials", trials=[{"x": trial["x"], "notes": "once more"} | result_of(spec, trial["x"])])
            api.call("PATCH", f"/v1/jobs/{job}/evaluations/0", json={"metrics": {"cost": 0.5, "hours": 2}})
    api.ask(job, lease_seconds=1)
    return job


if __name__ == "__main__":
    main()
