"""What people attach to jobs and trials: notes, labels and attributes. The search never reads them."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator, Field

MAX_ATTRIBUTE_BYTES = 16_384
MAX_LABELS = 50


def _check_label_name(name: str) -> str:
    if "=" in name:
        raise ValueError('must not contain "=", which separates the name from the value in a search')
    return name


def _read_integer(text: str) -> int:
    if not -(2**63) <= int(text) < 2**64:
        raise ValueError
    return int(text)


def check_attributes(attributes: dict[str, Any]) -> dict[str, Any]:
    """Returns them as plain JSON values."""
    try:
        data = json.dumps(attributes, allow_nan=False, ensure_ascii=False, separators=(",", ":")).encode()
        plain = json.loads(data, parse_int=_read_integer)
    except (TypeError, ValueError):
        raise ValueError("must hold only JSON values, with finite numbers and integers of at most 64 bits") from None
    if len(data) > MAX_ATTRIBUTE_BYTES:
        raise ValueError(
            f"take {len(data):,} bytes as JSON, and the limit is {MAX_ATTRIBUTE_BYTES:,}: "
            "store large data elsewhere, and keep a link to it here"
        )
    return plain


def merge_patch(old: Any, patch: Any) -> Any:
    """JSON Merge Patch (RFC 7396): objects are merged, and null removes a member."""
    if not isinstance(patch, dict):
        return patch
    merged = dict(old) if isinstance(old, dict) else {}
    for name, item in patch.items():
        if item is None:
            merged.pop(name, None)
        else:
            merged[name] = merge_patch(merged.get(name), item)
    return merged


Notes = Annotated[str, Field(max_length=10_000)]
Attributes = Annotated[dict[str, Any], AfterValidator(check_attributes)]
LabelName = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_check_label_name)]
LabelValue = Annotated[str, Field(max_length=200)]
