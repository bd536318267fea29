"""A server for `swarmeda run` when there is none: `swarmeda up` with no workers, for as long as any run needs it.

Every run holds a shared lock, and the server, a process of its own, ends when it gets that lock to itself. So it
outlives the run that started it if another has joined, and it ends after a `kill -9` too. This file is also its script.
"""

import contextlib
import fcntl
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

from swarmeda.client import transport
from swarmeda.config.settings import SettingsError, load_settings
from swarmeda.errors import SwarmedaError, UnreachableError
from swarmeda_service.cli.common import say
from swarmeda_service.cli.programs.printed import last_line

_HOST = "127.0.0.1"
_WAIT_SECONDS = 1.0  # for a `swarmeda up &` on the line before
_POLL_SECONDS = 0.05

_USERS = "run.users"  # each run holds it shared
_GATE = "run.gate"  # held to start the server, and to wait for its exit
_ADDRESS = "run.address"  # holds the server's URL, and is locked while the server runs
_LOG = "run.log"


@contextlib.contextmanager
def local_server(quiet: bool) -> Iterator[str]:
    """The URL of the server at the default address, or else of one on the user's data folder."""
    answers = _answers(transport.DEFAULT_URL, _WAIT_SECONDS)
    try:
        folder = load_settings().data.expanduser()
    except SettingsError as error:
        if not answers:
            raise SwarmedaError(str(error)) from None
        folder = None
    if folder is None or (answers and _address(folder) != transport.DEFAULT_URL):  # it was not started by a run
        yield transport.DEFAULT_URL
        return
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    server = None
    with (folder / _USERS).open("a") as users:
        try:
            with _locked(folder / _GATE):
                fcntl.flock(users, fcntl.LOCK_SH)  # waits for a server that is stopping
                if not (url := _address(folder)):
                    url = f"http://{_HOST}:{_free_port()}"
                    server = _start(folder, url)
                _wait_until_ready(folder, url)
            if server and not quiet:
                say(f"no server was running, so this run has its own at {url}; later, `swarmeda up` shows its job")
            yield url
        finally:
            _leave(folder, users, server)


def _answers(url: str, wait_seconds: float) -> bool:
    with contextlib.suppress(SwarmedaError), contextlib.closing(transport.Transport(url, None, wait_seconds)) as server:
        return bool(server.get("/healthz") == {"status": "ok"})
    return False


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[IO[str]]:
    with path.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield file


def _address(folder: Path) -> str | None:
    """The URL of the server that a run has started, if it is running."""
    with contextlib.suppress(OSError), (folder / _ADDRESS).open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return file.read().strip()
    return None


def _free_port() -> int:
    """The usual one if possible, so that the dashboard and the other commands find the job while it runs."""
    try:
        listener = socket.create_server((_HOST, urlsplit(transport.DEFAULT_URL).port or 0))
    except OSError:
        listener = socket.create_server((_HOST, 0))
    with listener:
        return int(listener.getsockname()[1])


def _start(folder: Path, url: str) -> "subprocess.Popen[bytes]":
    with _locked(folder / _ADDRESS) as address, (folder / _LOG).open("w") as log:
        address.truncate(0)
        print(url, file=address, flush=True)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(urlsplit(url).port)],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[address.fileno()],  # and with it the lock
            start_new_session=True,  # so that it is still there after Ctrl-C, to take the trials back
        )


def _wait_until_ready(folder: Path, url: str) -> None:
    while not _answers(url, 0):
        if not _address(folder):
            cause = last_line((folder / _LOG).read_text(errors="replace")).partition(": give ")[0]
            raise UnreachableError(
                f"no server answers at {transport.DEFAULT_URL}, and this run cannot start its own ({cause}): "
                "give a server's address with --url, or another data folder in SWARMEDA_DATA"
            )
        time.sleep(_POLL_SECONDS)


def _leave(folder: Path, users: IO[str], server: "subprocess.Popen[bytes] | None") -> None:
    """The last run waits until the server has stopped, so that `swarmeda up` can follow at once."""
    with _locked(folder / _GATE), contextlib.suppress(BlockingIOError):
        fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
        users.close()
        while _address(folder):
            time.sleep(_POLL_SECONDS)
        if server:
            server.wait()


def _serve(port: int) -> None:
    from swarmeda_service.servers.launch import run_everything

    settings = load_settings(host=_HOST, port=port, workers=0, demo=False)
    users = os.open(settings.data.expanduser() / _USERS, os.O_RDONLY)

    def stop_when_alone() -> None:
        fcntl.flock(users, fcntl.LOCK_EX)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=stop_when_alone, daemon=True).start()
    try:
        run_everything(settings)
    except SettingsError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
