"""While no point is feasible: which constraints are not met."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful
from swarmeda.spec.metrics import MetricSchema

_MAX_NAMED = 20


class ConstraintStatistics(Stateful):
    """An entry for each metric that has limits. Nothing depends on the order in which results arrive."""

    saved = ("measured", "met", "least_excess", "closest")

    def __init__(self, metric_schema: MetricSchema) -> None:
        self.metric_schema = metric_schema
        self._columns, self._starts = np.unique(np.array(metric_schema.limited, np.int64), return_index=True)
        self.measured, self.met = np.zeros((2, len(self._columns)), np.int64)
        self.least_excess, self.closest = np.full((2, len(self._columns)), np.inf)

    def add(self, numbers: Floats, constraints: Floats) -> None:
        excesses = self._excesses(constraints)
        self.measured = self.measured + np.isfinite(excesses).sum(axis=0)
        self.met = self.met + (excesses <= 0).sum(axis=0)
        excesses = np.vstack((self.least_excess, excesses))
        numbers = np.vstack((self.closest, numbers[:, self._columns]))
        self.least_excess = excesses.min(axis=0)
        self.closest = np.where(excesses == self.least_excess, numbers, np.inf).min(axis=0)

    def unmet(self, of_best: Floats | None) -> list[dict[str, Any]]:
        """Those that no result has met, and those that the least violating one breaks. The least often met is first."""
        broken = self.met < self.measured if of_best is None else self._excesses(of_best)[0] > 0
        shares = self.met / np.maximum(self.measured, 1)
        found = np.flatnonzero((self.measured > 0) & (broken | (self.met == 0)))
        return [
            {
                "name": self.metric_schema.names[self._columns[at]],
                "met_share": float(shares[at]),
                "closest": float(self.closest[at]),
            }
            for at in found[shares[found].argsort(kind="stable")][:_MAX_NAMED]
        ]

    def _excesses(self, constraints: Floats) -> Floats:
        return np.maximum.reduceat(np.where(np.isfinite(constraints), constraints, np.inf), self._starts, axis=1)
