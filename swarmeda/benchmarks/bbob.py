"""COCO's 24 noiseless BBOB functions, evaluated by the optional `coco-experiment` package."""

import importlib.util
from collections.abc import Callable

import numpy as np

from swarmeda.core.arrays import Floats

# COCO gives NaN in one dimension and ends the whole process from 55 on. Its own suite goes from 2 to 40.
MIN_DIMENSIONS, MAX_DIMENSIONS = 2, 40
MAX_INSTANCE = 100_000  # COCO multiplies it by 10,000 for a 32-bit seed

TITLES = (
    "Sphere",
    "Separable ellipsoid",
    "Separable Rastrigin",
    "Büche-Rastrigin",
    "Linear slope",
    "Attractive sector",
    "Step ellipsoid",
    "Rosenbrock",
    "Rotated Rosenbrock",
    "Rotated ellipsoid",
    "Discus",
    "Bent cigar",
    "Sharp ridge",
    "Different powers",
    "Rotated Rastrigin",
    "Weierstrass",
    "Schaffer F7",
    "Ill-conditioned Schaffer F7",
    "Griewank-Rosenbrock",
    "Schwefel",
    "Gallagher's 101 peaks",
    "Gallagher's 21 peaks",
    "Katsuura",
    "Lunacek bi-Rastrigin",
)


def installed() -> bool:
    return importlib.util.find_spec("cocoex") is not None


def formula(number: int, dimensions: int, instance: int) -> Callable[[Floats], Floats]:
    import cocoex

    problem = cocoex.BareProblem("bbob", number, dimensions, instance)
    return lambda x: np.array([problem(point) for point in np.ascontiguousarray(x)], float)
