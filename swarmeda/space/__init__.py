"""Typed parameters <-> numeric arrays."""

from swarmeda.space.axis import Axis
from swarmeda.space.space import Space

__all__ = ["Axis", "Space"]
