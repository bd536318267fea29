"""How much sooner two workers finish an experiment than one: `python -m bench.workers`, on an idle machine."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

from tests.rig import Api, Rig

EXPERIMENT = {
    "algorithms": ["pso", "edpso"],
    "objectives": [{"name": name, "dimensions": 30, "shift": True} for name in ("rastrigin", "griewank")],
    "stop": {"evaluations": 120_000},
    "seed": 1,
}


def timed(api: Api, runs: int) -> tuple[float, list[Any]]:
    """The seconds from the request to the experiment's end, and every run's final value."""
    start = time.perf_counter()
    experiment = api.call("POST", "/v1/experiments", json=EXPERIMENT | {"runs": runs})
    path = f"/v1/experiments/{experiment['id']}"
    while experiment["status"] in ("queued", "running"):
        experiment = api.call("GET", path, params={"wait": 60, "statistics": "false"})
    seconds = time.perf_counter() - start
    assert experiment["status"] == "finished", experiment["error"]
    values = [cell["values"] for cell in api.call("GET", path)["results"]]
    api.delete(path)
    return seconds, values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=8, help="of each algorithm on each objective")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        # Two services take turns, so that a drift in the machine's speed touches both alike.
        apis = [rig.up(workers=workers).api for workers in (1, 2)]
        for api in apis:
            timed(api, 1)  # until every worker is up and has loaded its code
        ratios = []
        for _ in range(options.rounds):
            (one, values), (two, other_values) = (timed(api, options.runs) for api in apis)
            assert values == other_values, "the number of workers changed the results"
            ratios.append(one / two)
            print(f"one worker {one:5.1f} s   two workers {two:5.1f} s   {one / two:.2f} times as fast", flush=True)
    print(f"median: {statistics.median(ratios):.2f} times as fast, with the same results")


if __name__ == "__main__":
    main()
