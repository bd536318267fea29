"""Request bodies, from the values that Python users have at hand."""

import json
from collections.abc import Iterable, Mapping, Set
from numbers import Number
from typing import Any

from pydantic import BaseModel

from swarmeda.errors import SpecError
from swarmeda.reading.validation import quote


def encode(body: Any) -> bytes:
    """NaN and Infinity go bare. The server takes them as failed evaluations, and elsewhere names the field."""
    try:
        return json.dumps(body, default=_plain, separators=(",", ":")).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise SpecError(f"cannot be sent as JSON: {error}") from None


def _plain(item: Any) -> Any:
    if isinstance(item, BaseModel):  # not model_dump, which leaves out a callback's headers and secret
        return {name: getattr(item, name) for name in type(item).model_fields}
    if isinstance(item, Mapping):
        return dict(item)
    if isinstance(item, Set):
        raise TypeError(f"the set {quote(item)} has no order, so the run could not be repeated: use a list")
    if hasattr(item, "tolist") and type(listed := item.tolist()) is not type(item):  # numpy, pandas, tensors
        return listed
    if isinstance(item, Number):
        return float(item)  # type: ignore[arg-type]
    if isinstance(item, Iterable) and not isinstance(item, bytes):
        return list(item)
    raise TypeError(f"{quote(item)} is not a number, a string, a list or a dict")
