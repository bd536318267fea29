"""State as data: objects name the attributes that they keep, and those become bytes with no pickle."""

import struct
from typing import Any, ClassVar

import numpy as np
import orjson

FORMAT = 3
_HEADER = struct.Struct("<HI")  # format, length of the JSON that follows
_JSON_INTEGERS = range(-(2**63), 2**64)


class StateError(Exception):
    """Saved state cannot be read."""


class Stateful:
    """Saves and restores the attributes named in `saved`, over all base classes.

    An attribute may hold arrays, numbers, strings, None, a random generator, and lists or string-keyed dicts of
    those. It may also hold another `Stateful`, which the constructor must build, because it is restored in place.
    The keys are a stored format. To rename an attribute, keep its old key in `stored_as`.
    """

    saved: ClassVar[tuple[str, ...]] = ()
    stored_as: ClassVar[dict[str, str]] = {}  # attribute -> key, where the two differ
    _stored_keys: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        names = [name for base in reversed(cls.__mro__) for name in vars(base).get("saved", ())]
        renamed = {name: key for base in reversed(cls.__mro__) for name, key in vars(base).get("stored_as", {}).items()}
        cls._stored_keys = {name: renamed.get(name, name) for name in names}

    def state(self) -> dict[str, Any]:
        state = {}
        for name, key in self._stored_keys.items():
            item = getattr(self, name)
            if isinstance(item, Stateful):
                item = item.state()
            elif isinstance(item, np.random.Generator):
                item = item.bit_generator.state
            state[key] = item
        return state

    def restore(self, state: dict[str, Any]) -> None:
        for name, key in self._stored_keys.items():
            item = getattr(self, name, None)
            if isinstance(item, Stateful):
                item.restore(state[key])
            elif isinstance(item, np.random.Generator):
                item.bit_generator.state = state[key]
            else:
                setattr(self, name, state[key])


def pack(state: Any) -> bytes:
    """A header, the structure as JSON, and then the arrays' bytes."""
    buffers: list[memoryview] = []

    def describe(item: Any) -> Any:
        if item is None or type(item) is str or (type(item) is int and item in _JSON_INTEGERS):  # most, so first
            return item
        if isinstance(item, np.ndarray):
            # The layout is kept because BLAS rounds differently for rows and for columns.
            order: Any = "F" if item.flags.f_contiguous and not item.flags.c_contiguous else "C"
            buffers.append(item.ravel(order).view(np.uint8).data)  # no copy
            return {"$array": [item.dtype.str, item.shape, order]}
        if isinstance(item, np.generic):
            item = item.item()
        if isinstance(item, dict):
            return {key: describe(part) for key, part in item.items()}
        if isinstance(item, list | tuple):
            return [describe(part) for part in item]
        if isinstance(item, complex):
            return {"$complex": [item.real.hex(), item.imag.hex()]}
        if isinstance(item, float) and item - item != 0:
            return {"$float": repr(item)}
        if isinstance(item, int) and int(item) not in _JSON_INTEGERS:
            return {"$int": str(item)}
        return item

    text = orjson.dumps(describe(state))
    return b"".join([_HEADER.pack(FORMAT, len(text)), text, *buffers])


def unpack(data: bytes) -> Any:
    offset = _HEADER.size

    def build(item: Any) -> Any:
        nonlocal offset
        match item:
            case {"$array": [dtype, shape, order]}:
                array = np.ndarray(shape, dtype, data, offset, order=order)
                offset += array.nbytes
                return array.copy(order)
            case {"$complex": [real, imaginary]}:
                return complex(float.fromhex(real), float.fromhex(imaginary))
            case {"$float": text}:
                return float(text)
            case {"$int": text}:
                return int(text)
            case dict():
                return {key: build(part) for key, part in item.items()}
            case list():
                return [build(part) for part in item]
        return item

    try:
        version, length = _HEADER.unpack_from(data)
        if not 1 <= version <= FORMAT:
            raise StateError(f"it is in format {version}, and this release reads up to format {FORMAT}")
        offset += length
        return build(orjson.loads(data[_HEADER.size : offset]))
    except (struct.error, ValueError, TypeError) as error:
        raise StateError(f"it is damaged ({error})") from error
