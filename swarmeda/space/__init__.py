"""Typed parameters, their conditions and rules, and the numeric arrays that stand for them."""

from swarmeda.space.axis import Axis, ChoiceAxis, float_axis, int_axis
from swarmeda.space.compound import Compound, ListOf, Order, Subset
from swarmeda.space.space import Space

__all__ = ["Axis", "ChoiceAxis", "Compound", "ListOf", "Order", "Space", "Subset", "float_axis", "int_axis"]

if not __import__("typing").TYPE_CHECKING:  # the old constructor, until its last users have switched

    def Axis(*ends, integer=False, **named):  # type: ignore  # noqa
        return (int_axis if integer or "step" in named else float_axis)(*ends, **named)

    Axis.of_choices = ChoiceAxis  # type: ignore
    ChoiceAxis.__mro__[-3].idle = property(lambda axis: axis.inactive)  # type: ignore
