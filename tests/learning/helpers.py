"""A bowl whose earlier versions have another level, scale and optimum."""

import numpy as np

SPACE = {name: {"type": "float", "low": -5, "high": 5} for name in "abc"}


def bowl(x, centre=2.0):
    return sum((x[name] - centre) ** 2 for name in "abc")


def related(x):
    """All of its values are better than any of `bowl`."""
    return 7 * bowl(x, 2.2) - 5000


def misleading(x):
    return bowl(x, -3) - 5000


def rows(f, count=40, names="abc", seed=0):
    points = np.random.default_rng(seed).uniform(-5, 5, (count, len(names))).tolist()
    return [{"x": (x := dict(zip(names, point, strict=True))), "value": f(x)} for point in points]


def weights(learned):
    return [entry["weight"] for entry in learned]
