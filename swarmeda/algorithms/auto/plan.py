"""The plan: which parts suit a job, in what order they open, and on what terms they share the rest of the budget.

Nothing here has state. The schedule reads these tables again whenever the budget or what the results show changes.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from swarmeda.algorithms.auto.facts import Facts


@dataclass(frozen=True)
class Terms:
    """How a part is treated. Lengths are evaluations per coordinate; a part with none finishes its episode."""

    share: float = 0.0  # its weight while it has won nothing
    # What moves its weight: setting records, not finding the same one again, how its episodes' ends are spread, or
    # the records that other parts set.
    judged_by: Literal["records", "novelty", "ends", "rivals", "nothing"] = "records"
    turn: int | None = None
    leading_turn: int | None = None  # while it holds the record, if that differs
    most_of_budget: float = 1.0  # for one turn


@dataclass(frozen=True)
class Plan:
    name: str
    suits: Callable[[Facts], bool]
    opening: str  # the first turns, in order
    regulars: str  # the parts that take turns after the opening
    # The opening after `bayes`, if it differs. The record is then in a good basin, which it pays to finish first.
    after_the_model: str = ""
    filler: str = "cma"  # takes the clients that the leading part leaves idle, so it must never wait
    finale: str = ""  # takes every turn towards the end of the budget
    modelled: bool = True  # whether `bayes` may lead
    terms: dict[str, Terms] = field(default_factory=dict)  # where they differ from `TERMS`


# The first row that suits the job is its plan.
PLANS = (
    Plan(
        "front",  # the other parts seek one point
        lambda job: job.problem.objectives > 1,
        opening="front",
        regulars="front",
        filler="front",
        modelled=False,  # it has models of its own
    ),
    Plan(
        "noisy and constrained",  # the noise may be slight, or only in the objective, and `sqp` measures it for itself
        lambda job: job.noisy and job.constrained and job.floats and not job.starved,
        opening="sqp sqp cma settle",
        regulars="cma settle local sqp",
        after_the_model="sqp local settle",
        finale="settle",
        terms={"sqp": Terms(share=0.15)},
    ),
    Plan(
        "noisy",  # the other parts trust single values
        lambda job: job.noisy,
        opening="cma settle",
        regulars="cma settle local",
        after_the_model="local settle",
        finale="settle",  # the recommendation is drawn from the latest results
    ),
    Plan("starved", lambda job: job.starved, opening="cma", regulars="cma local"),
    Plan(
        "choices",  # CMA-ES needs an order among a parameter's values, and the swarm does not
        lambda job: job.unordered,
        opening="sweep swarm cma",
        regulars="cma local swarm sweep",
        after_the_model="sweep local swarm",
    ),
    Plan(
        "constrained",  # only `sqp` can follow a boundary, and it measures rounding for itself
        lambda job: job.constrained if job.floats else job.problem.constrained and job.problem.levels.max() > 2,
        opening="twins sqp sqp sqp",
        regulars="sqp cma local sweep",
        after_the_model="twins sqp sqp sqp local",
        terms={"cma": Terms(share=0.25, turn=30), "local": Terms(share=0.08, turn=30)},
    ),
    Plan(
        "discrete",
        lambda job: not job.floats,
        opening="sweep cma",
        regulars="cma local sweep",
        after_the_model="sweep local cma",
    ),
    Plan(
        "mixed",  # a descent is wasted until the discrete parameters are about right
        lambda job: job.discrete,
        opening="twins sweep cma newton",
        regulars="cma newton local sweep",
        after_the_model="twins newton sweep local cma",
    ),
    Plan(
        "coarse",  # a quadratic through many points sees past rounding, and slopes do not
        lambda job: job.coarse,
        opening="twins cma twins sweep newton",  # twice, since large values may be rounded by more than their noise
        regulars="cma newton local sweep",
        after_the_model="twins local sweep cma",
    ),
    Plan(
        "floats",
        lambda job: True,
        opening="twins sweep newton cma",
        regulars="cma newton local sweep",
        after_the_model="twins newton sweep local cma",
    ),
)
# A first descent this long, in evaluations per coordinate, has followed a valley. Other valleys may end lower.
LONG_DESCENT, AFTER_A_LONG_DESCENT = 40, "newton newton"
FOLLOW_UP = "local"  # takes over when someone adds a result that beats the record


TERMS = {
    "front": Terms(share=1.0, judged_by="nothing"),
    "cma": Terms(share=1.0, judged_by="novelty"),
    "local": Terms(share=0.15),
    "swarm": Terms(share=0.05, turn=150, most_of_budget=0.8),  # where it runs at all, it is the main search
    "sweep": Terms(share=0.03),
    # Curve fits have long, bent valleys, in which nothing else is as fast.
    "newton": Terms(share=0.03, judged_by="ends", turn=150, leading_turn=1000),
    "sqp": Terms(share=1.0, judged_by="rivals"),  # where slopes can be trusted, nothing else beats it
    "settle": Terms(share=0.4),
}
_FINALE_SHARE, _MIN_FINALE = 0.3, 80  # of the budget, and per coordinate: a new run would take about as long

# Beyond these, the model costs more time than it is worth.
_MODEL_DIMENSIONS, _MODEL_CLIENTS, _MODEL_TURN = 60, 32, 200
# Evaluations are few up to here: in all where some parameter is discrete, and per coordinate where slopes can be had.
_FEW_IF_DISCRETE, _FEW_PER_FLOAT, _ALWAYS_FEW = 1000, 20, 100
_ENOUGH_FOR_SQP = 15  # measurements of slopes: with so many, a descent gains digits where the model gains percents
_MODEL_IF_OPEN_ENDED = 60  # evaluations: whoever stops sooner has had the best of them, and a long run loses a second
_MODEL_SHARE = 0.75  # of a budget above `_ALWAYS_FEW`; the rest finishes what the model found


def choose(job: Facts) -> Plan:
    return next(plan for plan in PLANS if plan.suits(job))


def model_turn(job: Facts) -> int:
    """For how many evaluations `bayes` leads before the opening."""
    problem = job.problem
    if not choose(job).modelled or problem.dimensions > _MODEL_DIMENSIONS or problem.parallelism > _MODEL_CLIENTS:
        return 0
    if _suits_sqp_alone(job):
        return 0
    few = _FEW_IF_DISCRETE if job.discrete else _FEW_PER_FLOAT * problem.dimensions
    if problem.budget > max(few, _ALWAYS_FEW):
        return max(0, _MODEL_IF_OPEN_ENDED - job.spent) if problem.open_ended else 0
    until = problem.budget if problem.budget <= _ALWAYS_FEW else min(_MODEL_TURN, int(_MODEL_SHARE * problem.budget))
    return max(0, until - job.spent)


def _suits_sqp_alone(job: Facts) -> bool:
    problem = job.problem
    enough = _ENOUGH_FOR_SQP * (problem.dimensions + 1) * (2 if job.discrete else 1)  # levels are probed on both sides
    smooth = choose(job).name == "constrained" and not problem.categories
    return smooth and problem.constrained and problem.budget >= enough


def opening(job: Facts) -> list[str]:
    """The first turns, in order."""
    plan = choose(job)
    if not model_turn(job):
        return plan.opening.split()
    return ["bayes", *(plan.after_the_model or plan.opening).split()]


def sequel(job: Facts, descent: int) -> list[str]:
    """The turns that follow a first descent of so many evaluations."""
    valley = descent >= LONG_DESCENT * job.problem.dimensions and not (job.problem.constrained or job.discrete)
    return AFTER_A_LONG_DESCENT.split() if valley else []


def terms(job: Facts, name: str) -> Terms:
    return choose(job).terms.get(name) or TERMS.get(name, Terms())


def finale(job: Facts) -> str:
    """The part that has all the remaining turns, if it is time for one."""
    left = job.problem.budget - job.spent
    due = left <= max(_FINALE_SHARE * job.problem.budget, _MIN_FINALE * job.problem.dimensions)
    return choose(job).finale if due else ""


def turn(job: Facts, name: str, leading: bool) -> int:
    """After how many evaluations a part pauses, if it holds the record or not."""
    problem = job.problem
    if name == "bayes":
        return model_turn(job)
    own = terms(job, name)
    length = (leading and own.leading_turn) or own.turn
    most = int(own.most_of_budget * problem.budget)
    return max(1, min(length * problem.dimensions, most) if length else most)
