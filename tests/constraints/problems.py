"""Problems whose optimum is known by construction."""

import numpy as np

import swarmeda

MINIMUM = 10.0


class Planted:
    """A turned bowl, pulled against `active` curved walls, so that its lowest feasible point is `optimum`."""

    def __init__(self, dimensions=5, constraints=4, active=2, seed=1, optimum=None):
        rng = np.random.default_rng(seed)
        self.optimum = rng.uniform(-3, 3, dimensions) if optimum is None else np.array(optimum)
        self.normals = rng.standard_normal((constraints, dimensions))
        self.bends = rng.uniform(0, 0.2, (constraints, dimensions))
        self.room = np.where(np.arange(constraints) < active, 0, 2)
        self.pull = rng.uniform(0.5, 2, active) @ self.normals[:active]
        self.shape = rng.standard_normal((dimensions, dimensions))
        self.fields = {"bounds": [(-5, 5)] * dimensions, "constraints": constraints}

    def __call__(self, x):
        step = x - self.optimum
        value = MINIMUM - self.pull @ step + np.square(self.shape @ step).sum()
        return value, self.normals @ step + self.bends @ step**2 - self.room

    def error(self, x):
        value, constraints = self(np.asarray(x))
        return value - MINIMUM if (constraints <= 0).all() else np.inf

    def solve(self, f=None, evaluations=250, seed=1, **fields):
        return swarmeda.minimize(f or self, evaluations=evaluations, seed=seed, **self.fields | fields)


def printed(number):
    return float(f"{number:.6g}")
