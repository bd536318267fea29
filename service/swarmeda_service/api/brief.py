"""Jobs without their long lists, which can be megabytes, for answers that are read again and again."""

from typing import Any

import orjson

from swarmeda.jobs.summary import JobView


def without_series(progress: dict[str, Any]) -> dict[str, Any]:
    best = progress["best"]
    return progress | {"best": best | {"series": None}} if best and best.get("series") else progress


def brief_view(job: JobView) -> dict[str, Any]:
    spec = orjson.loads(job.spec_json) | {"initial": []}
    for metric in spec.get("metrics") or ():
        metric |= {name: [] for name in ("match", "sigma", "at") if isinstance(metric.get(name), list)}
    return without_series(job.view()) | {"spec": spec}
