"""How the cost of a tell grows with a front's size, and with the number of objectives.

python -m bench.front_cost

A cost is the processor time of the API and the store for one result, told alone, with the choice of the next point.
The objective is DTLZ2 in 14 dimensions, whose front is a surface, so that it never stops gaining members.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from swarmeda.benchmarks.trade_offs import dtlz2
from tests.rig import Rig, Service, external

DIMENSIONS, TELLS = 14, 600


class Run:
    def __init__(self, service: Service, algorithm: str, objectives: int) -> None:
        assert service.store is not None
        self.api, self.objectives, self.told = service.api, objectives, 0
        self.processes = [psutil.Process(each.popen.pid) for each in (service.process, service.store)]
        metrics = [{"name": f"f{index}", "direction": "minimize"} for index in range(objectives)]
        self.job = self.api.create(
            external(100_000, bounds=[[0, 1]] * DIMENSIONS, metrics=metrics, algorithm=algorithm)
        )
        self.trials: list[dict[str, Any]] = self.api.ask(self.job)

    def cost_at(self, results: int) -> float:
        """The mean over the tells around so many results, in milliseconds."""
        while self.told < results - TELLS // 2:
            self._tell(then_ask=100)
        self._tell(then_ask=1)
        start = self._seconds()
        for _ in range(TELLS):
            self._tell(then_ask=1)
        return 1000 * (self._seconds() - start) / TELLS

    def members(self) -> int:
        return len(self.api.rows(self.job, "front"))

    def _seconds(self) -> float:
        return sum(sum(process.cpu_times()[:2]) for process in self.processes)

    def _tell(self, then_ask: int) -> None:
        values = dtlz2(*np.hsplit(np.array([trial["x"] for trial in self.trials]), [self.objectives - 1]))
        results = [
            {"id": trial["id"], "metrics": {f"f{index}": value for index, value in enumerate(row)}}
            for trial, row in zip(self.trials, values.tolist(), strict=True)
        ]
        self.told += len(results)
        self.trials = self.api.act(self.job, "tell", results=results, ask={"count": then_ask})["trials"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        service = rig.serve(rig.store())
        for algorithm in ("auto", "pareto_swarm"):
            costs = {}
            for objectives, last in ((3, 50_000), (2, 10_000), (10, 10_000)):
                run = Run(service, algorithm, objectives)
                for results in (1000, last):
                    costs[objectives, results] = cost = run.cost_at(results)
                    where = f"{objectives} objectives, {results:,} results, {run.members():,} on the front"
                    print(f"{algorithm}, {where}: {cost:.2f} ms", flush=True)
            print(f"{algorithm}, 50,000 results against 1,000: {costs[3, 50_000] / costs[3, 1000]:.2f}")
            for results in (1000, 10_000):
                ratio = costs[10, results] / costs[2, results]
                print(f"{algorithm}, ten objectives against two at {results:,} results: {ratio:.2f}")


if __name__ == "__main__":
    main()
