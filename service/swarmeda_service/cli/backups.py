"""`backup` and `restore`. They speak to the store itself, so they need no API key and cover every owner."""

import contextlib
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from swarmeda.config.settings import Settings, SettingsError, bad_store_url, load_settings
from swarmeda_service.cli.common import Exit, fail, plain_errors, say
from swarmeda_service.cli.servers import PANEL, Data, RedisUrl

if TYPE_CHECKING:
    from swarmeda.store.backup.file import Summary

commands = typer.Typer()


@commands.command(rich_help_panel=PANEL)
def backup(
    file: Annotated[str, typer.Argument(metavar="FILE", help="- is standard output.")],
    data: Data = None,
    redis: RedisUrl = None,
) -> None:
    """Save every job, experiment and key, while the service runs or not. Only you can read the file."""
    from swarmeda.store.backup.save import save

    with _plainly():
        settings = _settings(data, redis)
        if not settings.redis_url and not any(settings.data.expanduser().glob("appendonly*")):
            raise SettingsError(f"there is no store in {settings.data}: give --data DIR or --redis URL")
        with _destination(file) as (output, scratch), _connected(settings) as connection:
            summary = save(connection, output, scratch)
    say(f"saved {_count(summary)}")


@commands.command(rich_help_panel=PANEL)
def restore(
    file: Annotated[str, typer.Argument(metavar="FILE", help="- is standard input.")],
    data: Data = None,
    redis: RedisUrl = None,
) -> None:
    """Put a backup into an empty store. A file that is cut short or damaged is refused first."""
    from swarmeda.store.backup import restore as restoring
    from swarmeda.store.backup.file import FileReader

    with _plainly():
        settings = _settings(data, redis)
        with _source(file) as source:
            reader = FileReader(source)
            with _connected(settings) as connection:
                restoring.restore(connection, reader)
    say(f"restored {_count(reader.summary)}")


def _count(summary: "Summary") -> str:
    counts = {"job": summary.jobs, "experiment": summary.experiments}
    return " and ".join(f"{count:,} {name}{'' if count == 1 else 's'}" for name, count in counts.items())


def _settings(data: Path | None, redis: str | None) -> Settings:
    if data and redis:
        fail("give --data or --redis, not both", Exit.INVALID)
    return load_settings(data=data, redis_url="" if data else redis)  # --data wins over SWARMEDA_REDIS_URL


@contextlib.contextmanager
def _plainly() -> Iterator[None]:
    from swarmeda.store.backup.file import BackupError
    from swarmeda.store.errors import NewerFormatError, RedisError, is_forbidden, is_full

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that nothing half done is left behind
    with plain_errors():
        try:
            yield
        except (BackupError, SettingsError, NewerFormatError) as error:
            fail(str(error), Exit.REFUSED)
        except RedisError as error:
            if is_full(error):
                fail("the store is full, and nothing was restored: give it more room", Exit.REFUSED)
            cause = str(error).rpartition("of pipeline caused error: ")[2]  # what goes before quotes stored data
            fail(f"the store cannot be used: {cause}", Exit.REFUSED if is_forbidden(error) else Exit.UNREACHABLE)


@contextlib.contextmanager
def _connected(settings: Settings) -> Iterator[Any]:
    from swarmeda.store.archive.files import use_folder
    from swarmeda.store.connection import connect

    with contextlib.ExitStack() as stack:
        if not (url := settings.redis_url):
            from swarmeda_service.servers.embedded import running_store

            url = stack.enter_context(running_store(settings))
        try:
            connection = connect(url)
            connection.connection_pool.make_connection()
        except (ValueError, TypeError):
            raise bad_store_url() from None
        use_folder(connection, settings.archive)
        stack.callback(connection.connection_pool.close)
        yield connection


@contextlib.contextmanager
def _destination(name: str) -> Iterator[tuple[IO[bytes], Path | None]]:
    """The file, and a folder with room. An earlier backup of that name is replaced only by a whole one."""
    if name == "-":
        if sys.stdout.isatty():
            fail("a backup is not for a terminal: name a file, or pipe it on", Exit.INVALID)
        yield sys.stdout.buffer, None
    elif (path := Path(name)).exists() and not path.is_file():  # a pipe or a device
        with path.open("wb") as stream:
            yield stream, None
    elif not (path := path.resolve()).parent.is_dir():
        fail(f"there is no folder {path.parent}", Exit.INVALID)
    else:
        descriptor, draft = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)  # for its owner alone
        try:
            with os.fdopen(descriptor, "wb") as file:
                yield file, path.parent
                os.fsync(descriptor)
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)


@contextlib.contextmanager
def _source(name: str) -> Iterator[IO[bytes]]:
    """It is checked whole before it is used, so one from a pipe is kept in a file first."""
    with contextlib.nullcontext(sys.stdin.buffer) if name == "-" else Path(name).open("rb") as file:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            yield copy
