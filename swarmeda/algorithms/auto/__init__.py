"""`auto`, the default algorithm: a portfolio of solvers that share the best point and divide the budget."""

from swarmeda.algorithms.auto.portfolio import Auto

__all__ = ["Auto"]
