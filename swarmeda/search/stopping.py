"""When a run ends: its budget, its target, its patience and its time."""

from swarmeda.search.statistics import RunStatistics
from swarmeda.search.suggester import Suggester
from swarmeda.spec.job import JobSpec


def id_limit(spec: JobSpec, statistics: RunStatistics) -> int:
    """Ids from this one on are not handed out. Patience is a limit on ids, so the order of results does not matter."""
    patience, added = spec.stop.patience, statistics.added_ids
    by_budget = spec.budget + len(added)
    if patience is None:
        return by_budget
    improved = statistics.improved_id
    return min(by_budget, improved + 1 + patience + len(added) - int(added.searchsorted(improved, "right")))


def stop_reason(spec: JobSpec, statistics: RunStatistics, suggester: Suggester, seconds: float) -> str | None:
    stop, progress = spec.stop, statistics.progress
    if stop.target is not None and progress.reached(spec.sign * stop.target):
        return "target"
    if suggester.exhausted and not len(suggester.trials.untold()):
        return "exhausted"
    if progress.evaluations >= spec.budget:
        return "evaluations"
    if stop.patience is not None:
        limit = id_limit(spec, statistics)
        if progress.evaluations + len(statistics.added_ids) >= limit and not (suggester.trials.untold() < limit).any():
            return "patience"
    if stop.seconds is not None and seconds >= stop.seconds:
        return "seconds"
    return None
