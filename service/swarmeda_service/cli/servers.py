"""`up`, `serve` and `worker`. They import the service only when run, so that the client commands start quickly."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from swarmeda.config.settings import SettingsError, load_settings

commands = typer.Typer()

PANEL = "Run the service"

RedisUrl = Annotated[str | None, typer.Option("--redis", metavar="URL", help="The store. Also SWARMEDA_REDIS_URL.")]
Data = Annotated[
    Path | None, typer.Option(metavar="DIR", help="For the embedded store.", show_default="your data folder")
]
Host = Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(help="0 takes any free port.", show_default="8000")]
Workers = Annotated[int | None, typer.Option(help="Benchmark worker processes.", show_default="one per core")]
AllowKeyless = Annotated[bool | None, typer.Option("--allow-keyless", help="Listen beyond loopback with no API keys.")]


@commands.command(rich_help_panel=PANEL)
def up(
    host: Host = None,
    port: Port = None,
    data: Data = None,
    workers: Workers = None,
    redis: RedisUrl = None,
    demo: Annotated[bool | None, typer.Option("--demo", help="Run an example job, and print its result.")] = None,
    allow_keyless: AllowKeyless = None,
) -> None:
    """Run and supervise the API, the workers and, without --redis, an embedded store."""
    flags = {"data": data, "workers": workers, "demo": demo, "allow_keyless": allow_keyless}
    _launch("up", host=host, port=port, redis_url=redis, **flags)


@commands.command(rich_help_panel=PANEL)
def serve(redis: RedisUrl = None, host: Host = None, port: Port = None, allow_keyless: AllowKeyless = None) -> None:
    """Run the API alone. Any number can run side by side."""
    _launch("serve", host=host, port=port, redis_url=redis, allow_keyless=allow_keyless)


@commands.command(rich_help_panel=PANEL)
def worker(redis: RedisUrl = None, workers: Workers = None) -> None:
    """Run workers alone, for every kind of job. Any number can run, on any machine."""
    _launch("worker", redis_url=redis, workers=workers)


def _launch(command: str, **flags: Any) -> None:
    try:
        if sys.platform == "win32":
            raise SettingsError(
                "the servers do not run on Windows, because they need fork and Unix signals: run them in WSL or "
                "with docker compose. All client commands work here, with --url"
            )
        from swarmeda_service.servers import launch

        run = {"up": launch.run_everything, "serve": launch.run_api, "worker": launch.run_workers}[command]
        run(load_settings(**flags))
    except SettingsError as error:
        print(f"swarmeda: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
