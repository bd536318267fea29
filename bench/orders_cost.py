"""The CPU time and the memory that `auto` takes for a large order, subset or assignment.

python -m bench.orders_cost [--items 100] [--evaluations 8000]

The time is all that the search takes to give a point and to record its result. The sizes are those after each quarter
of the run. The resident size includes the set of points that were tried, which a server keeps in its store.
"""

import argparse
import time
from typing import Any

import numpy as np
import psutil

from bench.yardstick import orders
from swarmeda.search import Search
from swarmeda.spec.job import JobSpec

_QUARTERS = 4


def measure(problem: orders.Problem, evaluations: int) -> str:
    fields = {"space": {"p": problem.parameter}, "objective": {"type": "external"}, "seed": 101}
    search = Search(JobSpec.model_validate(fields | {"stop": {"evaluations": evaluations}}))
    seconds, longest, resident, saved = 0.0, 0.0, [], []
    while not search.stop_reason():
        start = time.process_time()
        ids, params = search.next_batch()
        asking = time.process_time() - start
        values = np.array([problem.cost(np.array(_value(problem, row), int)) for row in params], float)
        start = time.process_time()
        search.tell(ids, values)
        search.take_rows()
        step = asking + time.process_time() - start
        seconds, longest = seconds + step, max(longest, step)
        if search.progress.evaluations >= evaluations * (len(saved) + 1) / _QUARTERS:
            saved.append(f"{len(search.save()) / 1e6:.2f}")
            resident.append(f"{psutil.Process().memory_info().rss / 1e6:.0f}")
    times = f"{1000 * seconds / evaluations:.2f} ms a point, longest step {1000 * longest:.0f} ms"
    return f"{problem.name}: {times}; saved state {' '.join(saved)} MB; resident {' '.join(resident)} MB"


def _value(problem: orders.Problem, params: Any) -> Any:
    """An order's params are its items' positions, and a subset's say which items are chosen."""
    return params if problem.groups else np.flatnonzero(params) if problem.take else params.argsort()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--items", type=int, default=100)
    parser.add_argument("--evaluations", type=int, default=8000)
    given = parser.parse_args()
    items, evaluations = given.items, given.evaluations
    for problem in (orders.tour(items, 1), orders.depots(items, items // 10, 2), orders.placement(items, 5, 3)):
        print(measure(problem, evaluations), flush=True)


if __name__ == "__main__":
    main()
