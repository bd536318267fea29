"""A spec's headers and signing secrets. They are stored apart from the spec, so that no answer or export has them."""

import base64
import contextlib
import json
from typing import Any

from swarmeda.spec.notify import Notify
from swarmeda.spec.objectives import CallbackObjective, is_secret


def dump_secrets(objective: object, notify: Notify | None) -> bytes:
    """The keys are a stored format. Empty for a job that can have no secrets."""
    secrets = objective.secrets() if isinstance(objective, CallbackObjective) else {}
    if notify:
        secrets["notify_secret"] = notify.secret
    return json.dumps(secrets).encode() if secrets else b""


def add_secrets(spec: dict[str, Any], stored: bytes | None) -> dict[str, Any]:
    """Puts what `dump_secrets` gave back into the spec's JSON object."""
    secrets = json.loads(stored or b"{}")
    if notify_secret := secrets.pop("notify_secret", None):
        spec["notify"]["secret"] = notify_secret
    if secrets.get("secret") and not is_secret(secrets["secret"]):
        secrets["secret"] = _as_base64(secrets["secret"])
    spec["objective"] |= secrets
    return spec


def _as_base64(secret: str) -> str:
    """Formats 1 and 2 allowed any text as a secret. This gives the key with which those releases signed."""
    key = b""
    with contextlib.suppress(ValueError):
        key = base64.b64decode(secret + "==")  # which skips characters that are not base64
    return "whsec_" + base64.b64encode(key or secret.encode()).decode()
