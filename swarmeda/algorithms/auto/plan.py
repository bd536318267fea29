"""What `auto` decides before the first result: which parts suit the problem, and how long their turns may be."""

from swarmeda.algorithms.parts.covariance.margins import continuous
from swarmeda.core.problem import Problem

_TINY_BUDGET = 5  # evaluations per dimension
_SMALL_BUDGET, _FEW_DIMENSIONS, _FEW_CLIENTS = 1000, 60, 32  # within which `bayes` is worth its cost
_BAYES_TURN, _BAYES_SHARE = 200, 0.75  # evaluations, and as a share of the budget
_SWARM_SHARE, _OPENING_SWARM_SHARE = 0.3, 0.8  # of the budget, for one turn
_TURNS = {"newton": 150, "swarm": 150, "polish": 150}  # evaluations per dimension, as are the next three
_LEADING_DESCENT = 1000  # curve fits have long, bent valleys, in which nothing else is as fast
_LONG_DESCENT = 40
_CONSTRAINED_DESCENT = 40  # a descent only crawls along a boundary


def regulars(problem: Problem) -> set[str]:
    """The parts that take turns after the opening."""
    if problem.noisy:  # the others trust single values
        return {"cma", "swarm"}
    return {"cma", "local", "swarm", "sweep"} | ({"newton"} if continuous(problem).any() else set())


def opening(problem: Problem) -> list[str]:
    """The first turns, in order."""
    floats = continuous(problem)
    mixed = not floats.all()
    small = problem.budget <= _SMALL_BUDGET and problem.dimensions <= _FEW_DIMENSIONS
    if mixed and small and problem.parallelism <= _FEW_CLIENTS:
        return ["bayes", *(name for name in ("newton", "sweep", "local", "cma") if name in regulars(problem))]
    if problem.noisy or problem.budget < _TINY_BUDGET * problem.dimensions:
        return ["cma"]
    if problem.categories and not floats.any() and problem.levels.max() <= 2:  # no order, which CMA-ES would need
        return ["sweep", "swarm", "cma"]
    if mixed:  # a descent is wasted until the discrete parameters are about right
        return [name for name in ("sweep", "cma", "newton") if name in regulars(problem)]
    return ["sweep", "newton", "cma"]


def sequel(problem: Problem, descent: int) -> list[str]:
    """The turns that follow a first descent of so many evaluations.

    A short one has found only the nearest dip. A long one has followed a valley, whose end may be too sharp for
    slopes, and other valleys may end lower.
    """
    if problem.constrained or not continuous(problem).all() or descent < _LONG_DESCENT * problem.dimensions:
        return []
    return ["polish", "newton", "newton"]


def turns(problem: Problem, leading: bool) -> dict[str, int]:
    """After how many evaluations a part pauses, if it holds the record or not. The others finish their episodes."""
    descent = _CONSTRAINED_DESCENT if problem.constrained else _LEADING_DESCENT if leading else _TURNS["newton"]
    lengths = {name: length * problem.dimensions for name, length in (_TURNS | {"newton": descent}).items()}
    share = _OPENING_SWARM_SHARE if "swarm" in opening(problem) else _SWARM_SHARE
    lengths["swarm"] = min(lengths["swarm"], int(share * problem.budget))
    lengths["bayes"] = min(_BAYES_TURN, int(_BAYES_SHARE * problem.budget))
    return {name: max(1, length) for name, length in lengths.items()}
