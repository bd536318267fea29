"""`auto`, the default algorithm: several searches that share one record, and a schedule that divides the budget."""

from swarmeda.algorithms.auto.algorithm import Auto

__all__ = ["Auto"]
