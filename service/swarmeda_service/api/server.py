"""Serves the API on a socket that is already bound."""

import asyncio
import contextlib
import resource
import socket
from types import FrameType

import uvicorn

from swarmeda.config.settings import Settings
from swarmeda_service.api.app import create_app
from swarmeda_service.api.watcher import Watcher

_KEEP_ALIVE_SECONDS = 75  # longer than clients and proxies keep a connection, so that they are the ones to close it
_OPEN_FILES = 65_536


class _Server(uvicorn.Server):
    watcher: Watcher

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's own, it ends long polls and streams, and does not raise the signal again afterwards."""
        self.force_exit, self.should_exit = self.should_exit, True
        with contextlib.suppress(RuntimeError):
            asyncio.get_running_loop().call_soon_threadsafe(self.watcher.close)


def serve_api(settings: Settings, listener: socket.socket) -> None:
    _allow_many_connections()
    app = create_app(settings)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=max(1, round(settings.shutdown_seconds)),
    )
    server = _Server(config)
    server.watcher = app.state.backend.watcher
    server.run([listener])


def _allow_many_connections() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
