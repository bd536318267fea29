"""Saved format-2-auto.json.xz, a store with a job in the middle of each solver of `auto`.

It was run once, with the library and the service of the release 96638c2: python -m tests.formats.write_auto
"""

import tempfile
from pathlib import Path

import numpy as np

from swarmeda.core.state import unpack
from swarmeda.store import keys
from tests.formats.dump import CALLBACK_URL, save_store
from tests.rig import Rig, external

VERSION = "2-auto"
BOX = {"bounds": [[-5, 5]] * 2}
CHOICES = {f"c{index}": {"type": "categorical", "choices": [0, 1, 2, 3]} for index in range(7)}
# By the solver that is at work when the job is saved.
JOBS = {
    "bayes": (20, BOX),
    "sweep": (150, BOX),
    "newton": (150, BOX | {"parallelism": 3}),
    "cma": (2000, BOX),
    "local": (2000, BOX | {"noisy": True}),
    "settle": (400, BOX | {"noisy": True}),
    "sqp": (150, BOX | {"constraints": 1, "parallelism": 4}),
    "swarm": (1100, {"space": CHOICES}),
    "front": (40, BOX | {"metrics": [{"name": name, "direction": "minimize"} for name in "fg"]}),
}


def result_of(spec, trial):
    x = np.array(list(trial["x"].values()) if isinstance(trial["x"], dict) else trial["x"], float)
    value = float((10 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum() + np.sin(x).sum())
    if spec.get("metrics"):
        return {"id": trial["id"], "metrics": {"f": value, "g": float(x @ x)}}
    value += np.random.default_rng(trial["id"]).normal() if spec.get("noisy") else 0
    return {"id": trial["id"], "value": value} | ({"constraints": [x @ x - 1]} if spec.get("constraints") else {})


def saved_algorithm(redis, job):
    """The state of `auto` in a job's snapshot, as format 2 has it."""
    return unpack(redis.hget(keys.job(job), "snapshot"))["proposer"]["algorithm"]


def main():
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        store = rig.store()
        api, expected = rig.serve(store).api, {}
        for solver, (budget, fields) in JOBS.items():
            job = api.create(external(budget, algorithm="auto", **fields))
            spec = api.job(job)["spec"]
            for steps in range(budget):
                api.act(job, "cancel")  # which writes a snapshot
                api.act(job, "resume")
                if steps > 3 and saved_algorithm(store.redis, job)["schedule"]["lead"] == solver:
                    break
                api.act(job, "tell", results=[result_of(spec, trial) for trial in api.ask(job, 4)])
            else:
                raise RuntimeError(f"{solver} never had its turn")
            api.act(job, "tell", results=[result_of(spec, trial) for trial in api.ask(job)])  # for the journal
            out = api.ask(job, lease_seconds=1)
            expected[solver] = {"out": out, "answers": {"job": api.job(job), **api.history(job)}}
        save_store(store.redis, CALLBACK_URL, expected, VERSION)


if __name__ == "__main__":
    main()
