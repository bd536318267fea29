"""The pressure vessel design: the cheapest tank that holds 750 ft³, from plate sold in sixteenths of an inch."""

import math

import swarmeda

KNOWN_MINIMUM = 6059.714
CONSTRAINTS = 4
EVALUATIONS = 20_000

_PLATE = {"type": "float", "low": 0.0625, "high": 99 * 0.0625, "step": 0.0625}
_SIZE = {"type": "float", "low": 10, "high": 200}
SPACE = {"shell": _PLATE, "head": _PLATE, "radius": _SIZE, "length": _SIZE}  # in inches


def pressure_vessel(x):
    """The cost, and the constraints: two walls thick enough, the volume large enough, the length short enough."""
    shell, head, radius, length = x["shell"], x["head"], x["radius"], x["length"]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]


def solve(algorithm, seed, evaluations=EVALUATIONS):
    return swarmeda.minimize(
        pressure_vessel, space=SPACE, constraints=CONSTRAINTS, algorithm=algorithm, evaluations=evaluations, seed=seed
    )
