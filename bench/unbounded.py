"""Cells of the papers' tables again, with particles free to leave the range, to see what the bounds account for.

python -m bench.unbounded
"""

import statistics
from typing import Any
from unittest import mock

from bench.solvers import run_benchmark
from swarmeda.spec.job import JobSpec
from swarmeda_service.papers import edpso, pepso
from swarmeda_service.papers.study import SEED, Row

CELLS = ((edpso.STUDY, ("rosenbrock 30", "rastrigin 30", "ackley 30")), (pepso.study(1000), ("rastrigin",)))


def run(row: Row, algorithm: dict[str, Any], seed: int) -> tuple[float, int | None]:
    """The final value, and the evaluations to the goal."""
    objective = {"type": "benchmark"} | row.objective
    goal = objective.pop("goal", None)
    search = run_benchmark(JobSpec(objective=objective, algorithm=algorithm, stop=row.stop, goal=goal, seed=seed))
    return search.best()["value"], None if search.progress.goal_id is None else search.progress.goal_id + 1


def main() -> None:
    for module in ("parts.swarm", "edpso"):  # the product has no such switch
        mock.patch(f"swarmeda.algorithms.{module}.confine", lambda points, *_: points).start()
    for study, labels in CELLS:
        for row in (row for row in study.rows if row.label in labels):
            for name, algorithm in study.algorithms.items():
                values, counts = zip(*(run(row, algorithm, SEED + n) for n in range(study.runs)), strict=True)
                reached = [count for count in counts if count]
                to_goal = f", {statistics.mean(reached):,.0f} to the goal in {len(reached)} runs" if reached else ""
                print(f"{study.name}: {row.label}, {name}: mean {statistics.mean(values):.4g}{to_goal}", flush=True)


if __name__ == "__main__":
    main()
