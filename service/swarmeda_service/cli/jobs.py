"""The commands that manage jobs: submit, list, show, watch, update, cancel, resume and delete."""

import contextlib
import functools
from collections.abc import Callable
from itertools import islice
from typing import Annotated, Any

import typer

from swarmeda.client.operations.common import log_warnings
from swarmeda.client.protocol import Document, Request, if_match_header
from swarmeda.client.transport import Transport, path_of
from swarmeda.client.waiting import wait_for
from swarmeda.errors import NotFoundError, SpecError
from swarmeda_service.cli.common import (
    Exit,
    Quiet,
    Url,
    command_line,
    connect,
    fail,
    if_interrupted,
    local_time,
    print_json,
    print_table,
    say,
)
from swarmeda_service.cli.fields import IfMatch, pairs_of
from swarmeda_service.cli.learning import LearnFrom, with_earlier
from swarmeda_service.cli.space_flags import High, Low, Require, SpaceFile, space_changes_of
from swarmeda_service.cli.spec_files import SpecFile, read_spec
from swarmeda_service.cli.standing import say_advice, say_health, say_standing

commands = typer.Typer()

PANEL = "Jobs"

JobId = Annotated[str, typer.Argument(metavar="JOB", help="The job's id.")]
Wait = Annotated[bool, typer.Option("--wait", help="Follow the job, and print it once it has ended.")]
# These go as text, so that the server reads 1e4 as it does in a spec.
Evaluations = Annotated[str | None, typer.Option(metavar="N", help="The budget, counted from the start.")]
Target = Annotated[str | None, typer.Option(metavar="VALUE", help="Stop at a value this good.")]
Seconds = Annotated[str | None, typer.Option(metavar="S", help="Running time, counted from the start.")]
Patience = Annotated[str | None, typer.Option(metavar="N", help="Evaluations without improvement.")]


@commands.command(rich_help_panel=PANEL)
def submit(
    spec: SpecFile, learn_from: LearnFrom = None, url: Url = None, wait: Wait = False, quiet: Quiet = False
) -> None:
    """Submit a spec, and print the job as JSON."""
    with connect(url) as transport:
        job = log_warnings(transport.post("/v1/jobs", with_earlier(read_spec(spec), learn_from)))
        _print_or_watch(transport, job, url, wait, quiet)


@commands.command("jobs", rich_help_panel=PANEL)
def list_jobs(
    status: Annotated[str | None, typer.Option(help="queued, running, finished, failed or cancelled.")] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="NAME=TEXT", help="Only jobs with this label. May be repeated.")
    ] = None,
    search: Annotated[
        str | None, typer.Option("--search", "-q", metavar="WORDS", help="Only jobs with these words in name or notes.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="At most this many.")] = 20,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, not a table.")] = False,
    url: Url = None,
) -> None:
    """List jobs, newest first."""
    with connect(url) as transport:
        query = {"status": status, "label": label, "q": search, "limit": limit + 1}
        found = list(islice(transport.items("/v1/jobs", query), limit + 1))
        if as_json:
            print_json(found[:limit])
        else:
            header = ["id", "status", "objective", "algorithm", "evaluations", "best", "created", "name", "labels"]
            print_table(header, map(_summary, found[:limit]))
        if len(found) > limit:
            say(f"these are the newest {limit:,}: --limit shows more")


@commands.command(rich_help_panel=PANEL)
def show(job: JobId, url: Url = None) -> None:
    """Print a job as JSON."""
    with connect(url) as transport:
        print_json(found := transport.get(path_of("jobs", job)))
        say_health(found)
        say_advice(found)


@commands.command(rich_help_panel=PANEL)
def watch(job: JobId, url: Url = None, quiet: Quiet = False) -> None:
    """Follow a job's progress, and print it as JSON once it has ended."""
    with connect(url) as transport:
        _watch(transport, job, url, quiet)


@commands.command(rich_help_panel=PANEL)
def update(
    job: JobId,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The job's name.")] = None,
    notes: Annotated[str | None, typer.Option(metavar="TEXT", help="Free text.")] = None,
    evaluations: Evaluations = None,
    target: Target = None,
    seconds: Seconds = None,
    patience: Patience = None,
    parallelism: Annotated[str | None, typer.Option(metavar="N", help="How many trials you run at once.")] = None,
    label: Annotated[list[str] | None, typer.Option(metavar="NAME=TEXT", help="A label. May be repeated.")] = None,
    callback_url: Annotated[str | None, typer.Option(metavar="URL", help="A callback's new address.")] = None,
    objective: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A callback's new fields, such as headers or secret, as in a spec file."),
    ] = None,
    space: SpaceFile = None,
    low: Low = None,
    high: High = None,
    require: Require = None,
    if_match: IfMatch = None,
    url: Url = None,
) -> None:
    """Change a job. What you do not name stays, and an empty text removes a value."""
    stop = _given(evaluations=evaluations, target=target, seconds=seconds, patience=patience)
    changes = _given(name=name, notes=notes, parallelism=parallelism)
    with connect(url) as transport:
        path = path_of("jobs", job)
        if label:
            changes["labels"] = {key: text or None for key, text in pairs_of(label, "--label").items()}
        if objective or callback_url:
            changes["objective"] = (read_spec(objective) if objective else {}) | _given(url=callback_url)
        current = functools.cache(lambda: transport.get(path))
        changes |= space_changes_of(space, low, high, require, current)
        if stop:
            changes["stop"] = current()["spec"]["stop"] | stop
        if if_match is None and (stop or ("bounds" in changes and (low or high))):
            if_match = current().get("version")  # the other conditions or bounds are sent back as they were read
        if not changes:
            raise SpecError("say what to change, with a flag such as --name, --label or --evaluations")
        print_json(log_warnings(transport.send(Request("PATCH", path, changes, headers=if_match_header(if_match)))))


def _given(**flags: str | None) -> Document:
    return {name: text or None for name, text in flags.items() if text is not None}


@commands.command(rich_help_panel=PANEL)
def cancel(
    job: Annotated[str, typer.Argument(metavar="ID", help="A job's or an experiment's.")], url: Url = None
) -> None:
    """Stop a job or an experiment. Its results stay, and a job can be resumed."""
    with connect(url) as transport:
        print_json(_on_job_or_experiment(job, lambda path: transport.post(f"{path}/cancel")))


@commands.command(rich_help_panel=PANEL)
def resume(
    job: JobId,
    evaluations: Evaluations = None,
    target: Target = None,
    seconds: Seconds = None,
    patience: Patience = None,
    url: Url = None,
    wait: Wait = False,
    quiet: Quiet = False,
) -> None:
    """Continue an ended job. Conditions given here replace the old ones; the budget stays unless named."""
    stop = {"evaluations": evaluations, "target": target, "seconds": seconds, "patience": patience}
    body = {"stop": stop} if any(text is not None for text in stop.values()) else {}
    with connect(url) as transport:
        _print_or_watch(transport, transport.post(f"{path_of('jobs', job)}/resume", body), url, wait, quiet)


@commands.command(rich_help_panel=PANEL)
def delete(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="Of jobs or experiments.")], url: Url = None
) -> None:
    """Delete jobs or experiments, with all their results. This cannot be undone."""
    with connect(url) as transport:
        for each in ids:
            _on_job_or_experiment(each, transport.delete)
            say(f"deleted {each}")


def _on_job_or_experiment(item_id: str, act: Callable[[str], Any]) -> Any:
    """Their ids look alike."""
    try:
        return act(path_of("jobs", item_id))
    except NotFoundError:
        with contextlib.suppress(NotFoundError):
            return act(path_of("experiments", item_id))
        raise


def conclude(job: Document, quiet: bool) -> None:
    """Print an ended job, and exit with a code that says whether it has a result."""
    print_json(job)
    if not quiet:
        say_standing(job)
    if job["status"] == "failed":
        fail(f"the job failed: {job['error']}", Exit.FAILED)
    if job["status"] == "cancelled":
        fail("the job was cancelled", Exit.CANCELLED)
    if job["best"] is None:
        fail(f"none of the job's {job['evaluations']:,} evaluations gave a value", Exit.FAILED)


def _print_or_watch(transport: Transport, job: Document, url: str | None, wait: bool, quiet: bool) -> None:
    if not wait:
        print_json(job)
        return
    if not quiet:
        is_external = job["spec"]["objective"]["type"] == "external"
        say(f"job {job['id']}" + (" waits for clients to ask and tell" if is_external else ""))
    _watch(transport, job["id"], url, quiet)


def _watch(transport: Transport, job_id: str, url: str | None, quiet: bool) -> None:
    with if_interrupted(f"the job continues: {command_line(['watch', job_id], url)}"):
        job = transport.run(wait_for(path_of("jobs", job_id), not quiet))
    conclude(job, quiet)


def _summary(job: Document) -> list[Any]:
    spec, best = job["spec"], job["best"]
    return [
        job["id"],
        job["status"],
        spec["objective"].get("name", spec["objective"]["type"]),
        spec["algorithm"]["name"],
        f"{job['evaluations']}/{spec['stop']['evaluations']}",
        best and (best["value"] if best["feasible"] else "infeasible"),
        local_time(job["created_at"]),
        job["name"],
        ", ".join(f"{name}={text}" for name, text in job.get("labels", {}).items()),
    ]
