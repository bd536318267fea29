"""The formulas. Each takes a row per point and returns a value per point.

None multiplies matrices, because BLAS would round a point's value differently in batches of different sizes.
"""

import numpy as np

from swarmeda.core.arrays import Floats

SCHWEFEL_EDGE = 500.0
SCHWEFEL_OPTIMUM = 420.96874635998205
_SCHWEFEL_DEPTH = 418.98288727243369
_WEIERSTRASS_TERMS = 21
TRAP_BITS = 5


def _positions(x: Floats) -> Floats:
    """The papers' i, from 1 to n."""
    return np.arange(1.0, x.shape[1] + 1)


def sphere(x: Floats) -> Floats:
    return (x * x).sum(axis=1)


def ellipsoid(x: Floats) -> Floats:
    return (np.logspace(0, 6, x.shape[1]) * x * x).sum(axis=1)


def rosenbrock(x: Floats) -> Floats:
    head, tail = x[:, :-1], x[:, 1:]
    return (100 * (tail - head * head) ** 2 + (head - 1) ** 2).sum(axis=1)


def griewank(x: Floats) -> Floats:
    return sphere(x) / 4000 + (1 - np.cos(x / np.sqrt(_positions(x))).prod(axis=1))


def ackley(x: Floats) -> Floats:
    radius = np.sqrt(sphere(x) / x.shape[1])
    ripple = np.cos(2 * np.pi * x).mean(axis=1)
    return -20 * np.expm1(-0.2 * radius) - np.e * np.expm1(ripple - 1)


def rastrigin(x: Floats) -> Floats:
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def weierstrass(x: Floats) -> Floats:
    total = np.zeros_like(x)
    for k in range(_WEIERSTRASS_TERMS):
        turns = 3.0**k * (x + 0.5)
        # Whole turns are dropped, because the cosine of a large angle is slow. The formula's cos(π·3^k) is -1.
        total += 0.5**k * (np.cos(2 * np.pi * (turns - np.rint(turns))) + 1)
    return total.sum(axis=1)


def schaffer(x: Floats) -> Floats:
    squares = x * x
    pairs = squares + np.roll(squares, -1, axis=1)
    return (0.5 + (np.sin(np.sqrt(pairs)) ** 2 - 0.5) / (1 + 0.001 * pairs) ** 2).sum(axis=1)


def schwefel_2_22(x: Floats) -> Floats:
    sizes = np.abs(x)
    return sizes.sum(axis=1) + sizes.prod(axis=1)


def schwefel_1_2(x: Floats) -> Floats:
    return sphere(x.cumsum(axis=1))


def schwefel_2_21(x: Floats) -> Floats:
    return np.abs(x).max(axis=1)


def schwefel_2_26(x: Floats) -> Floats:
    # The formula has lower values beyond its range, so there it is mirrored at the edges and made to rise.
    excess = np.maximum(np.abs(x) - SCHWEFEL_EDGE, 0)
    if excess.any():
        mirrored = np.abs((x - SCHWEFEL_EDGE) % (4 * SCHWEFEL_EDGE) - 2 * SCHWEFEL_EDGE) - SCHWEFEL_EDGE
        x = np.where(excess > 0, mirrored, x)
    return (_SCHWEFEL_DEPTH - x * np.sin(np.sqrt(np.abs(x))) + excess * excess / 1000).sum(axis=1)


def step(x: Floats) -> Floats:
    return sphere(np.floor(x + 0.5))


def quartic(x: Floats) -> Floats:
    return (_positions(x) * (x * x) ** 2).sum(axis=1)


def _penalty(x: Floats, edge: float) -> Floats:
    """Σ u(xᵢ, edge, 100, 4)."""
    return 100 * sphere(np.maximum(np.abs(x) - edge, 0) ** 2)


def penalized_1(x: Floats) -> Floats:
    y = 1 + (x + 1) / 4
    waves, gaps = 10 * np.sin(np.pi * y) ** 2, (y - 1) ** 2
    inner = waves[:, 0] + (gaps[:, :-1] * (1 + waves[:, 1:])).sum(axis=1) + gaps[:, -1]
    return np.pi / x.shape[1] * inner + _penalty(x, 10)


def penalized_2(x: Floats) -> Floats:
    waves, gaps = np.sin(3 * np.pi * x) ** 2, (x - 1) ** 2
    last = gaps[:, -1] * (1 + np.sin(2 * np.pi * x[:, -1]) ** 2)
    return 0.1 * (waves[:, 0] + (gaps[:, :-1] * (1 + waves[:, 1:])).sum(axis=1) + last) + _penalty(x, 5)


def onemax(bits: Floats) -> Floats:
    return (1 - bits).sum(axis=1)


def trap(bits: Floats) -> Floats:
    starts = np.arange(0, bits.shape[1], TRAP_BITS)
    ones = np.add.reduceat(bits, starts, axis=1)
    complete = ones == np.diff(starts, append=bits.shape[1])
    return np.where(complete, 0, ones + 1).sum(axis=1)
