"""Least-squares fits from NIST's Statistical Reference Datasets, to six digits of the certified residual sum.

python -m bench.nist FOLDER [SOLVER ...]

FOLDER holds Misra1a.dat, Rat43.dat and Thurber.dat. Each parameter lies between 0 and three times its larger starting
value, and the budget is 1,000 evaluations per parameter.
"""

import argparse
import re
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.solvers import numbers, print_header, print_row, solve
from swarmeda.core.arrays import Floats

Formula = Callable[[Floats, Floats], Floats]

FORMULAS: dict[str, Formula] = {
    "Misra1a": lambda b, x: b[0] * (1 - np.exp(-b[1] * x)),
    "Rat43": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Thurber": lambda b, x: (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1 + x * (b[4] + x * (b[5] + x * b[6]))),
}


@dataclass(frozen=True)
class Dataset:
    formula: Formula
    x: Floats
    y: Floats
    high: Floats
    certified: float

    @classmethod
    def read(cls, folder: Path, name: str) -> "Dataset":
        text = (folder / f"{name}.dat").read_text()
        starts = np.array(re.findall(r"^\s*b\d+ =\s+(\S+)\s+(\S+)", text, re.MULTILINE), float)
        (certified,) = re.findall(r"Residual Sum of Squares:\s+(\S+)", text)
        y, x = np.loadtxt(text.rsplit("Data:", 1)[1].splitlines()[1:]).T
        return cls(FORMULAS[name], x, y, 3 * starts.max(axis=1), float(certified))

    def residual_sum(self, b: Floats) -> float:
        with np.errstate(all="ignore"):
            return float(((self.y - self.formula(b, self.x)) ** 2).sum())

    def evaluations_to_fit(self, solver: str, seed: int) -> int | None:
        target = self.certified * (1 + 1e-6)
        bests = solve(solver, self.residual_sum, 0 * self.high, self.high, 1000 * len(self.high), seed, target)
        return len(bests) if bests[-1] <= target else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("solvers", nargs="*", default=["auto", "cma", "bipop-cma-es", "edpso"])
    parser.add_argument("--seeds", type=numbers, default="1-10")
    arguments = parser.parse_args()
    datasets = [Dataset.read(arguments.folder, name) for name in FORMULAS]
    print("Seeds that fit, and their median evaluations\n")
    print_header("Solver", *FORMULAS)
    for solver in arguments.solvers:
        cells = [solver]
        for dataset in datasets:
            counts = [count for seed in arguments.seeds if (count := dataset.evaluations_to_fit(solver, seed))]
            median = f" ({statistics.median(counts):,.0f})" if counts else ""
            cells.append(f"{len(counts)} of {len(arguments.seeds)}{median}")
        print_row(*cells)


if __name__ == "__main__":
    main()
