"""The methods that read a job's results."""

from typing import TYPE_CHECKING, Any

from swarmeda.client.operations.common import PAGE_ROWS, AnyJob
from swarmeda.client.protocol import Operation, Request, all_items
from swarmeda.local import frames
from swarmeda.spec.answers import Evaluation
from swarmeda.spec.fit import Fit

if TYPE_CHECKING:
    import pandas


def trace(job: AnyJob, points: int | None = None) -> Operation[list[dict[str, Any]]]:
    """Read the job's progress by generation.

    Args:
        points: Return only this many rows, evenly spaced, with the first and the last.

    Returns:
        A dict for each generation: `evaluations`, the `best` value so far, and the algorithm's diagnostics.

    Example:
        print([row["best"] for row in job.trace(points=10)])
    """
    return (yield from all_items(f"{job._path}/trace", {"points": points, "limit": PAGE_ROWS}))


def evaluations(job: AnyJob, series: bool = False) -> Operation[list[Evaluation]]:
    """Read every result.

    Args:
        series: Whether to add the lists of the metrics that have `match`.

    Returns:
        The evaluations in order of id. There are none if the spec's `trace` is `generations`.

    Example:
        failed = [row for row in job.evaluations() if row.error]
    """
    rows = yield from all_items(f"{job._path}/evaluations", {"limit": PAGE_ROWS, "series": series or None})
    return [Evaluation.model_validate(row) for row in rows]


def to_dataframe(job: AnyJob) -> Operation["pandas.DataFrame"]:
    """Read every result into a pandas DataFrame. This needs the extra `pandas`.

    Returns:
        A row for each evaluation, with columns such as `x.0`, `value` and `metrics.price`.

    Example:
        print(job.to_dataframe().sort_values("value").head())
    """
    return frames.to_dataframe((yield from evaluations(job)))


def front(job: AnyJob, points: int | None = None) -> Operation[list[Evaluation]]:
    """Read the Pareto front.

    Args:
        points: Return only this many, spread evenly over the front.

    Returns:
        The feasible evaluations that no other dominates.

    Example:
        print([row.metrics for row in job.front(points=5)])
    """
    rows = yield from all_items(f"{job._path}/front", {"points": points, "limit": PAGE_ROWS})
    return [Evaluation.model_validate(row) for row in rows]


def importances(job: AnyJob, metric: str | None = None) -> Operation[dict[str, float]]:
    """Estimate how much each parameter matters.

    Args:
        metric: The metric to explain. By default, the first objective.

    Returns:
        Each parameter's share, the largest first. They sum to 1. The dict is empty while results are too few.

    Example:
        print(job.importances())
    """
    items = (yield Request("GET", f"{job._path}/importances", query={"metric": metric}))["items"]
    return {item["parameter"]: item["importance"] for item in sorted(items, key=lambda item: -item["importance"])}


def fit(job: AnyJob) -> Operation[Fit]:
    """Read the report of a fit to data. The job must have a metric with `match`.

    Returns:
        Each parameter with its standard error and interval, their correlations, the residuals, and warnings.

    Example:
        metrics = [{"name": "y", "match": [0.9, 2.1, 3.0]}]
        job = client.create({"objective": {"type": "external"}, "bounds": [(0, 5)], "metrics": metrics})
        job.add([1.0], metrics={"y": [1, 2, 3]})
        print(job.fit().parameters)
    """
    return Fit.model_validate((yield Request("GET", f"{job._path}/fit")))
