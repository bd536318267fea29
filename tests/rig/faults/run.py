"""Runs the load and the faults, and compares each job with an undisturbed twin."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from tests.rig import Api, CallbackServer, Rig
from tests.rig.faults.load import KINDS, Entry, Load, answer_callback
from tests.rig.faults.saboteur import RECOVERY_SECONDS, OnSmallDisk, Replicated, Saboteur
from tests.rig.faults.traps import Traps

_EVALUATION_SECONDS = 0.1


@dataclass
class Report:
    faults: Counter[str] = field(default_factory=Counter)
    jobs: Counter[str] = field(default_factory=Counter)
    shapes: Counter[str] = field(default_factory=Counter)
    acknowledged: int = 0
    corrections: int = 0
    lost: int = 0
    counted_twice: int = 0
    stuck: list[str] = field(default_factory=list)
    different: list[str] = field(default_factory=list)
    client_errors: list[str] = field(default_factory=list)

    @property
    def clean(self) -> bool:
        return not (self.lost or self.counted_twice or self.stuck or self.different or self.client_errors)

    def __str__(self) -> str:
        lines = (
            f"{self.faults.total()} faults: {dict(sorted(self.faults.items()))}",
            f"{self.jobs.total()} jobs: {dict(self.jobs)}, {dict(self.shapes)}",
            f"acknowledged to clients: {self.acknowledged} results and {self.corrections} corrections",
            f"lost {self.lost}, counted twice {self.counted_twice}, stuck {len(self.stuck)}, "
            f"unlike the undisturbed run {len(self.different)}",
        )
        return "\n".join((*lines, *self.stuck, *self.different, *self.client_errors))


def run(rig: Rig, store: Replicated | OnSmallDisk, faults: int, seed: int, only: str = "", patch: str = "") -> Report:
    """`only` selects faults by a part of their name. `patch` is code that each server runs as it starts."""
    report, traps = Report(), Traps(rig, patch)
    settings = {"replicas": store.replicas, "recovery_seconds": RECOVERY_SECONDS}
    settings |= {"archive": store.archive, "archive_days": 0}  # every job is archived as soon as it ends
    with traps.installed():
        workers = [rig.worker(store, **settings) for _ in range(2)]
        services = [rig.serve(store, **settings).wait_for() for _ in range(2)]
    slow = CallbackServer(lambda request: time.sleep(_EVALUATION_SECONDS) or answer_callback(request))
    load = Load([service.api for service in services], rig.enter_context(slow), seed, _EVALUATION_SECONDS)
    saboteur = Saboteur([service.process for service in services], workers, load, traps, seed)
    with ThreadPoolExecutor() as threads:
        running = [threads.submit(load.run, kind) for kind in KINDS]
        for each in running:  # one that ends early has met an error, and the run has failed
            each.add_done_callback(lambda _: load.enough.set())
        try:
            report.faults = saboteur.strike(faults, store.faults(saboteur), only)
            load.enough.set()
            wait(running, timeout=300)
        finally:
            load.give_up.set()
    report.client_errors = [repr(each.exception()) for each in running if each.exception()]

    api = services[0].wait_for().api
    calm = Load([api], rig.enter_context(CallbackServer(answer_callback)), seed, pause=0)
    report.counted_twice += max(0, _count_jobs(api) - len(load.ledger))
    with ThreadPoolExecutor(4) as threads:
        twins = list(threads.map(lambda entry: _run_again(entry, calm), load.ledger))
    for entry, twin in zip(load.ledger, twins, strict=True):
        _audit(api, entry, twin, report)
    return report


def _count_jobs(api: Api) -> int:
    count, query = 0, {}
    while query.get("cursor", True):
        page = api.call("GET", "/v1/jobs", params=query)
        count, query = count + len(page["items"]), {"cursor": page["next_cursor"]}
    return count


def _run_again(entry: Entry, calm: Load) -> Entry:
    address = {"url": calm.callback.url} if entry.kind == "callback" else {}
    twin = calm.create(entry.kind, entry.shape, entry.spec | {"objective": entry.spec["objective"] | address})
    calm.finish(twin)
    return twin


def _audit(api: Api, entry: Entry, twin: Entry, report: Report) -> None:
    report.jobs[entry.kind] += 1
    report.shapes[entry.shape] += 1
    report.acknowledged += len(entry.told)
    report.corrections += entry.corrections.total()
    if api.get(f"/v1/jobs/{entry.job}").status_code == 404:
        report.lost += max(len(entry.told), 1)
        return
    if (front := api.get(f"/v1/jobs/{entry.job}/front")).is_error:  # it needs the checkpoint
        report.stuck.append(f"damaged ({front.json()['detail']}): {entry.spec}")
        return
    job, outcome = api.job(entry.job), _outcome(api, entry.job)
    if job["status"] != "finished":
        report.stuck.append(f"{job['status']} ({job['error']}): {entry.spec}")
    rows = {row["id"]: row for row in outcome["evaluations"]}
    report.lost += sum(rows.get(trial, {}).get("metrics") != metrics for trial, metrics in entry.told.items())
    report.counted_twice += len(outcome["evaluations"]) - len(rows) + sum(n > 1 for n in entry.accepted.values())
    report.counted_twice += sum(len(row["before"]) > entry.corrections[trial] for trial, row in rows.items())
    if parts := [name for name, part in _outcome(api, twin.job).items() if part != outcome[name]]:
        report.different.append(f"in {', '.join(parts)}, {entry.kind}: {entry.spec}")


def _outcome(api: Api, job: str) -> dict:
    """All that two runs must have in common, which is everything but times."""
    history, shown = api.history(job), api.job(job)
    for row in history["evaluations"]:
        row["before"] = [earlier | {"corrected_at": None} for earlier in row.get("before") or ()]
    front = api.call("GET", f"/v1/jobs/{job}/front")
    return history | {"count": shown["evaluations"], "front": [row["id"] for row in front["items"]]}
