"""`swarmeda compare JOB JOB...`: ranks jobs that solve the same problem."""

import math
from collections.abc import Sequence

from swarmeda.client.protocol import Document
from swarmeda.client.transport import Transport, path_of
from swarmeda.errors import SpecError
from swarmeda.spec.fit import SUM_OF_SQUARES
from swarmeda_service.cli.common import names_an_id, print_json, print_table, say
from swarmeda_service.cli.experiments import Format, print_csv

Objectives = dict[str, str]  # the direction of each, by name

_COLUMNS = ("rank", "id", "name", "status", "evaluations", "feasible", "measure", "value", "uncertainty")


def compare_jobs(transport: Transport, ids: Sequence[str], output: Format) -> None:
    if others := [each for each in ids if not names_an_id(each)]:
        raise SpecError(f"{others[0]} is not a job's id: give one spec file, or the ids of several jobs")
    jobs = [transport.get(path_of("jobs", each)) for each in dict.fromkeys(ids)]
    objectives = _shared_objectives(jobs)
    rows, reference = [_row(job) for job in jobs], None
    is_maximized = len(objectives) > 1 or "maximize" in objectives.values()
    if len(objectives) > 1:
        reference = _measure_fronts(transport, rows, objectives)
    _rank(rows, -1 if is_maximized else 1)
    if output is Format.JSON:
        print_json({"jobs": rows, "reference": reference})
        return
    (print_csv if output is Format.CSV else print_table)(_COLUMNS, [[row[name] for name in _COLUMNS] for row in rows])
    if reference:
        say("hypervolumes are measured from " + ", ".join(f"{name}={at:.6g}" for name, at in reference.items()))


def _objectives(spec: Document) -> Objectives:
    named = {metric["name"]: metric["direction"] for metric in spec.get("metrics") or () if metric["direction"]}
    if any(metric.get("match") for metric in spec.get("metrics") or ()):
        return {SUM_OF_SQUARES: "minimize"} | named
    return named or {"value": spec["direction"]}


def _shared_objectives(jobs: Sequence[Document]) -> Objectives:
    """A job without `metrics` has no name for its objective, so only its direction must agree."""
    first = max(jobs, key=lambda job: bool(job["spec"].get("metrics")))
    shared = _objectives(first["spec"])
    for job in jobs:
        own = _objectives(job["spec"])
        if own != shared and (job["spec"].get("metrics") or list(own.values()) != list(shared.values())):
            one, other = (" and ".join(f"{way} {name}" for name, way in each.items()) for each in (shared, own))
            raise SpecError(f"job {first['id']} is to {one}, and job {job['id']} to {other}: they cannot be compared")
    return shared


def _row(job: Document) -> Document:
    """Under noise the best result is partly luck, so the estimate at the recommended point is used."""
    best, recommended = job["best"], job["recommended"]
    is_noisy = recommended is not None and recommended["uncertainty"] != 0
    point = recommended if is_noisy else best
    return {
        "rank": None,
        **{name: job[name] for name in ("id", "name", "status", "evaluations")},
        "feasible": best and best["feasible"],
        "measure": "recommended" if is_noisy else "best",
        "value": point and point["value"],
        "uncertainty": recommended["uncertainty"] if is_noisy else None,
    }


def _measure_fronts(transport: Transport, rows: Sequence[Document], objectives: Objectives) -> dict[str, float] | None:
    """Each job has a reference point of its own. All are measured from the worst of them, which is returned."""

    def front(row: Document, reference: list[str] | None = None) -> Document:
        return transport.get(f"{path_of('jobs', row['id'])}/front", {"limit": 1, "reference": reference})

    for row in rows:
        row.update(measure="hypervolume", value=None, uncertainty=None)
    feasible = [row for row in rows if row["feasible"]]
    if not (own := [point for row in feasible if (point := front(row)["reference"])]):
        return None
    worst = {"minimize": max, "maximize": min}
    shared = {name: worst[way](point[name] for point in own) for name, way in objectives.items()}
    for row in feasible:
        row["value"] = front(row, [f"{name}={at:.17e}" for name, at in shared.items()])["hypervolume"]
    return shared


def _rank(rows: list[Document], sign: int) -> None:
    """A job with no feasible point gets no rank, and comes last, whatever its value."""
    scores = {row["id"]: sign * row["value"] for row in rows if row["feasible"] and row["value"] is not None}
    for row in rows:
        if row["id"] in scores:
            row["rank"] = 1 + sum(score < scores[row["id"]] for score in scores.values())
    rows.sort(key=lambda row: row["rank"] or math.inf)
