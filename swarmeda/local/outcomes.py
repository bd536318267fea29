"""How the answer of a user's Python function is read. `minimize` and the client share it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from swarmeda.local.values import as_number, as_numbers, by_name, plain
from swarmeda.parsing.quoting import quote
from swarmeda.spec.annotations import check_attributes
from swarmeda.spec.fit import SUM_OF_SQUARES

Fields = dict[str, Any]
"""A result as `tell` takes it: `value`, `constraints`, `metrics`, `error`, `notes` and `attributes`."""


@dataclass(frozen=True)
class Shape:
    """What a job expects of a result."""

    constraints: int = 0
    metrics: tuple[str, ...] = ()  # in the user's order
    objective: str | None = None  # the first
    matched: tuple[str, ...] = ()  # the metrics that are lists

    @classmethod
    def of(cls, constraints: int | None, metrics: Sequence[Mapping[str, Any]] | None) -> Self:
        objective = next((metric["name"] for metric in metrics or () if metric.get("direction")), None)
        matched = tuple(metric["name"] for metric in metrics or () if metric.get("match"))
        names = tuple(metric["name"] for metric in metrics or ())
        return cls(constraints or 0, names, SUM_OF_SQUARES if matched else objective, matched)

    def read(self, outcome: Any) -> Fields:
        """A missing number of any kind becomes NaN. An answer of another shape is a TypeError."""
        try:
            if self._has_names(outcome):
                return self._read_names(outcome)
            return self._read_in_order(outcome)
        except (TypeError, ValueError) as error:
            cause = f": {error}" if isinstance(error, _FieldError) else ""
            raise TypeError(f"the function must return {self._wanted()}, not {quote(outcome)}{cause}") from None

    def value_of(self, outcome: Any) -> float:
        """The first objective alone, which is all that an intermediate value needs."""
        if not self._has_names(outcome) and not _is_sequence(outcome):
            return self.read({self.objective or "value": outcome}).get("value", math.nan)
        return self.read(outcome).get("value", math.nan)

    def _wanted(self) -> str:
        if self.matched:
            return f"a dict with each of {quote(list(self.metrics))}, and a list for those that have `match`"
        if self.metrics:
            return f"a dict with a number for each of {quote(list(self.metrics))}"
        return f"(value, [{self.constraints} constraint values])" if self.constraints else "a number"

    def _has_names(self, outcome: Any) -> bool:
        if not hasattr(outcome, "items"):
            return False
        is_series = hasattr(outcome, "iloc")  # whose labels may be mere positions
        return not is_series or any(name in outcome for name in self.metrics or ("value",))

    def _read_names(self, outcome: Any) -> Fields:
        named, fields = by_name(outcome), {}
        for key in ("error", "notes"):
            if key not in self.metrics and key in named and isinstance(named[key], str | None):
                fields[key] = named.pop(key)
        if "attributes" not in self.metrics and hasattr(named.get("attributes"), "items"):
            fields["attributes"] = _attributes(named.pop("attributes"))
        if "metrics" not in self.metrics and hasattr(named.get("metrics"), "items"):
            named.update(by_name(named.pop("metrics")))
        if not self.metrics and not ("value" in named or fields.get("error")):
            raise ValueError
        if not self.metrics:
            fields["value"] = _number_named("value", named.pop("value", None))
            if (limits := named.pop("constraints", None)) is not None:
                fields["constraints"] = as_numbers(limits)
        if named:
            fields["metrics"] = {
                str(name): _number_named(name, item, name in self.matched) for name, item in named.items()
            }
        if self.objective in named:
            fields["value"] = fields["metrics"][self.objective]
        return {key: item for key, item in fields.items() if item is not None} or {"value": math.nan}

    def _read_in_order(self, outcome: Any) -> Fields:
        if not (self.metrics or self.constraints):
            return {"value": as_number(outcome)}
        if not _is_sequence(outcome):
            if math.isfinite(value := as_number(outcome)) and not self.metrics:
                raise ValueError
            return {"value": value}
        if self.metrics:
            items = as_numbers(outcome) if not self.matched else [outcome] if len(self.metrics) == 1 else outcome
            return self._read_names(dict(zip(self.metrics, items, strict=True)))
        value, limits = outcome
        value, limits = as_number(value), as_numbers(limits)
        if len(limits) == self.constraints:
            return {"value": value, "constraints": limits}
        if math.isfinite(value) or any(map(math.isfinite, limits)):
            raise ValueError
        return {"value": value}


class _FieldError(TypeError):
    pass


def _is_sequence(outcome: Any) -> bool:
    return isinstance(outcome, Iterable) and not isinstance(outcome, str) and getattr(outcome, "ndim", 1) > 0


def _attributes(given: Any) -> dict[str, Any]:
    """Checked here, so that the server does not refuse other results that are told together with this one."""
    try:
        return check_attributes(plain(by_name(given)))
    except (ValueError, RecursionError) as error:
        raise _FieldError(f"its attributes {error}") from None


def _number_named(name: Any, item: Any, is_list: bool = False) -> Any:
    try:
        return as_numbers(item) if is_list and _is_sequence(item) else as_number(item)
    except (TypeError, ValueError):
        raise _FieldError(f"{quote(name)} is not {'a list of numbers' if is_list else 'a number'}") from None
