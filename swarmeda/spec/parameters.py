"""The kinds of parameter that a `space` can hold."""

import math
from abc import abstractmethod
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    WithJsonSchema,
    model_validator,
)

from swarmeda.parsing.validation import MAX_EXACT_INTEGER, Integer, Model, Number, quote, refuse, tagged
from swarmeda.space import Axis, ChoiceAxis, ListOf, Order, Subset, float_axis, int_axis
from swarmeda.space.choices import MAX_NESTING, identity
from swarmeda.space.layout import Kind

MAX_ITEMS = 2000  # of an order or a subset, and entries of a list
_MAX_LEVELS = 2**52  # coordinates reach half a level past the last, and must stay exact
_FINEST_STEP = 16  # in units of the last place, so that rounding never confuses two levels


def _check_interval(pair: tuple[float, float]) -> tuple[float, float]:
    low, high = pair
    if low > high:
        raise ValueError(f"low ({low}) is above high ({high}): swap them")
    if not math.isfinite(high - low):
        raise ValueError("is so wide that its width overflows: narrow it")
    return pair


def _check_pair(pair: Any) -> Any:
    if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
        split_at_commas = isinstance(pair, list) and len(pair) in (3, 4)  # as JSON reads [0,5, 1,5]
        advice = ", with a point as the decimal separator" if split_at_commas else ""
        raise ValueError(f"must be a pair of numbers: write [low, high]{advice}")
    return pair


Interval = Annotated[tuple[Number, Number], BeforeValidator(_check_pair), AfterValidator(_check_interval)]


def _check_choice(choice: Any, depth: int) -> Any:
    """A copy, made of JSON's own types."""
    if depth > MAX_NESTING:
        raise ValueError(f"nests more than {MAX_NESTING} deep: flatten it")
    if isinstance(choice, np.generic | np.ndarray):
        choice = choice.tolist()
    if isinstance(choice, list | tuple):
        return [_check_choice(item, depth + 1) for item in choice]
    if isinstance(choice, dict):
        if not all(isinstance(key, str) for key in choice):
            raise ValueError("has a key that is not a string: put it in quotes")
        return {key: _check_choice(item, depth + 1) for key, item in choice.items()}
    if not (choice is None or isinstance(choice, str | int | float)):
        raise ValueError("must be a JSON value: a string, a number, true, false, null, or a list or object of those")
    if isinstance(choice, float) and not math.isfinite(choice):
        raise ValueError("must be finite: write it as a string")
    if isinstance(choice, int) and abs(choice) >= 2**63:
        raise ValueError("is too large an integer: write it as a string")
    return choice


def _as_list(values: Any) -> Any:
    return values if isinstance(values, list | tuple | range | np.ndarray) else [values]


Choice = Annotated[
    Any,
    PlainValidator(lambda choice: _check_choice(choice, 0)),
    WithJsonSchema({"type": ["string", "number", "boolean", "null", "array", "object"]}),
]


class _Conditional(Model):
    when: dict[str, Annotated[list[Choice], Field(min_length=1), BeforeValidator(_as_list)]] | None = Field(
        None,
        description="It exists only while each parameter named here has one of the values listed",
        exclude_if=lambda when: not when,  # clients that know no conditions can still read other jobs
    )


class _Scalar(_Conditional):
    size: Integer | None = Field(
        None,
        ge=1,
        le=MAX_ITEMS,
        description="Makes it a list of this many values",
        exclude_if=lambda size: size is None,
    )

    @abstractmethod
    def axis(self) -> Axis: ...

    def kind(self) -> Kind:
        return self.axis() if self.size is None else ListOf(self.axis(), self.size)


class _Numeric(_Scalar):
    max_change: Number | None = Field(
        None, ge=0, description="Neighbours in the list differ by at most this", exclude_if=lambda most: most is None
    )

    @model_validator(mode="after")
    def _check_max_change(self) -> Self:
        if self.max_change is not None and self.size is None:
            refuse(("max_change",), "is for a list of numbers: add `size`, or remove it")
        return self

    def kind(self) -> Kind:
        return self.axis() if self.size is None else ListOf(self.axis(), self.size, self.max_change)


def _check_distinct(values: list[Any], field: str) -> None:
    seen = set()
    for index, value in enumerate(values):
        key = identity(value)
        if key in seen:
            refuse((field, index), f"{quote(value)} is listed twice: remove one")
        seen.add(key)


def _check_numbers(low: float, high: float, step: float | None, log: bool) -> None:
    _check_interval((low, high))
    if log and low <= 0:
        refuse(("low",), "must be above 0 on a log scale")
    if step is not None and (high - low) / step >= _MAX_LEVELS:
        refuse(("step",), "gives more than 2^52 values: narrow the range, or use a float with no step")


class FloatParameter(_Numeric):
    type: Literal["float"]
    low: Number
    high: Number
    step: Number | None = Field(None, gt=0, description="Allows only low, low + step, …")
    log: bool = Field(False, description="Searches each order of magnitude alike")

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_numbers(self.low, self.high, self.step, self.log)
        if self.log and self.step is not None:
            refuse(("step",), "cannot go with log: remove one of them")
        if self.step is not None and self.step < _FINEST_STEP * math.ulp(max(abs(self.low), abs(self.high))):
            refuse(("step",), "is too fine for floats of this size to tell apart: raise it, or remove it")
        return self

    def axis(self) -> Axis:
        return float_axis(self.low, self.high, self.step, self.log)


class IntParameter(_Numeric):
    type: Literal["int"]
    low: Integer = Field(ge=-MAX_EXACT_INTEGER, le=MAX_EXACT_INTEGER)
    high: Integer = Field(ge=-MAX_EXACT_INTEGER, le=MAX_EXACT_INTEGER, description="Included")
    step: Integer = Field(1, ge=1, le=MAX_EXACT_INTEGER)
    log: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_numbers(self.low, self.high, self.step, self.log)
        if self.log and self.step != 1:
            refuse(("step",), "cannot go with log: remove one of them")
        return self

    def axis(self) -> Axis:
        return int_axis(self.low, self.high, self.step, self.log)


class CategoricalParameter(_Scalar):
    type: Literal["categorical"]
    choices: list[Choice] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_distinct(self.choices, "choices")
        return self

    def axis(self) -> Axis:
        return ChoiceAxis(self.choices)


class BoolParameter(_Scalar):
    type: Literal["bool"]

    def axis(self) -> Axis:
        return ChoiceAxis((False, True))


class _OfItems(_Conditional):
    items: list[Choice] = Field(min_length=1, max_length=MAX_ITEMS)

    @model_validator(mode="after")
    def _check_items(self) -> Self:
        _check_distinct(self.items, "items")
        return self


class PermutationParameter(_OfItems):
    """Its value is all the items, in an order."""

    type: Literal["permutation"]

    def kind(self) -> Kind:
        return Order(ChoiceAxis(self.items))


def _read_size(size: Any) -> int | tuple[int, int]:
    is_pair = isinstance(size, list | tuple)
    if is_pair and len(size) != 2:
        raise ValueError("must be a number of items, or a range such as [2, 8]")
    return _SIZE_RANGE.validate_python(size) if is_pair else _SIZE.validate_python(size)


_Size = Annotated[Integer, Field(ge=0)]
_SIZE: TypeAdapter[int] = TypeAdapter(_Size)
_SIZE_RANGE: TypeAdapter[tuple[int, int]] = TypeAdapter(tuple[_Size, _Size])


class SubsetParameter(_OfItems):
    """Its value is some of the items, in the order of `items`."""

    type: Literal["subset"]
    size: Annotated[int | tuple[int, int], BeforeValidator(_read_size)] = Field(
        description="How many items are chosen, or [fewest, most]"
    )

    @property
    def _sizes(self) -> tuple[int, int]:
        return (self.size, self.size) if isinstance(self.size, int) else self.size

    @model_validator(mode="after")
    def _check(self) -> Self:
        fewest, most = self._sizes
        if fewest > most:
            refuse(("size",), f"the fewest ({fewest}) is above the most ({most}): swap them")
        if most > len(self.items):
            refuse(("size",), f"is larger than the {len(self.items)} items to choose from: lower it, or add items")
        return self

    def kind(self) -> Kind:
        return Subset(ChoiceAxis(self.items), *self._sizes)


Parameter = Annotated[
    FloatParameter | IntParameter | CategoricalParameter | BoolParameter | PermutationParameter | SubsetParameter,
    tagged(FloatParameter, IntParameter, CategoricalParameter, BoolParameter, PermutationParameter, SubsetParameter),
]
