"""The pressure vessel design: the cheapest tank that holds 750 ft³, from plate sold in sixteenths of an inch.

python -m bench.pressure_vessel [ALGORITHM ...]
"""

import math
import statistics
import sys
from collections.abc import Mapping
from typing import Any

import swarmeda

KNOWN_MINIMUM = 6059.714
CONSTRAINTS = 4
EVALUATIONS = 20_000
SEEDS = range(1, 11)
HYBRIDS = ("edpso", "pseda", "pepso", "gbest_eda")

_PLATE = {"type": "float", "low": 0.0625, "high": 99 * 0.0625, "step": 0.0625}
_SIZE = {"type": "float", "low": 10, "high": 200}
SPACE = {"shell": _PLATE, "head": _PLATE, "radius": _SIZE, "length": _SIZE}  # in inches


def pressure_vessel(x: Mapping[str, float]) -> tuple[float, list[float]]:
    """The cost, and the constraints: two walls thick enough, the volume large enough, the length short enough."""
    shell, head, radius, length = x["shell"], x["head"], x["radius"], x["length"]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]


def solve(algorithm: str | Mapping[str, Any], seed: int, evaluations: int = EVALUATIONS) -> swarmeda.Result:
    return swarmeda.minimize(
        pressure_vessel, space=SPACE, constraints=CONSTRAINTS, algorithm=algorithm, evaluations=evaluations, seed=seed
    )


def main() -> None:
    print(f"{EVALUATIONS:,} evaluations, {len(SEEDS)} seeds; the known minimum is {KNOWN_MINIMUM}")
    print(f"{'algorithm':12}{'feasible':>10}{'best':>12}{'median':>12}{'worst':>12}")
    for algorithm in sys.argv[1:] or HYBRIDS:
        results = [solve(algorithm, seed) for seed in SEEDS]
        costs = [result.value if result.feasible else math.inf for result in results]
        feasible = sum(result.feasible for result in results)
        print(f"{algorithm:12}{feasible:10}{min(costs):12.3f}{statistics.median(costs):12.3f}{max(costs):12.3f}")


if __name__ == "__main__":
    main()
