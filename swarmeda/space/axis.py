"""One class for each kind of parameter. The rest of `space` works through the methods of `Axis`."""

import copy
import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.parsing.validation import MAX_EXACT_INTEGER, quote, read_number
from swarmeda.space.choices import identity

# Bounds beyond these magnitudes are rescaled, so that algorithms can square a coordinate and stay finite and nonzero.
_ORDINARY_MAGNITUDES = (1e-50, 1e50)
_GRID_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Axis(ABC):
    """One parameter. Its methods take many points at once: a vector of params, or a row of coordinates for each."""

    low: float
    high: float
    step: float | None = None
    log: bool = False
    choices: tuple[Any, ...] | None = field(default=None, hash=False)  # they may be lists

    @property
    def levels(self) -> int:
        """How many values it can take, or 0 if it is continuous."""
        return 0

    @property
    def width(self) -> int:
        """How many coordinates it takes."""
        return int(self.levels != 1)

    @property
    def plain(self) -> bool:
        """Whether its coordinate is its value."""
        return False

    @property
    def numeric(self) -> bool:
        """Whether a rule can name it."""
        return True

    @cached_property
    def inactive(self) -> float:
        """Its param while its condition does not hold: the middle, which is nearest to all others."""
        return float(self.sample(np.array([0.5]))[0])

    @abstractmethod
    def box(self) -> tuple[float, float]:
        """The bounds of each of its coordinates."""

    @abstractmethod
    def decode(self, coordinates: Floats) -> Floats: ...

    @abstractmethod
    def encode(self, params: Floats) -> Floats:
        """The params must be within the bounds."""

    def sample(self, quantiles: Floats) -> Floats:
        """The params at these quantiles of a uniform distribution on its own scale."""
        low, high = self.box()
        return self.decode((low + (high - low) * quantiles)[:, None])

    def position(self, params: Floats) -> Floats:
        """The params on a scale where the difference of two is their distance."""
        return np.log(params) if self.log else params

    def numbers(self, params: Floats) -> Floats:
        """The params as a rule sees them."""
        return params

    def at_level(self, levels: Floats) -> Floats:
        """The params at these indices of its grid. Without a grid, each number is its own level."""
        return levels.clip(self.low, self.high)

    def level_of(self, params: Floats) -> Floats:
        return params

    def allows(self, params: Floats) -> Bools:
        """Which params are within its bounds and on its grid."""
        return np.asarray(params == self.at_level(self.level_of(params.clip(self.low, self.high))))

    def show(self, params: Floats) -> list[Any]:
        """The values as the user gets them."""
        return params.tolist()

    def read(self, given: Any, measured: bool = False) -> float:
        """The param for a user's value, or a ValueError. A `measured` one may be any finite number."""
        number = read_number(given.item() if isinstance(given, np.generic) else given)
        if isinstance(number, int | float) and self.low <= number <= self.high:
            return self._on_grid(number, measured)
        if not measured:
            raise ValueError(f"{quote(given)} is outside the bounds: use a number from {self.low} to {self.high}")
        if not isinstance(number, int | float) or not abs(number) <= sys.float_info.max:
            raise ValueError(f"must be a finite number, not {quote(given)}")
        return float(number)

    def _on_grid(self, number: float, measured: bool) -> float:
        return float(number)

    def translate(self, params: Floats, source: "Axis") -> Floats:
        """Reads the params of another axis as measured values. Those that have no meaning here become NaN."""
        if self.choices is None and source.choices is None and not self.levels:
            return params
        distinct, places = np.unique(params, return_inverse=True)
        values = np.full(len(distinct), np.nan)
        for row, value in enumerate(source.show(distinct)):
            with suppress(ValueError):
                values[row] = self.read(value, measured=True)
        return values[places].reshape(params.shape)


class FloatAxis(Axis):
    """A continuous parameter, on a linear or a log scale."""

    @cached_property
    def _scale(self) -> float:
        """A power of two, so that dividing by it is exact."""
        magnitude = max(abs(self.low), abs(self.high))
        ordinary = _ORDINARY_MAGNITUDES[0] < magnitude < _ORDINARY_MAGNITUDES[1]
        return 1.0 if ordinary else math.ldexp(1.0, math.frexp(magnitude)[1] - 1)

    @property
    def plain(self) -> bool:
        return not self.log and self._scale == 1

    def box(self) -> tuple[float, float]:
        return _log_box(self.low, self.high) if self.log else (self.low / self._scale, self.high / self._scale)

    def decode(self, coordinates: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (np.exp(coordinates) if self.log else coordinates * self._scale)[:, 0].clip(self.low, self.high)

    def encode(self, params: Floats) -> Floats:
        return (np.log(params).clip(*self.box()) if self.log else params / self._scale)[:, None]


@dataclass(frozen=True)
class GridAxis(Axis):
    """A float with a step, or a fixed one. Its coordinate is the index on its grid."""

    step: float = 1

    @cached_property
    def levels(self) -> int:
        low, high, step = (Decimal(str(number)) for number in (self.low, self.high, self.step))
        return int((high - low + Decimal(self._tolerance)) / step) + 1

    @property
    def _tolerance(self) -> float:
        """How far from the grid a user's number may be. It lets a step of 1 / 11, rounded up, reach `high`."""
        return _GRID_TOLERANCE * self.step

    @cached_property
    def _decimals(self) -> int:
        """How many decimals its grid is written with, or 0 if rounding to them would not be exact."""
        decimals = max(-int(Decimal(str(number)).as_tuple().exponent) for number in (self.low, self.step))
        return decimals if 0 < decimals < 22 and max(abs(self.low), abs(self.high)) * 10**decimals < 2**50 else 0

    def box(self) -> tuple[float, float]:
        return -0.5, self.levels - 0.5

    def at_level(self, levels: Floats) -> Floats:
        params = self.low + self.step * levels.clip(0, self.levels - 1)
        if self._decimals:  # 0.3, and not 0.30000000000000004
            params = params.round(self._decimals)
        return params.clip(self.low, self.high) + 0.0  # adding 0 turns -0 into 0

    def level_of(self, params: Floats) -> Floats:
        return np.rint((params - self.low) / self.step)

    def decode(self, coordinates: Floats) -> Floats:
        return self.at_level(np.rint(coordinates[:, 0])) if self.width else np.full(len(coordinates), float(self.low))

    def encode(self, params: Floats) -> Floats:
        """A point that was measured between two steps stays between them."""
        exact, nearest = (params - self.low) / self.step, self.level_of(params)
        rounding = max(1e-6, 4 * math.ulp(max(abs(self.low), abs(self.high))) / self.step)
        levels = np.where(np.abs(exact - nearest) <= rounding, nearest, np.minimum(exact, self.levels - 1))
        return levels[:, None][:, : self.width]

    def _on_grid(self, number: float, measured: bool) -> float:
        nearest = float(self.at_level(self.level_of(np.array([float(number)])))[0])
        if abs(nearest - number) <= self._tolerance:
            return nearest
        if not measured:
            raise ValueError(f"{number} is between steps: the nearest allowed value is {nearest:.16g}")
        return float(number)


class IntAxis(GridAxis):
    @property
    def _tolerance(self) -> float:
        return _GRID_TOLERANCE

    def show(self, params: Floats) -> list[Any]:
        return [int(item) if item.is_integer() and abs(item) <= MAX_EXACT_INTEGER else item for item in params.tolist()]


class LogIntAxis(IntAxis):
    """An int whose coordinate is its logarithm."""

    def box(self) -> tuple[float, float]:
        return _log_box(self.low - 0.5, self.high + 0.5)

    def decode(self, coordinates: Floats) -> Floats:
        return np.rint(np.exp(coordinates[:, 0])).clip(self.low, self.high)

    def encode(self, params: Floats) -> Floats:
        return np.log(params).clip(*self.box())[:, None]


class ChoiceAxis(GridAxis):
    """A categorical or a bool. Its param is the index of the choice. Three or more choices are one-hot encoded."""

    choices: tuple[Any, ...]
    inactive = 0.0

    def __init__(self, choices: Sequence[Any]) -> None:
        super().__init__(0, len(choices) - 1, choices=tuple(choices))

    @property
    def width(self) -> int:
        return self.levels if self.levels > 2 else super().width

    def box(self) -> tuple[float, float]:
        return (0.0, 1.0) if self.width > 1 else super().box()

    def decode(self, coordinates: Floats) -> Floats:
        return coordinates.argmax(axis=1).astype(float) if self.width > 1 else super().decode(coordinates)

    def encode(self, params: Floats) -> Floats:
        return (params[:, None] == np.arange(self.levels)).astype(float) if self.width > 1 else super().encode(params)

    def sample(self, quantiles: Floats) -> Floats:
        return self.at_level(np.floor(quantiles * self.levels))

    def position(self, params: Floats) -> Floats:
        """Choices that are numbers go by their rank."""
        return self._numbers.argsort().argsort()[params.astype(int)].astype(float)

    def numbers(self, params: Floats) -> Floats:
        return self._numbers[params.astype(int)]

    @property
    def numeric(self) -> bool:
        return all(isinstance(choice, int | float) for choice in self.choices)

    @cached_property
    def _numbers(self) -> Floats:
        return np.array(self.choices if self.numeric else range(self.levels), float)

    def show(self, params: Floats | Ints) -> list[Any]:
        chosen = list(map(self.choices.__getitem__, params.astype(int).tolist()))
        # A function that changes the list it was given must not change later points.
        return [copy.deepcopy(choice) for choice in chosen] if self._is_nested else chosen

    @cached_property
    def _is_nested(self) -> bool:
        return any(isinstance(choice, list | dict) for choice in self.choices)

    @cached_property
    def _indices(self) -> dict[Hashable, int]:
        return {identity(choice): index for index, choice in enumerate(self.choices)}

    def index_of(self, given: Any) -> int | None:
        return self._indices.get(identity(given))

    def read(self, given: Any, measured: bool = False) -> float:
        if (index := self.index_of(given)) is None:
            raise ValueError(f"{quote(given)} is not a choice: use one of {quote(list(self.choices))}")
        return float(index)


def float_axis(low: float, high: float, step: float | None = None, log: bool = False) -> Axis:
    return FloatAxis(low, high, log=log) if step is None and low < high else GridAxis(low, high, step or 1)


def int_axis(low: int, high: int, step: int = 1, log: bool = False) -> Axis:
    return LogIntAxis(low, high, log=True) if log and low < high else IntAxis(low, high, step)


def group_equal(axes: Sequence[Axis]) -> dict[Axis, list[int]]:
    """The indices of equal axes, so that 100 bools are converted in one step."""
    groups: dict[Axis, list[int]] = {}
    for index, axis in enumerate(axes):
        groups.setdefault(axis, []).append(index)
    return groups


def _log_box(low: float, high: float) -> tuple[float, float]:
    return math.log(low), max(math.log(high), math.nextafter(math.log(low), math.inf))
