"""The search among orders, subsets and assignments. `solver.py` describes it."""

from swarmeda.solvers.combinatorial.polish import Polish
from swarmeda.solvers.combinatorial.solver import PARTS, CombinatorialSolver

__all__ = ["PARTS", "CombinatorialSolver", "Polish"]
