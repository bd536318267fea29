"""`swarmeda reproduce`: run a paper's experiment, and print its published figures beside ours."""

import contextlib
import dataclasses
import itertools
import textwrap
from collections.abc import Iterator
from typing import Annotated

import typer

from swarmeda.client.protocol import Document
from swarmeda.client.transport import Transport, path_of
from swarmeda.errors import NotFoundError, SpecError
from swarmeda.parsing.validation import match_word
from swarmeda_service.cli.common import Quiet, Url, connect, print_json, print_table, say
from swarmeda_service.cli.experiments import (
    PANEL,
    Format,
    FormatOption,
    check_finished,
    print_csv,
    print_results,
    wait_for_all,
)
from swarmeda_service.papers import agreement, edpso, gbest_eda, pepso, pseda
from swarmeda_service.papers.agreement import Figure
from swarmeda_service.papers.study import QUICK_RUNS, SEED, Measure, Study

commands = typer.Typer()

_STUDIES = {study.name: study for study in (edpso.STUDY, pseda.STUDY, pepso.study(1000), gbest_eda.STUDY)}
_TITLES: dict[Measure, str] = {"mean": "mean", "evaluations_to_goal": "to goal", "success_rate": "success", "qm": "Qm"}
_WIDTH = 100


@commands.command(rich_help_panel=PANEL)
def reproduce(
    paper: Annotated[str, typer.Argument(metavar="PAPER", help=f"One of: {', '.join(_STUDIES)}.")],
    quick: Annotated[bool, typer.Option("--quick", help=f"A few of its functions, {QUICK_RUNS} runs each.")] = False,
    runs: Annotated[
        int | None,
        typer.Option(min=2, metavar="N", show_default="the paper's", help="Of each algorithm on each function."),
    ] = None,
    generations: Annotated[
        int | None, typer.Option(metavar="N", help="For pepso: 1000, 3000 or 5000.", show_default="1000")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the first run.")] = SEED,
    keep: Annotated[bool, typer.Option("--keep", help="Leave the experiments on the server afterwards.")] = False,
    output: FormatOption = Format.TABLE,
    url: Url = None,
    quiet: Quiet = False,
) -> None:
    """Run a paper's experiment, and print the published figures beside ours."""
    with connect(url) as transport:
        study = _choose(paper, generations)
        study, runs = (study.quickly(), runs or QUICK_RUNS) if quick else (study, runs or study.runs)
        with _created(transport, study.experiments(runs, seed), keep) as created:
            experiments = wait_for_all(transport, created, quiet)
            for experiment in experiments:
                check_finished(experiment)
            print_study(study, experiments, output)


def _choose(paper: str, generations: int | None) -> Study:
    try:
        name = match_word(paper, _STUDIES, "paper")
    except ValueError as error:
        raise SpecError(str(error)) from None
    if generations is None:
        return _STUDIES[name]
    if name != "pepso" or generations not in pepso.FIGURES:
        raise SpecError(f"--generations goes with pepso, and is one of: {', '.join(map(str, pepso.FIGURES))}")
    return pepso.study(generations)


@contextlib.contextmanager
def _created(transport: Transport, specs: list[Document], keep: bool) -> Iterator[list[Document]]:
    """They are deleted in any case, because their traces take hundreds of megabytes."""
    created: list[Document] = []
    try:
        for spec in specs:
            created.append(transport.post("/v1/experiments", spec))
            if keep:
                say(f"experiment {created[-1]['id']}")
        yield created
    finally:
        for experiment in () if keep else created:
            with contextlib.suppress(NotFoundError):
                transport.delete(path_of("experiments", experiment["id"]))


def print_study(study: Study, experiments: list[Document], output: Format) -> None:
    figures = agreement.figures(study, [cell for experiment in experiments for cell in experiment["results"]])
    runs = experiments[0]["spec"]["runs"]
    if output is Format.JSON:
        about = {"paper": study.name, "source": study.source, "note": study.note, "runs": runs, "rule": agreement.RULE}
        print_json(about | {"figures": list(map(dataclasses.asdict, figures)), "experiments": experiments})
    elif output is Format.CSV and figures:
        print_csv([field.name for field in dataclasses.fields(Figure)], map(dataclasses.astuple, figures))
    elif output is Format.CSV:
        print_results(experiments[0], as_csv=True)
    else:
        print(f"{study.source}. {runs} runs per cell.", textwrap.fill(study.note, _WIDTH), "", sep="\n")
        if figures:
            _print_figures(study, figures)
        else:
            print_results(experiments[0], as_csv=False)


def _print_figures(study: Study, figures: list[Figure]) -> None:
    titles = [title for measure in study.metric_schema for title in (f"paper {_TITLES[measure]}", "ours")]
    rows = [
        [*labels, *(text for figure in group for text in side_by_side(figure))]
        for labels, group in itertools.groupby(figures, lambda figure: (figure.objective, figure.algorithm))
    ]
    print_table(["objective", "algorithm", *titles], rows)
    count = sum(figure.disagrees for figure in figures)
    print("", textwrap.fill(f"* {count} of {len(figures)} figures disagree. {agreement.RULE}", _WIDTH), sep="\n")


def side_by_side(figure: Figure) -> tuple[str, str]:
    def shown(number: float | None) -> str:
        if number is None:
            return "-"
        if figure.measure == "success_rate":
            return f"{number:.2f}"
        return f"{number:,.0f}" if number >= 1000 or figure.measure != "mean" else f"{number:.4g}"

    return shown(figure.published), shown(figure.ours) + " *" * figure.disagrees
