"""The plan: which parts suit a job, in what order they open, and on what terms they share the rest of the budget.

Nothing here has state. The schedule reads these tables again whenever the budget or what the results show changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from swarmeda.algorithms.parts.covariance.margins import continuous
from swarmeda.core.problem import Problem


@dataclass(frozen=True)
class Facts:
    """All that a plan may depend on."""

    problem: Problem
    left: int  # evaluations
    noisy: bool  # as declared, or as the results show

    @property
    def floats(self) -> bool:
        return bool(continuous(self.problem).any())

    @property
    def discrete(self) -> bool:
        return not continuous(self.problem).all()

    @property
    def unordered(self) -> bool:
        """Only choices, with or without bits."""
        return bool(self.problem.categories) and not self.floats and self.problem.levels.max() <= 2

    @property
    def starved(self) -> bool:
        """Too few evaluations for a sweep and a few slopes, each of which takes one per coordinate."""
        return self.left < 5 * self.problem.dimensions


@dataclass(frozen=True)
class Plan:
    name: str
    suits: Callable[[Facts], bool]
    opening: str  # the first turns, in order, after that of `bayes` if it has one
    regulars: str  # the parts that take turns after the opening
    filler: str = "cma"  # takes the clients that the leading part leaves idle, so it must never wait
    modelled: bool = True  # whether `bayes` may lead


# The first row that suits the job is its plan.
PLANS = (
    # The other parts trust single values.
    Plan("noisy", lambda job: job.noisy, "cma", "cma swarm"),
    Plan("starved", lambda job: job.starved, "cma", "cma local swarm sweep"),
    # CMA-ES needs an order among a parameter's values, and the swarm does not.
    Plan("choices", lambda job: job.unordered, "sweep swarm cma", "cma local swarm sweep"),
    Plan("discrete", lambda job: not job.floats, "sweep cma", "cma local swarm sweep"),
    # A descent is wasted until the discrete parameters are about right.
    Plan("mixed", lambda job: job.discrete, "sweep cma newton", "cma newton local swarm sweep"),
    Plan("floats", lambda job: True, "sweep newton cma", "cma newton local swarm sweep"),
)
# After `bayes`, the record is in a good basin, so the parts that finish a search come before those that begin one.
AFTER_THE_MODEL = "newton sweep local cma"
# A first descent this long, in evaluations per coordinate, has followed a valley. Its end may be too sharp for slopes,
# and other valleys may end lower.
LONG_DESCENT, AFTER_A_LONG_DESCENT = 40, "polish newton newton"


@dataclass(frozen=True)
class Terms:
    """How a part is treated. Lengths are evaluations per coordinate; a part with none finishes its episode."""

    share: float = 0.0  # its weight while it has won nothing
    # What moves its weight: setting records, not finding the same one again, or how its episodes' ends are spread.
    judged_by: Literal["records", "novelty", "ends"] = "records"
    turn: int | None = None
    leading_turn: int | None = None  # while it holds the record, if that differs
    most_of_budget: float = 1.0  # for one turn


TERMS = {
    "cma": Terms(share=1.0, judged_by="novelty"),
    "local": Terms(share=0.15),
    "swarm": Terms(share=0.05, turn=150, most_of_budget=0.3),
    "sweep": Terms(share=0.03),
    # Curve fits have long, bent valleys, in which nothing else is as fast.
    "newton": Terms(share=0.03, judged_by="ends", turn=150, leading_turn=1000),
    "polish": Terms(turn=150),
}
_CONSTRAINED_DESCENT = 40  # evaluations per coordinate: `newton` only crawls along a boundary
_MAIN_SWARM = 0.8  # of the budget, where the swarm is in the opening and so is the main search

# Beyond these, the model costs more time than it is worth.
_MODEL_DIMENSIONS, _MODEL_CLIENTS, _MODEL_TURN = 60, 32, 200
# Evaluations are few up to here: in all where some parameter is discrete, and per coordinate where slopes can be had.
_FEW_IF_DISCRETE, _FEW_PER_FLOAT, _ALWAYS_FEW = 1000, 20, 100
_MODEL_SHARE = 0.75  # of a budget above `_ALWAYS_FEW`; the rest finishes what the model found


def choose(job: Facts) -> Plan:
    return next(plan for plan in PLANS if plan.suits(job))


def model_turn(job: Facts) -> int:
    """For how many evaluations `bayes` leads before the opening."""
    problem = job.problem
    if not choose(job).modelled or problem.dimensions > _MODEL_DIMENSIONS or problem.parallelism > _MODEL_CLIENTS:
        return 0
    if job.left <= _ALWAYS_FEW:
        return job.left
    few = _FEW_IF_DISCRETE if job.discrete else _FEW_PER_FLOAT * problem.dimensions
    return min(_MODEL_TURN, int(_MODEL_SHARE * job.left)) if job.left <= few else 0


def opening(job: Facts) -> list[str]:
    """The first turns, in order."""
    plan = choose(job)
    if not model_turn(job):
        return plan.opening.split()
    finishers = [name for name in AFTER_THE_MODEL.split() if name in plan.regulars.split()]
    return ["bayes", *(name for name in plan.opening.split() if name not in finishers), *finishers]


def sequel(job: Facts, descent: int) -> list[str]:
    """The turns that follow a first descent of so many evaluations."""
    valley = descent >= LONG_DESCENT * job.problem.dimensions and not (job.problem.constrained or job.discrete)
    return AFTER_A_LONG_DESCENT.split() if valley else []


def turn(job: Facts, name: str, leading: bool) -> int:
    """After how many evaluations a part pauses, if it holds the record or not."""
    problem = job.problem
    if name == "bayes":
        return model_turn(job)
    terms = TERMS.get(name, Terms())
    length = (leading and terms.leading_turn) or terms.turn
    if name == "newton" and problem.constrained:
        length = _CONSTRAINED_DESCENT
    share = _MAIN_SWARM if name == "swarm" and job.unordered else terms.most_of_budget
    return max(1, min(length * problem.dimensions if length else problem.budget, int(share * problem.budget)))
