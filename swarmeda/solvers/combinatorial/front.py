"""Screened neighbours of a Pareto front of orders, subsets or assignments.

As in ParEGO, each model is of one scalarization of the objectives, with random weights. Its points are neighbours of
the front's best point for those weights.
"""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful
from swarmeda.operators.fronts.archive import ParetoArchive
from swarmeda.operators.neighbourhood import Neighbourhood
from swarmeda.solvers.base import SharedState
from swarmeda.solvers.combinatorial.archive import Archive
from swarmeda.solvers.combinatorial.screening import Screening
from swarmeda.tuning.combinatorial import FrontScreeningTuning as Tuned


class FrontScreening(Stateful):
    saved = ("archive", "screening")

    def __init__(self, neighbourhood: Neighbourhood, rng: np.random.Generator, shared: SharedState) -> None:
        self.neighbourhood, self.rng = neighbourhood, rng
        self.archive = Archive(neighbourhood)
        self.screening = Screening(self.archive, rng, shared)

    def choose(self, front: ParetoArchive, count: int) -> Floats:
        """At least so many points of the unit cube. The front has a point, which may be infeasible."""
        archive, screening, cube = self.archive, self.screening, self.neighbourhood.cube
        archive.update()
        weights = self.rng.dirichlet(np.full(cube.problem.objectives, Tuned.CONCENTRATION))

        def scalarized(objectives: Floats) -> Floats:
            weighted = weights * objectives
            return np.asarray(weighted.max(axis=1) + Tuned.AUGMENTATION * weighted.sum(axis=1))

        leader = int(scalarized(front.front).argmin()) if front.size else 0
        point = self.neighbourhood.snap(cube.from_unit(front.points[[leader]]))[0]
        objectives, constraints = np.hsplit(archive.values, [len(weights)])
        screening.look_again()
        model = screening.model_near(point, np.column_stack((scalarized(front.scale(objectives)), constraints)))
        count = max(count, Tuned.MIN_POINTS, screening.batch_size)
        candidates, pending = screening.candidates(model, point, count, chained=True), cube.problem.history.pending
        return cube.scale(screening.choose(model, point, candidates, count, pending.astype(point.dtype)))
