"""`swarmeda fit`: the report of a fit to data, as a table."""

import contextlib
import sys
from itertools import combinations
from typing import Annotated

import typer

from swarmeda.client.protocol import Document
from swarmeda.client.transport import Transport, path_of
from swarmeda.errors import SwarmedaError
from swarmeda_service.cli.common import Url, as_cell, connect, print_json, print_table, printable, say
from swarmeda_service.cli.jobs import PANEL, JobId

commands = typer.Typer()

_STRONG_CORRELATION, _MAX_CORRELATIONS = 0.5, 10


@commands.command(rich_help_panel=PANEL)
def fit(
    job: JobId,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with the residuals.")] = False,
    url: Url = None,
) -> None:
    """Print how well a model fits its data, and how well each parameter is known."""
    with connect(url) as transport:
        (print_json if as_json else _print_report)(transport.get(f"{path_of('jobs', job)}/fit"))


def say_fit(transport: Transport, job: Document) -> None:
    """On standard error, if the job is a fit. The job's result stands even if its report cannot be had."""
    if any(metric.get("match") for metric in job["spec"].get("metrics") or ()):
        try:
            report = transport.get(f"{path_of('jobs', job['id'])}/fit")
        except SwarmedaError as error:
            say(f"there is no report of the fit: {error}")
        else:
            with contextlib.redirect_stdout(sys.stderr):
                _print_report(report)


def _print_report(report: Document) -> None:
    if parameters := report["parameters"]:
        print_table(["parameter", "value", "standard error", "95% from", "to", "note"], map(_row, parameters))
        print()
    if report["sum_of_squares"] is not None:
        print(f"sum of squares {as_cell(report['sum_of_squares'])}, degrees of freedom {report['degrees_of_freedom']}")
    for name, sigma in report["sigma"].items():
        print(printable(f"sigma of {name}, from the residuals: {sigma:.3g}"))
    pairs = [
        (correlation, parameters[one]["name"], parameters[other]["name"])
        for one, other in combinations(range(len(report["correlations"])), 2)
        if abs(correlation := report["correlations"][one][other] or 0) >= _STRONG_CORRELATION
    ]
    for correlation, one, other in sorted(pairs, key=lambda pair: -abs(pair[0]))[:_MAX_CORRELATIONS]:
        print(printable(f"correlation of {one} and {other}: {correlation:.3f}"))
    for warning in report["warnings"]:
        print(printable(f"warning: {warning}"))


def _row(parameter: Document) -> list[object]:
    error, notes = parameter["standard_error"], ["not determined"] * (not parameter["determined"])
    numbers = [parameter["value"], error and float(f"{error:.3g}"), *(parameter["interval"] or (None, None))]
    return [parameter["name"], *numbers, ", ".join(notes + ["at a bound"] * parameter["at_bound"])]
