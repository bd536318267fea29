"""Request bodies, from the values that Python users have at hand."""

import json
from typing import Any

from swarmeda.errors import SpecError
from swarmeda.local.calls import describe
from swarmeda.local.values import by_name, plainer, single

_ENCODER = json.JSONEncoder(default=plainer, separators=(",", ":"))


def encode(body: Any) -> bytes:
    """NaN and Infinity go bare. The server takes them as failed evaluations, and elsewhere names the field."""
    try:
        return _ENCODER.encode(body).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise SpecError(f"cannot be sent as JSON: {error}") from None


def for_request(fields: dict[str, Any]) -> dict[str, Any]:
    """A result's fields, with what `encode` could not tell from the types alone."""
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
