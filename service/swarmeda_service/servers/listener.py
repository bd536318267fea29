"""The API's socket, bound before anything else starts so that a busy port is a one-line error."""

import errno
import logging
import os
import socket

from swarmeda.config.settings import Settings, SettingsError, is_loopback, is_service_link

log = logging.getLogger("swarmeda")

_BACKLOG = 2048


def listen(settings: Settings) -> socket.socket:
    host, port = settings.host, settings.port
    if is_service_link(link := os.environ.get("SWARMEDA_PORT", "")):
        log.warning("SWARMEDA_PORT=%s is ignored: Kubernetes sets it for a service named swarmeda", link)
    if not (settings.owners or is_loopback(host) or settings.allow_keyless):
        raise SettingsError(
            f"without API keys, anyone who reaches {host} could use this server: "
            "set SWARMEDA_API_KEYS=owner:key, or give --allow-keyless"
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise SettingsError(f"port {port} is in use on {host}: give another --port") from None
        raise SettingsError(f"cannot listen on {host} port {port} ({error}): check --host and --port") from None


def url_of(listener: socket.socket) -> str:
    """Where this machine reaches it."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
