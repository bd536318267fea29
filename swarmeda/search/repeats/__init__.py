"""Keeps a job from sending a point twice."""

from swarmeda.search.repeats.floats import REMEMBERED
from swarmeda.search.repeats.memory import LocalMemory, Memory
from swarmeda.search.repeats.repeats import Repeats

__all__ = ["REMEMBERED", "LocalMemory", "Memory", "Repeats"]
