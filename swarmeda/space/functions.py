"""What a rule can ask of a list, an order or a subset. Each takes the parameter's name, kind and columns."""

from collections.abc import Callable
from typing import Any, NoReturn

from swarmeda.parsing.validation import quote
from swarmeda.space.compound import Arrangement, Compound, ListOf, Order, Subset
from swarmeda.space.expression import Step
from swarmeda.space.layout import Kind
from swarmeda.space.terms import ItemAt, Sum


def entry(name: str, kind: Compound, own: slice, index: Any) -> Step:
    """`name[3]`."""
    if isinstance(kind, Subset):
        _refuse(f"{name}[{quote(index)}]", name, kind)
    check_index(name, kind, index)
    if isinstance(kind, Order):
        return Step("term", term=ItemAt(_columns(own), _numbers(f"{name}[{index}]", name, kind), index))
    return Step("name", own.start + index)


def check_index(name: str, kind: Compound, index: Any) -> None:
    if type(index) is not int or not 0 <= index < kind.length:
        raise ValueError(f"the index of {name}[{quote(index)}] is out of range: use 0 to {kind.length - 1}")


def _sum(name: str, kind: Kind, own: slice) -> Step:
    if not isinstance(kind, ListOf | Subset):
        _refuse(f"sum({name})", name, kind)
    weights = _numbers(f"sum({name})", name, kind) if isinstance(kind, Subset) else (1.0,) * kind.length
    return Step("term", term=Sum(_columns(own), weights))


def _len(name: str, kind: Kind, own: slice) -> Step:
    if not isinstance(kind, Subset):
        _refuse(f"len({name})", name, kind)
    return Step("term", term=Sum(_columns(own), (1.0,) * kind.length))


def _item_of(function: str, takes: type[Arrangement]) -> Callable[[str, Kind, slice, Any], Step]:
    """An item's param is its position in an order, and whether a subset has it."""

    def read(name: str, kind: Kind, own: slice, item: Any) -> Step:
        if not isinstance(kind, takes):
            _refuse(f"{function}({name}, …)", name, kind)
        try:
            return Step("name", own.start + kind.index_of(item))
        except ValueError as error:
            raise ValueError(f"{function}({name}, …): {error}") from None

    return read


FUNCTIONS: dict[str, Callable[..., Step]] = {
    "sum": _sum,
    "position": _item_of("position", Order),
    "has": _item_of("has", Subset),
    "len": _len,
}
TAKES_ITEM = ("position", "has")


def how_to_use(name: str, kind: Kind) -> str:
    if isinstance(kind, Order):
        return f"for an order, write position({name}, {quote(kind.items.choices[0])})"
    if isinstance(kind, Subset):
        return f"for a subset, write has({name}, {quote(kind.items.choices[0])}) or len({name})"
    return f"for a list, write {name}[0] or sum({name})" if isinstance(kind, ListOf) else f"write just {name}"


def _refuse(written: str, name: str, kind: Kind) -> NoReturn:
    raise ValueError(f"{written} does not suit this kind of parameter: {how_to_use(name, kind)}")


def _numbers(written: str, name: str, kind: Arrangement) -> tuple[float, ...]:
    if not kind.items.numeric:
        raise ValueError(f"{written} needs items that are all numbers: {how_to_use(name, kind)}")
    return tuple(map(float, kind.items.choices))


def _columns(own: slice) -> tuple[int, ...]:
    return tuple(range(own.start, own.stop))
