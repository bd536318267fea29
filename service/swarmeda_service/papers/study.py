"""A paper's experiment, as data."""

import json
from dataclasses import dataclass, replace
from typing import Any, Literal

Measure = Literal["mean", "evaluations_to_goal", "success_rate", "qm"]

SEED = 1
QUICK_RUNS = 5


@dataclass(frozen=True)
class Published:
    """What a paper prints for one algorithm on one function."""

    mean: float | None = None
    deviation: float | None = None
    evaluations_to_goal: float | None = None
    success_rate: float | None = None
    qm: float | None = None


@dataclass(frozen=True)
class Row:
    label: str
    objective: dict[str, Any]
    stop: dict[str, Any]
    published: tuple[Published, ...] = ()  # for each of the study's algorithms
    quick: bool = False  # whether --quick runs it


@dataclass(frozen=True)
class Study:
    name: str
    source: str
    note: str
    runs: int  # the paper's
    algorithms: dict[str, dict[str, Any]]  # by label
    rows: list[Row]
    metric_schema: tuple[Measure, ...] = ()  # those that the paper prints
    zero: float = 0.0  # the paper prints smaller values as 0

    def quickly(self) -> "Study":
        """Fewer functions, each with its full budget, so that the published figures still apply."""
        return replace(self, rows=[row for row in self.rows if row.quick])

    def experiments(self, runs: int, seed: int = SEED) -> list[dict[str, Any]]:
        """One for each way of stopping, since an experiment has only one."""
        specs: dict[str, dict[str, Any]] = {}
        for row in self.rows:
            blank = {
                "name": f"reproduce {self.name}, part {len(specs) + 1}",
                "algorithms": [algorithm | {"label": label} for label, algorithm in self.algorithms.items()],
                "objectives": [],
                "runs": runs,
                "stop": row.stop,
                "seed": seed,
            }
            specs.setdefault(json.dumps(row.stop), blank)["objectives"].append(row.objective | {"label": row.label})
        return list(specs.values())
