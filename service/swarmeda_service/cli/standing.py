"""A job's state, in words. Scripts find the same in the job's JSON."""

import shlex
from typing import Any

from swarmeda.client.protocol import Document
from swarmeda.spec.answers import ENDED
from swarmeda_service.cli.common import as_cell, say
from swarmeda_service.cli.learning import say_learned

_MAX_LISTED = 8


def say_standing(job: Document) -> None:
    if best := job["best"]:
        metrics = job["spec"].get("metrics") or ()
        is_front = sum(bool(each["direction"]) for each in metrics) + any(each.get("match") for each in metrics) > 1
        title = "the nearest to feasible" if not best["feasible"] else "a balanced point" if is_front else "the best"
        trial = "" if best["evaluation"] is None else f" (trial {best['evaluation']})"
        say(f"{title}{trial}: {_listed(best.get('metrics') or {}) or as_cell(best['value'])} at {_listed(best['x'])}")
        if is_front and best["feasible"]:
            say(f"`swarmeda front {job['id']}` lists the other trade-offs")
        if (advised := job.get("recommended")) and (advised["x"] != best["x"] or advised["uncertainty"]):
            error = f" ± {advised['uncertainty']:.2g}" if advised["uncertainty"] else ""
            expected = f"{as_cell(advised['value'])}{error}"
            expected += f" ({_listed(advised['metrics'])})" if advised.get("metrics") else ""
            say(f"recommended, since the best may be luck: {expected} at {_listed(advised['x'])}")
    for limit in (job.get("unmet") or ())[:_MAX_LISTED]:
        met = f"{limit['met_share']:.0%} of results meet it, and the closest is {as_cell(limit['closest'])}"
        say(f"{limit['name']} is in the way: {met}")
    say_learned(job)
    say_advice(job)


def say_advice(job: Document) -> None:
    for advice in (job.get("advice") or ())[:_MAX_LISTED]:
        say(advice["text"])
        if advice["kind"] == "bound":
            bound = shlex.quote(f"{advice['parameter']}={advice['proposed']}")
            then = ", and then `swarmeda resume`" * (job["status"] in ENDED)
            say(f"to do so, use `swarmeda update {job['id']} --{advice['side']} {bound}`{then}")


def say_health(job: Document) -> None:
    if health := job.get("callback"):
        say(f"the callback is failing (tries in a row: {health['failures']:,}): {health['last_error']}")
        say(f"if its address is wrong, use `swarmeda update {job['id']} --callback-url URL`")


def _listed(items: dict[str, Any] | list[Any]) -> str:
    texts = (
        [f"{name}={as_cell(item)}" for name, item in items.items()]
        if isinstance(items, dict)
        else list(map(as_cell, items))
    )
    return ", ".join(texts[:_MAX_LISTED]) + ", …" * (len(texts) > _MAX_LISTED)
