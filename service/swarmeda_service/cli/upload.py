"""Uploading a sheet: the user sees what it would change before it does."""

import contextlib
import sys
from enum import StrEnum

from swarmeda.client.protocol import Document, Request
from swarmeda.client.transport import Transport
from swarmeda.errors import ApiError, SpecError
from swarmeda_service.cli.common import Exit, as_exact_cell, fail, print_table, say

_EDITS = {"changes": "would be changed", "clashes": "changed on both sides", "left_out": "would be left out"}
_MAX_NEW_ROWS = 20  # in the list; the counts and --dry-run's JSON cover the others


class Clashes(StrEnum):
    KEEP = "keep"
    REPLACE = "replace"


def preview(transport: Transport, path: str, sheet: bytes, always_show: bool = False) -> Document:
    plan: Document = transport.post(f"{path}/sheet/preview", sheet)
    if plan["ignored_columns"]:
        say(f"these columns were not read: {', '.join(plan['ignored_columns'])}")
    if always_show or any(plan[kind] for kind in _EDITS):
        with contextlib.redirect_stdout(sys.stderr):
            _show(plan)
    return plan


def upload(transport: Transport, path: str, sheet: bytes, clashes: Clashes | None, may_ask: bool) -> Document:
    plan = preview(transport, path, sheet)
    query: Document = {"token": plan["token"], "clashes": clashes}
    if plan["clashes"] and clashes is None:
        if not may_ask:
            raise SpecError("nothing was applied, because of the clashes: add --clashes keep, or --clashes replace")
        chosen = [each["cell"] for each in plan["clashes"] if _confirm(_question(each))]
        query |= {"clashes": Clashes.KEEP, "replace": ",".join(chosen) or None}
    if may_ask and any(plan[kind] for kind in _EDITS) and not _confirm("Apply the sheet?"):
        fail("nothing was applied", Exit.REFUSED)
    try:
        return transport.send(Request("POST", f"{path}/sheet", sheet, query))
    except ApiError as error:
        if error.status == 412:
            fail("nothing was applied, because the job changed in the meantime: run the command again", Exit.REFUSED)
        raise


def is_interactive() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


def _confirm(question: str) -> bool:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _question(clash: Document) -> str:
    column, recorded, sheet = (as_exact_cell(clash[name]) for name in ("column", "recorded", "sheet"))
    return f"Trial {clash['trial']}, {column}: replace the recorded {recorded} with the sheet's {sheet}?"


def _show(plan: Document) -> None:
    say(", ".join(f"{plan[name]:,} {name}" for name in ("told", "added", "corrected", "noted", "unchanged")))
    if new := plan["new"][:_MAX_NEW_ROWS]:
        print("\nwould be added" + (f" (the first {len(new)})" if len(new) < len(plan["new"]) else "") + ":")
        print_table(
            ["row", "trial", "x", "cells"], ([row[name] for name in ("row", "trial", "x", "cells")] for row in new)
        )
    for kind, title in _EDITS.items():
        if plan[kind]:
            names = ["cell", "trial", "column", "recorded", "sheet"] + ["reason"] * (kind != "changes")
            print(f"\n{title}:")
            print_table(names, ([as_exact_cell(each[name]) for name in names] for each in plan[kind]))
    if plan["more"]:
        say(f"{plan['more']:,} more entries are not listed")
