"""Score a solver on a suite.

python -m bench.yardstick constrained slsqp --seeds 10 --each
"""

import argparse
import importlib
import pkgutil
import statistics
import time
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

_NOT_SUITES = ("__main__", "_small_problems", "scoring")


def parser() -> argparse.ArgumentParser:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", choices=[module.name for module in modules if module.name not in _NOT_SUITES])
    parser.add_argument("solver", nargs="?", default="auto")
    parser.add_argument("--group", help="only this group of problems")
    parser.add_argument("--budget", type=int, help="in place of the suite's two")
    parser.add_argument("--seeds", type=int, help="how many")
    parser.add_argument("--first-seed", type=int, default=101, help="those up to 100 were used for tuning")
    parser.add_argument("--data", type=Path, help="the folder of data files, for the suites that read some")
    parser.add_argument("--each", action="store_true", help="also print every problem's score")
    return parser


def main() -> None:
    given = parser().parse_args()
    suite = importlib.import_module(f"bench.yardstick.{given.suite}")
    if given.solver not in suite.SOLVERS:
        parser().error(f"the solvers of {given.suite} are {', '.join(suite.SOLVERS)}")
    solver, groups = suite.SOLVERS[given.solver], suite.groups(given.data)
    if given.group and given.group not in groups:
        parser().error(f"the groups of {given.suite} are {', '.join(groups)}")
    seeds = range(given.first_seed, given.first_seed + (given.seeds or suite.SEEDS))
    warnings.simplefilter("ignore")  # the peers warn of much that is no matter here
    threadpool_limits(1)
    for group in [given.group] if given.group else groups:
        for budget in [given.budget] if given.budget else suite.BUDGETS:
            start = time.process_time()
            scores = {
                problem.name: statistics.fmean(suite.measure(problem, solver, budget, seed) for seed in seeds)
                for problem in groups[group]
            }
            each = [f"{name}={score:.2f}" for name, score in scores.items()] if given.each else []
            mean, seconds = statistics.fmean(scores.values()), time.process_time() - start
            print(given.suite, given.solver, group, budget, f"{mean:.3f} ({seconds:.0f} s)", *each, flush=True)


if __name__ == "__main__":
    main()
