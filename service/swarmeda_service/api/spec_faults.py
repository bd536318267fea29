"""Finds all the errors in a job's spec at once.

Validation stops at the first stage that fails, so an error in one field hides those of later stages. This validates
again with the invalid parts replaced, and leaves out the checks that depend on those parts.
"""

import re
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from swarmeda.parsing.validation import Path, faults_of

Document = dict[str, Any]

_MAX_FAULTS = 20  # one validation reports no more
_MAX_PASSES = 10
_LISTS = ("space", "bounds", "metrics", "require")  # whose entries are replaced one by one
_ANY_FLOAT = {"type": "float", "low": 0, "high": 1}


def all_faults(document: Any, validate: Callable[[Any], object]) -> list[tuple[Path, str]]:
    faults: list[tuple[Path, str]] = []
    rest, rules = document, None
    for _ in range(_MAX_PASSES):
        try:
            validate(rest)
            break
        except ValidationError as error:
            found = [(_original(path, rules), text) for path, text in faults_of(error)]
        replaced = {_part(path) for path, _ in faults}
        found = [(path, text) for path, text in found if not {_part(path), path[:1]} & replaced]
        faults += found
        parts = {_part(path) for path, _ in faults}
        if not found or len(faults) >= _MAX_FAULTS or parts & {(), ("space",), ("bounds",)}:
            break
        rest, rules = _without(document, parts)
    return faults


def _part(path: Path) -> Path:
    """The field, or the entry of a list, that is replaced because of an error at `path`."""
    return path[:2] if path and path[0] in _LISTS else path[:1]


def _original(path: Path, rules: list[int] | None) -> Path:
    """Rules are removed and not replaced, which shifts the others."""
    return ("require", rules[int(path[1])]) if rules and len(path) > 1 and path[0] == "require" else path


def _without(document: Document, parts: set[Path]) -> tuple[Document, list[int]]:
    """The spec without its invalid `parts`, and the original position of each rule that remains."""
    rest = {field: value for field, value in document.items() if (field,) not in parts}
    invalid = {field: {part[1] for part in parts if len(part) > 1 and part[0] == field} for field in _LISTS}
    fields = {part[0] for part in parts}
    # A callback's `response` names the metrics.
    if fields & {"objective", "metrics", "constraints"} and ("space" in document or "bounds" in document):
        rest["objective"] = {"type": "external"}
    if invalid["space"]:
        rest["space"] = {
            name: _ANY_FLOAT if name in invalid["space"] else _without_conditions(parameter, invalid["space"])
            for name, parameter in document["space"].items()
        }
    if invalid["bounds"]:
        rest["bounds"] = [[0, 1] if at in invalid["bounds"] else pair for at, pair in enumerate(document["bounds"])]
    if invalid["metrics"]:
        kept = [metric for at, metric in enumerate(document["metrics"]) if at not in invalid["metrics"]]
        rest["metrics"] = kept if any(metric.get("direction") or metric.get("match") for metric in kept) else None
    if fields & {"objective", "space", "bounds", "metrics", "direction", "constraints"}:
        dependent = ("initial", "initial_from", "learn_from", "algorithm")
        rest = {field: value for field, value in rest.items() if field not in dependent}

    unknown = invalid["space"] | {f"x{at}" for at in invalid["bounds"]}
    rules = [
        at
        for at, rule in enumerate(rest.get("require", ()))
        if at not in invalid["require"] and not any(_mentions(rule, str(name)) for name in unknown)
    ]
    return rest | {"require": [document["require"][at] for at in rules]}, rules


def _without_conditions(parameter: Document, parents: set[str | int]) -> Document:
    conditions = (parameter.get("when") or {}).items()
    return parameter | {"when": {parent: values for parent, values in conditions if parent not in parents}}


def _mentions(rule: str, name: str) -> bool:
    return re.search(rf"(?<!\w){re.escape(name)}(?!\w)", rule) is not None
