"""One parameter: its values, and the coordinates that stand for them."""

import copy
import math
import sys
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.parsing.validation import MAX_EXACT_INTEGER, quote, read_number
from swarmeda.space.choices import identity

# Boxes beyond these magnitudes are rescaled, so that algorithms can square a coordinate and stay finite and nonzero.
_ORDINARY_MAGNITUDES = (1e-50, 1e50)
_GRID_TOLERANCE = 1e-9  # in steps: how far from its grid a user's number may be


@dataclass(frozen=True)
class Axis:
    """One parameter. Choices are the integers from 0 to their count less one."""

    low: float
    high: float
    step: float | None = None
    log: bool = False
    integer: bool = False
    choices: tuple[Any, ...] | None = field(default=None, hash=False)  # they may be lists

    @classmethod
    def of_choices(cls, choices: Sequence[Any]) -> "Axis":
        return cls(0, len(choices) - 1, step=1, choices=tuple(choices))

    @cached_property
    def levels(self) -> int:
        """How many values it can take, or 0 for a continuum."""
        if self.low == self.high:
            return 1
        if self.step is None:
            return 0
        low, high, step = (Decimal(str(number)) for number in (self.low, self.high, self.step))
        # The tolerance lets a step such as 1 / 11, which was rounded up, still reach `high`.
        return int((high - low) / step + (0 if self.integer else Decimal(_GRID_TOLERANCE))) + 1

    @cached_property
    def numbers(self) -> tuple[float, ...]:
        """Its choices as a rule sees them, or none unless all are numbers or bools."""
        choices = self.choices or ()
        return tuple(map(float, choices)) if all(isinstance(choice, int | float) for choice in choices) else ()

    @cached_property
    def idle(self) -> float:
        """Its setting while it does not exist: the middle, which is nearest to all others, or the first choice."""
        return 0.0 if self.choices else float(self.at_share(np.array([0.5]))[0])

    @property
    def unordered(self) -> bool:
        return self.choices is not None and self.levels > 2

    @property
    def width(self) -> int:
        """How many coordinates it takes."""
        if self.levels == 1:
            return 0
        return self.levels if self.unordered else 1

    @cached_property
    def scale(self) -> float:
        """A power of two, so that dividing by it is exact."""
        magnitude = max(abs(self.low), abs(self.high))
        ordinary = magnitude == 0 or _ORDINARY_MAGNITUDES[0] < magnitude < _ORDINARY_MAGNITUDES[1]
        return 1.0 if ordinary else math.ldexp(1.0, math.frexp(magnitude)[1] - 1)

    @property
    def plain(self) -> bool:
        """Whether its coordinate is its setting."""
        return self.levels == 0 and not self.log and self.scale == 1

    def box(self) -> tuple[float, float]:
        if self.unordered:
            return 0.0, 1.0
        if self.log:
            margin = 0.5 if self.levels else 0.0
            low = math.log(self.low - margin)
            return low, max(math.log(self.high + margin), math.nextafter(low, math.inf))
        if self.levels:
            return -0.5, self.levels - 0.5
        return self.low / self.scale, self.high / self.scale

    @cached_property
    def _decimals(self) -> int:
        """How many its grid is written with, or 0 if rounding to them would not be exact."""
        decimals = max(-int(Decimal(str(number)).as_tuple().exponent) for number in (self.low, self.step or 1))
        return decimals if 0 < decimals < 22 and max(abs(self.low), abs(self.high)) * 10**decimals < 2**50 else 0

    def at_level(self, levels: Floats) -> Floats:
        """The settings at these positions on its grid, free of dust such as 0.30000000000000004."""
        params = self.low + (self.step or 1) * np.clip(levels, 0, self.levels - 1)
        if self._decimals:
            params = params.round(self._decimals)
        return np.clip(params, self.low, self.high) + 0.0  # adding 0 turns -0 into 0

    def at_share(self, shares: Floats) -> Floats:
        """The settings at these shares of the way through its range, on its own scale."""
        if self.choices is not None:
            return self.at_level(np.floor(shares * self.levels))
        low, high = self.box()
        return self.decode((low + (high - low) * shares)[:, None])

    def level_of(self, params: Floats) -> Floats:
        return np.rint((params - self.low) / (self.step or 1))

    def decode(self, coordinates: Floats) -> Floats:
        if self.width == 0:
            return np.full(len(coordinates), float(self.low))
        if self.unordered:
            return coordinates.argmax(axis=1).astype(float)
        column = coordinates[:, 0]
        if self.levels and not self.log:
            return self.at_level(np.rint(column))
        with np.errstate(over="ignore"):
            params = np.exp(column) if self.log else column * self.scale
        return np.clip(np.rint(params) if self.levels else params, self.low, self.high)

    def encode(self, params: Floats) -> Floats:
        if self.width == 0:
            return np.empty((len(params), 0))
        if self.unordered:
            return (params[:, None] == np.arange(self.levels)).astype(float)
        params = params.clip(self.low, self.high)  # a measured point may lie beyond the bounds
        if self.log:
            return np.clip(np.log(params), *self.box())[:, None]
        if not self.levels:
            return (params / self.scale)[:, None]
        exact = (params - self.low) / (self.step or 1)
        nearest = np.rint(exact)
        rounding = max(1e-6, 4 * math.ulp(max(abs(self.low), abs(self.high))) / (self.step or 1))
        return np.where(np.abs(exact - nearest) <= rounding, nearest, np.minimum(exact, self.levels - 1))[:, None]

    def allows(self, params: Floats) -> Bools:
        """Which of these are within its bounds, and on its grid."""
        inside = params.clip(self.low, self.high)
        return np.asarray(params == (self.at_level(self.level_of(inside)) if self.levels else inside))

    def show(self, params: Floats) -> list[Any]:
        if self.choices is not None:
            chosen = [self.choices[index] for index in params.astype(int).tolist()]
            # A function that changes the list it was given must not change later points.
            return [copy.deepcopy(choice) if isinstance(choice, list | dict) else choice for choice in chosen]
        if not self.integer:
            return params.tolist()
        return [int(item) if item.is_integer() and abs(item) <= MAX_EXACT_INTEGER else item for item in params.tolist()]

    @cached_property
    def _indices(self) -> dict[Hashable, int]:
        return {identity(choice): index for index, choice in enumerate(self.choices or ())}

    def read(self, given: Any) -> float:
        """The setting for a value that the user wrote, or a ValueError that says what is wrong with it."""
        if isinstance(given, np.generic):
            given = given.item()
        if self.choices is not None:
            if (index := self._indices.get(identity(given))) is not None:
                return float(index)
            raise ValueError(f"{quote(given)} is not a choice: use one of {quote(list(self.choices))}")
        number = read_number(given)
        if not isinstance(number, int | float) or not self.low <= number <= self.high:
            raise ValueError(f"{quote(given)} is outside the bounds: use a number from {self.low} to {self.high}")
        if self.step is None:
            return float(number)
        nearest = float(self.at_level(self.level_of(np.array([float(number)])))[0])
        if abs(nearest - number) > (0 if self.integer and self.step > 1 else _GRID_TOLERANCE * self.step):
            raise ValueError(f"{number} is between steps: the nearest allowed value is {nearest:.16g}")
        return nearest

    def read_measured(self, given: Any) -> float:
        """As `read`, but any finite number will do, unless it has choices."""
        try:
            return self.read(given)
        except ValueError:
            if self.choices is not None:
                raise
        number = read_number(given.item() if isinstance(given, np.generic) else given)
        if not isinstance(number, int | float) or not abs(number) <= sys.float_info.max:
            raise ValueError(f"must be a finite number, not {quote(given)}")
        return float(number)
