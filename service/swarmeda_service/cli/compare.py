"""`swarmeda compare`: run an experiment or look at one, and print its statistics. Given jobs, rank them."""

from typing import Annotated, Any

import typer

from swarmeda.client.transport import path_of
from swarmeda.errors import SpecError
from swarmeda_service.cli.common import Quiet, Url, command_line, connect, if_interrupted, names_an_id, print_json, say
from swarmeda_service.cli.compare_jobs import compare_jobs
from swarmeda_service.cli.experiments import PANEL, Format, FormatOption, check_finished, print_results, wait_for_all
from swarmeda_service.cli.spec_files import read_spec

commands = typer.Typer()

_EACH = "Repeat it, or use commas."


@commands.command(rich_help_panel=PANEL)
def compare(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SPEC|ID|JOB...]",
            help="A JSON, YAML or TOML file, - for standard input, an experiment's id, or the ids of several jobs.",
        ),
    ] = None,
    algorithms: Annotated[list[str] | None, typer.Option("--algorithms", "-a", metavar="NAME", help=_EACH)] = None,
    objectives: Annotated[
        list[str] | None,
        typer.Option("--objectives", "-o", metavar="NAME", help=f"Benchmarks. {_EACH}"),
    ] = None,
    dimensions: Annotated[str | None, typer.Option(metavar="N", help="Of each objective.", show_default="10")] = None,
    shift: Annotated[bool | None, typer.Option("--shift", help="Move each objective's optimum.")] = None,
    rotate: Annotated[bool | None, typer.Option("--rotate", help="Rotate each objective.")] = None,
    goal: Annotated[str | None, typer.Option(metavar="VALUE", help="A run that reaches it succeeds.")] = None,
    runs: Annotated[
        str | None, typer.Option(metavar="N", help="Of each algorithm on each objective.", show_default="10")
    ] = None,
    evaluations: Annotated[
        str | None, typer.Option(metavar="N", help="Each run's budget.", show_default="1,000 per dimension")
    ] = None,
    seed: Annotated[
        str | None, typer.Option(metavar="N", help="The seed of the first run.", show_default="random")
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The experiment's name.")] = None,
    output: FormatOption = Format.TABLE,
    url: Url = None,
    quiet: Quiet = False,
) -> None:
    """Run algorithms on benchmarks many times, and print the statistics. Flags override a spec file.

    Given the ids of several jobs, rank those jobs.
    """
    # Numbers go as text, so that the server reads 1e4 as it does in a spec.
    fields = _given(algorithms=_names(algorithms), objectives=_names(objectives), runs=runs, seed=seed, name=name)
    for_objectives = _given(dimensions=dimensions, shift=shift, rotate=rotate, goal=goal)
    stop = _given(evaluations=evaluations)
    with connect(url) as transport:
        source, *more = sources or [""]
        if more:
            if fields or for_objectives or stop:
                raise SpecError("these flags describe an experiment: to compare jobs, give only their ids")
            compare_jobs(transport, [source, *more], output)
            return
        if names_an_id(source):
            if fields or for_objectives or stop:
                raise SpecError("an experiment that exists cannot be changed: leave out the flags, or the id")
            experiment = transport.get(path_of("experiments", source), {"statistics": "false"})
        else:
            if not source and not (algorithms and objectives):
                raise SpecError("give a spec file, an experiment's id, or flags such as: -a pso,edpso -o rastrigin")
            spec = _override((read_spec(source) if source else {}) | fields, for_objectives, stop)
            experiment = transport.post("/v1/experiments", spec)
            if not quiet:
                say(f"experiment {experiment['id']}, seed {experiment['spec']['seed']}")
        again = command_line(["compare", experiment["id"]], url)
        with if_interrupted(f"the experiment continues: follow it with `{again}`"):
            (experiment,) = wait_for_all(transport, [experiment], quiet)
        if output is Format.JSON:
            print_json(experiment)
        else:
            print_results(experiment, as_csv=output is Format.CSV)
        check_finished(experiment)


def _given(**flags: Any) -> dict[str, Any]:
    return {name: flag for name, flag in flags.items() if flag is not None}


def _names(flags: list[str] | None) -> list[str] | None:
    return [name for flag in flags for name in flag.replace(",", " ").split()] if flags else None


def _override(spec: dict[str, Any], for_objectives: dict[str, Any], stop: dict[str, Any]) -> dict[str, Any]:
    """What has the wrong shape is left as it is, for the server to explain."""
    if for_objectives and isinstance(spec.get("objectives"), list):
        objectives = [{"name": each} if isinstance(each, str) else each for each in spec["objectives"]]
        spec["objectives"] = [each | for_objectives if isinstance(each, dict) else each for each in objectives]
    if stop and isinstance(spec.setdefault("stop", {}), dict):
        spec["stop"] |= stop
    return spec
