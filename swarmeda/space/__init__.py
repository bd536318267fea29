"""Typed parameters, their conditions and rules, and the numeric arrays that stand for them."""

from swarmeda.space.axis import Axis, ChoiceAxis, float_axis, int_axis
from swarmeda.space.compound import Compound, ListOf, Order, Subset
from swarmeda.space.space import Space

__all__ = ["Axis", "ChoiceAxis", "Compound", "ListOf", "Order", "Space", "Subset", "float_axis", "int_axis"]
