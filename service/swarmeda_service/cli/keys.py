"""The commands for API keys: `keys`, `keys create`, `keys revoke` and `me`."""

from typing import Annotated

import typer

from swarmeda.client.transport import path_of
from swarmeda_service.cli.common import Url, connect, local_time, print_json, print_table, say

commands = typer.Typer()

_PANEL = "Keys"

_keys = typer.Typer(no_args_is_help=True, help="Make, list and revoke API keys with limited access.")
commands.add_typer(_keys, name="keys", rich_help_panel=_PANEL)


@commands.command(rich_help_panel=_PANEL)
def me(url: Url = None) -> None:
    """Print the owner, name and access of the key in use."""
    with connect(url) as transport:
        print_json(transport.get("/v1/me"))


@_keys.command()
def create(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Who or what will use it.")],
    access: Annotated[str, typer.Option(metavar="LEVEL", help="read, evaluate or write.")],
    job: Annotated[list[str] | None, typer.Option(metavar="ID", help="Limit it to this job. May be repeated.")] = None,
    expires_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Such as 2030-01-31, in UTC.", show_default="never")
    ] = None,
    url: Url = None,
) -> None:
    """Make a key, and print it as JSON."""
    with connect(url) as transport:
        body = {"name": name, "access": access, "jobs": job or None, "expires_at": expires_at}
        print_json(transport.post("/v1/keys", body))
        say("save the `key` now: the server cannot show it again")


@_keys.command("list")
def list_keys(
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, not a table.")] = False, url: Url = None
) -> None:
    """List keys, newest first."""
    with connect(url) as transport:
        found = list(transport.items("/v1/keys"))
        if as_json:
            print_json(found)
            return
        rows = (
            [
                *(key[name] for name in ("id", "name", "access")),
                *(key[name] and local_time(key[name]) for name in ("expires_at", "last_used_at")),
                ",".join(key["jobs"] or ["all"]),
            ]
            for key in found
        )
        print_table(["id", "name", "access", "expires", "last used", "jobs"], rows)


@_keys.command()
def revoke(key_id: Annotated[str, typer.Argument(metavar="ID", help="The key's id.")], url: Url = None) -> None:
    """Revoke a key. Within two seconds the server refuses it."""
    with connect(url) as transport:
        transport.delete(path_of("keys", key_id))
        say(f"revoked {key_id}")
