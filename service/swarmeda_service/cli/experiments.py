"""What `compare` and `reproduce` share: following an experiment, and printing its results."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer

from swarmeda.client.protocol import Document
from swarmeda.client.transport import Transport, path_of
from swarmeda.client.waiting import follow
from swarmeda.local.progress import ProgressBar
from swarmeda_service.cli.common import Exit, fail, print_table, say
from swarmeda_service.sheets.csv_text import csv_bytes

PANEL = "Experiments"

_POLL_SECONDS = 0.5
_OF_VALUES = ("mean", "deviation", "median")
_OF_GOALS = ("success_rate", "evaluations_to_goal", "qm")


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the results.")]


def wait_for_all(transport: Transport, experiments: Sequence[Document], quiet: bool) -> list[Document]:
    """With their statistics, once all have ended. One bar shows them all."""
    paths = [path_of("experiments", each["id"]) for each in experiments]
    progress = {path: each["progress"] for path, each in zip(paths, experiments, strict=True)}
    total, query = sum(each["runs"] for each in progress.values()), {"statistics": "false"}
    with ProgressBar("runs", not quiet) as bar:

        def show(experiment: Document) -> None:
            progress[path := path_of("experiments", experiment["id"])] = experiment["progress"]
            for later in paths[paths.index(path) + 1 :]:
                progress[later] = transport.get(later, query)["progress"]
            bar.update(sum(each["ended"] for each in progress.values()), total)

        for path in paths:
            transport.run(follow(path, show, _POLL_SECONDS, query=query))
    return [transport.get(path) for path in paths]


def check_finished(experiment: Document) -> None:
    progress = experiment["progress"]
    if experiment["status"] == "failed":
        fail(f"{progress['failed']:,} of {progress['runs']:,} runs failed: {experiment['error']}", Exit.FAILED)
    if progress["cancelled"]:
        fail(f"{progress['cancelled']:,} of {progress['runs']:,} runs were cancelled", Exit.CANCELLED)


def print_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(csv_bytes([header, *rows]))  # as bytes, so that no platform changes its line ends
    sys.stdout.buffer.flush()


def print_results(experiment: Document, as_csv: bool) -> None:
    cells, comparisons = experiment["results"], experiment["comparisons"]
    measure = ["measure"] if any(cell.get("measure") == "hypervolume" for cell in cells) else []
    if as_csv:
        beaten: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        for each in comparisons:
            loser = each["second"] if each["better"] == each["first"] else each["first"]
            beaten[each["objective"], each["better"]].append(loser)
        columns = ["objective", "algorithm", "runs", *_OF_VALUES, "best", "worst", *_OF_GOALS, *measure]
        rows = [[*map(cell.get, columns), "; ".join(beaten[cell["objective"], cell["algorithm"]])] for cell in cells]
        print_csv([*columns, "better_than"], rows)
        return
    has_goals = any(objective["goal"] is not None for objective in experiment["spec"]["objectives"])
    _print_fields(cells, ["objective", "algorithm", *measure, "runs", *_OF_VALUES, *(_OF_GOALS if has_goals else ())])
    if comparisons:
        print()
        _print_fields(comparisons, ["objective", "first", "second", "p_value", "adjusted_p_value", "better"])
    if needed := max((each.get("pairs_needed") or 0 for each in comparisons), default=0):
        say(f"so few runs cannot show a difference, however large it is: use at least --runs {needed}")


def _print_fields(items: Sequence[Document], names: Sequence[str]) -> None:
    print_table(names, [[item[name] for name in names] for item in items])
