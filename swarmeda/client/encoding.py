"""Request bodies, from Python's, numpy's and pandas' values."""

import json
from typing import Any

from swarmeda.errors import SpecError
from swarmeda.local.calls import describe
from swarmeda.local.values import by_name, plainer, single

_ENCODER = json.JSONEncoder(default=plainer, separators=(",", ":"))


def encode(body: Any) -> bytes:
    """NaN and Infinity are sent as such. In a result they mean a failure, and elsewhere the server refuses them."""
    try:
        return _ENCODER.encode(body).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise SpecError(f"cannot be sent as JSON: {error}") from None


def for_request(fields: dict[str, Any]) -> dict[str, Any]:
    """Converts the fields of a result whose meaning `encode` cannot tell from their types."""
    if "value" in fields:
        fields["value"] = single(fields["value"])
    if hasattr(fields.get("metrics"), "items"):
        fields["metrics"] = {name: single(number) for name, number in fields["metrics"].items()}
    if isinstance(fields.get("error"), BaseException):
        fields["error"] = describe(fields["error"])
    x: Any = fields.get("x")
    if hasattr(x, "iloc") and all(isinstance(name, str) for name in x.index):
        fields["x"] = by_name(x)
    return fields
