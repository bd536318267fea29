"""`learn_from` on the command line: its flag, and the weights in words."""

from typing import Annotated

import typer

from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda.tuning.transfer import TransferTuning
from swarmeda_service.cli.common import say

LearnFrom = Annotated[
    list[str] | None,
    typer.Option("--learn-from", metavar="JOB", help="A related earlier job that guides the search. May be repeated."),
]


def with_earlier(spec: Document, ids: list[str] | None) -> Document:
    """They follow those that the spec names itself."""
    if not ids:
        return spec
    if not isinstance(own := spec.get("learn_from") or [], list):
        raise SpecError("learn_from: must be a list")
    return spec | {"learn_from": [*own, *ids]}


def say_learned(job: Document) -> None:
    for place, entry in enumerate(job.get("learned") or ()):
        source = f"job {entry['job']}" if entry["job"] else f"the rows of learn_from.{place}"
        dropped = ", so it is dropped" * (entry["weight"] < TransferTuning.MIN_WEIGHT)
        say(f"from {source}: {entry['results']:,} results, with a weight of {entry['weight']:.2f}{dropped}")
