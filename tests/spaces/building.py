"""Short ways to write spaces."""

import numpy as np
from pydantic import TypeAdapter

from swarmeda.spec.parameters import Parameter
from swarmeda.spec.spaces import space_of

BOOL = {"type": "bool"}


def real(low=0, high=1, **fields):
    return {"type": "float", "low": low, "high": high, **fields}


def whole(low, high, **fields):
    return {"type": "int", "low": low, "high": high, **fields}


def choice(*choices, **fields):
    return {"type": "categorical", "choices": list(choices), **fields}


def alike(count, parameter):
    return {f"x{index}": parameter for index in range(count)}


def total(count):
    return " + ".join(f"x{index}" for index in range(count))


def build(parameters, *require):
    return space_of(None, TypeAdapter(dict[str, Parameter]).validate_python(parameters), require)


def anywhere(space, count, seed=0):
    """Coordinates, a third of them beyond the bounds and so on them."""
    shares = np.random.default_rng(seed).uniform(-0.25, 1.25, (count, len(space.low)))
    return space.low + (space.high - space.low) * shares.clip(0, 1)


def keeps(x, rule):
    """By Python's own arithmetic: exactly, but for the rounding in an equality of floats."""
    if "==" not in rule:
        return eval(rule, {}, x)
    left, right = (eval(side, {}, x) for side in rule.split("=="))
    return left == right if isinstance(left, int) else abs(left - right) <= 1e-10 * max(1, abs(right))


def order(items, **fields):
    return {"type": "permutation", "items": list(range(items) if isinstance(items, int) else items), **fields}


def subset(items, size, **fields):
    return order(items, **fields) | {"type": "subset", "size": size}
