"""The parts of `auto`, all in one list."""

from typing import Any

import numpy as np

from swarmeda.algorithms.auto.constrained.sqp import Sqp
from swarmeda.algorithms.auto.newton import Newton
from swarmeda.algorithms.auto.runs import Narrow, Settle, Wide
from swarmeda.algorithms.auto.swarm import Swarm
from swarmeda.algorithms.auto.sweep import Sweep
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.solvers.base import SharedState, Solver
from swarmeda.solvers.bayes_opt import BayesOpt
from swarmeda.solvers.multi_objective import MultiObjectiveSolver
from swarmeda.solvers.noise_probe import NoiseProbe

# The slots of trials that are out hold places in this list, so a new part goes at the end.
PARTS: tuple[type[Solver], ...] = (
    Sweep,
    Newton,
    Wide,
    Narrow,
    Swarm,
    BayesOpt,
    NoiseProbe,
    Settle,
    Sqp,
    MultiObjectiveSolver,
)
NAMES = tuple(kind.name for kind in PARTS)


class Team(Stateful):
    """Builds each part when it is first wanted, so that one which a job never uses costs no time and is not saved."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, record: SharedState, allowed: frozenset[str]
    ) -> None:
        self.problem, self.rng, self.record, self.allowed = problem, rng, record, allowed
        self.built: dict[str, Solver] = {}

    def __getitem__(self, name: str) -> Solver:
        if name not in self.built:
            self.built[name] = part = PARTS[NAMES.index(name)](self.problem, self.rng, self.record)
            part.keep_only(self.allowed)
        return self.built[name]

    def state(self) -> dict[str, Any]:
        return {name: part.state() for name, part in self.built.items()}

    def restore(self, state: dict[str, Any]) -> None:
        draws = self.rng.bit_generator.state  # building a part may draw numbers, which the saved run had drawn already
        self.built = {}
        for name, saved in state.items():
            self[name].restore(saved)
        self.rng.bit_generator.state = draws
