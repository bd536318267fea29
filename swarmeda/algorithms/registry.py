"""The built-in algorithms by name. `@register` on a class in any module of this package adds it everywhere."""

import functools
import importlib
import pkgutil
from pathlib import Path
from typing import Any, TypeVar

from swarmeda.algorithms.base import Algorithm

A = TypeVar("A", bound=type[Algorithm[Any]])

_registered: dict[str, type[Algorithm[Any]]] = {}


def register(algorithm: A) -> A:
    _registered[algorithm.name] = algorithm
    return algorithm


@functools.cache
def algorithms() -> dict[str, type[Algorithm[Any]]]:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"{__package__}.{module.name}")
    return dict(sorted(_registered.items()))
