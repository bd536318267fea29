"""What models are fitted to, and the few numbers that they keep from one fit to the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.state import Stateful
from swarmeda.models import warping
from swarmeda.models.gp import MAX_RESULTS, GaussianProcess
from swarmeda.operators.unit_cube import UnitCube

_BEST_SHARE = 0.7  # of the rows, when there are too many. The others are spread over the rest, and mark what is poor
_GROWTH = 1.06  # of the results, after which a kernel is learnt again: one more among many changes it little
_FIRST_STEPS, _STEPS = 15, 10  # of learning, from the priors and from the last fit


@dataclass(frozen=True)
class Observations:
    """At most `MAX_RESULTS` rows of the history, best first. What was not measured is NaN."""

    units: Floats
    objectives: Floats
    constraints: Floats
    stopped: Bools
    count: int  # of all results
    bands: tuple[tuple[int, int], ...] = ()  # as in the problem

    @classmethod
    def of(cls, cube: UnitCube) -> "Observations":
        history = cube.problem.history
        rows: Ints = np.lexsort((history.scores.imag, history.scores.real))
        if len(rows) > MAX_RESULTS:
            best = int(_BEST_SHARE * MAX_RESULTS)
            # The latest are always in, or a poor result would leave the model as it was, and be asked for again.
            rest = np.sort(rows[best:])
            older, latest = np.split(rest, [len(rest) - (MAX_RESULTS - best) // 2])
            spread = older[np.linspace(0, len(older) - 1, MAX_RESULTS - best - len(latest)).astype(int)]
            rows = np.concatenate((rows[:best], spread, latest))
        columns = history.objectives[rows], history.constraints[rows], history.stopped[rows]
        return cls(cube.to_unit(history.points[rows]), *columns, history.count, cube.problem.bands)

    @property
    def measured(self) -> Bools:
        return np.asarray(np.isfinite(self.objectives).all(axis=1) & np.isfinite(self.constraints).all(axis=1))

    @property
    def violating(self) -> Bools:
        return np.asarray((self.constraints > 0).any(axis=1))


class HyperparameterCache(Stateful):
    """Fits processes by name, each starting from the kernel that it had last time."""

    saved = ("logs", "due")

    def __init__(self, parameter_index: Ints) -> None:
        self.parameter_index = parameter_index
        self.logs: dict[str, Floats] = {}
        self.due: dict[str, float] = {}  # at how many results each is learnt again

    def fit(
        self,
        name: str,
        sample: Observations,
        values: Floats,
        warps: Callable[[Floats], Sequence[warping.Warp]] | None = None,
        noisy: bool = False,
        guessed: Bools | None = None,
    ) -> GaussianProcess:
        """Of the values that are finite, under the likeliest of the warps. `values` has one for each row."""
        rows = np.isfinite(values)
        values, loose = values[rows], None if guessed is None else guessed[rows]
        process = GaussianProcess(sample.units[rows], values, self.parameter_index, self.logs.get(name), noisy, loose)
        if warps:
            process = warping.likeliest(process, values, warps(values))[0]
        if sample.count >= self.due.get(name, 0):
            process = process.learn(_STEPS if name in self.logs else _FIRST_STEPS)
            self.logs[name], self.due[name] = process.logs, sample.count * _GROWTH
        return process
