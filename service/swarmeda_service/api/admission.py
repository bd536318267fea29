"""Refuses valid jobs that this server cannot or may not run, before anything is built or stored."""

from swarmeda.config.settings import Settings
from swarmeda.parsing.validation import Path, refuse
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.job import JobSpec
from swarmeda.store import Store, trace
from swarmeda.store.evaluations import row_bytes
from swarmeda_service.api.problems import HttpProblem
from swarmeda_worker.admission import check_outbound

_MAX_EVALUATIONS_PER_SECOND = 1_000_000  # bounds what a job with a time limit can store
# The API holds an ask/tell or callback job's population several times over: as trials, snapshot and pool task.
_POPULATION_COPIES = 4


def admit(spec: JobSpec, settings: Settings) -> None:
    check_size(spec, settings)
    check_storage(spec, settings)
    check_outbound(spec, settings)


def check_open_jobs(store: Store, owner: str, new: int, settings: Settings) -> None:
    if store.jobs.count_open(owner) + new > settings.max_open_jobs:
        raise HttpProblem(
            429,
            f"that would be over {settings.max_open_jobs:,} open jobs (SWARMEDA_MAX_OPEN_JOBS): "
            "cancel some, or wait until they end",
        )


def check_storage(spec: JobSpec, settings: Settings) -> None:
    """An estimate. A job that outgrows the limit all the same fails then, and can be resumed."""
    population = spec.algorithm_class.population_for(spec.algorithm_parameters, spec.problem())
    keeps_points = spec.trace == "evaluations"
    each = trace.ROW_BYTES / population + (row_bytes(spec) if keeps_points else 0)
    count = min(spec.budget, (spec.stop.seconds or spec.budget) * _MAX_EVALUATIONS_PER_SECOND)
    if count * each > settings.max_job_bytes:
        other_hint = 'set "trace": "generations"' if keeps_points else "use a larger population"
        refuse(
            ("stop", "evaluations"),
            f"would make a trace of about {count * each:,.0f} bytes, and the limit is {settings.max_job_bytes:,} "
            f"(SWARMEDA_MAX_JOB_BYTES): lower it to {int(settings.max_job_bytes / each):,}, or {other_hint}",
        )


def check_size(spec: JobSpec, settings: Settings) -> None:
    objective, problem = spec.objective, spec.problem()
    is_benchmark = isinstance(objective, BenchmarkObjective)
    where: Path = ("objective", "dimensions") if is_benchmark else ("space",) if spec.space else ("bounds",)
    if (dimensions := max(problem.dimensions, len(spec.search_space.axes))) > settings.max_dimensions:
        refuse(
            where,
            f"makes {dimensions:,} dimensions, and the limit is {settings.max_dimensions:,} "
            "(SWARMEDA_MAX_DIMENSIONS): use fewer",
        )
    population = spec.algorithm_class.population_for(spec.algorithm_parameters, problem)
    copies = 1 if is_benchmark else _POPULATION_COPIES
    sizes: list[tuple[Path, int, str]] = [
        (where, objective.size() if isinstance(objective, BenchmarkObjective) else 0, "use fewer, or do not rotate"),
        (
            ("algorithm",),
            max(
                spec.algorithm_class.size_for(spec.algorithm_parameters, problem),
                copies * population * len(spec.search_space.axes),
            ),
            "lower population × dimensions",
        ),
        (("initial",), len(spec.initial) * problem.dimensions, "give fewer points"),
    ]
    for path, size, hint in sizes:
        if size > settings.max_array_size:
            refuse(
                path,
                f"needs room for {size:,} numbers, and the limit is {settings.max_array_size:,} "
                f"(SWARMEDA_MAX_ARRAY_SIZE): {hint}",
            )
