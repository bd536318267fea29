"""Kills and pauses every kind of process under load, and then checks that it made no difference.

python -m bench.faults [--faults 100] [--seed 1] [--without-fencing]
"""

import argparse
import contextlib
import os
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from bench.fault_load import KINDS, Entry, Load
from tests.rig import Api, CallbackServer, Process, Rig

RECOVERY_SECONDS = 2  # short, so that many claims lapse, some of them under a worker that is only paused
TARGETS = ("work horse", "benchmark worker", "callback worker", "worker command", "API", "store")

_NO_FENCE = """
from swarmeda.store.commit import Commit
require = Commit.require
Commit.require = lambda self, allowed, *command: None if "stamp" in command else require(self, allowed, *command)
"""


@dataclass
class Report:
    faults: Counter[str] = field(default_factory=Counter)
    jobs: Counter[str] = field(default_factory=Counter)
    acknowledged: int = 0
    lost: int = 0
    counted_twice: int = 0
    stuck: int = 0
    different: int = 0
    client_errors: list[str] = field(default_factory=list)

    @property
    def clean(self) -> bool:
        return not (self.lost or self.counted_twice or self.stuck or self.different or self.client_errors)


class Saboteur:
    def __init__(self, store: Process, apis: list[Process], workers: list[Process], seed: int) -> None:
        self.commands = {"store": [store], "API": apis, "worker command": workers}
        self.rng = random.Random(seed)
        self.wakers: list[threading.Timer] = []

    def strike(self, count: int, report: Report) -> None:
        plan: list[tuple[str, str]] = []
        while report.faults.total() < count:
            plan = plan or self.rng.sample([(t, a) for t in TARGETS for a in ("kill", "pause")], 2 * len(TARGETS))
            target, action = plan.pop()
            time.sleep(self.rng.uniform(0.5, 1.5))
            with contextlib.suppress(psutil.NoSuchProcess, LookupError):
                self._strike(target, action)
                report.faults[f"{action} {target}"] += 1
        for waker in self.wakers:
            waker.join()

    def _strike(self, target: str, action: str) -> None:
        if target in self.commands:
            command = self.rng.choice(self.commands[target])
            if action == "kill":
                command.kill()
                command.start()
                return
            victims = [psutil.Process(command.popen.pid), *command.descendants()]
        else:
            victims = [self._find(target)]
            if action == "kill":
                victims[0].kill()
                return
        self.wakers.append(threading.Timer(self.rng.uniform(0.5, 2 * RECOVERY_SECONDS), _wake, [victims]))
        self.wakers[-1].start()
        for victim in victims:
            victim.suspend()

    def _find(self, target: str) -> psutil.Process:
        name = "callbacks" if target == "callback worker" else "benchmarks"
        for _ in range(150):  # a horse lives only while there is work
            found = [p for command in self.commands["worker command"] for p in command.descendants(name, False)]
            if target == "work horse":
                found = [horse for parent in found for horse in parent.children()]
            if found:
                return self.rng.choice(found)
            time.sleep(0.02)
        raise LookupError(target)


def _wake(victims: list[psutil.Process]) -> None:
    for victim in victims:
        with contextlib.suppress(psutil.NoSuchProcess):
            victim.resume()


def run(rig: Rig, faults: int, seed: int) -> Report:
    report, store = Report(), rig.store()
    workers = [rig.worker(store, recovery_seconds=RECOVERY_SECONDS) for _ in range(2)]
    services = [rig.serve(store).wait_for() for _ in range(2)]
    callback = rig.enter_context(CallbackServer(lambda request: time.sleep(0.03) or request.values()))
    load = Load([service.api for service in services], callback, seed)
    with ThreadPoolExecutor() as threads:
        running = [threads.submit(load.run, kind) for kind in KINDS]
        try:
            Saboteur(store, [service.process for service in services], workers, seed).strike(faults, report)
            load.enough.set()
            wait(running, timeout=90)
        finally:
            load.give_up.set()
    report.client_errors = [repr(each.exception()) for each in running if each.exception()]
    calm = CallbackServer()
    with calm:
        for entry in load.ledger:
            _audit(services[0].wait_for().api, entry, calm, report)
    return report


def _audit(api: Api, entry: Entry, calm: CallbackServer, report: Report) -> None:
    job, history = api.job(entry.job), api.history(entry.job)
    report.jobs[entry.kind] += 1
    report.stuck += job["status"] != "finished"
    stored = {row["id"]: row["value"] for row in history["evaluations"]}
    report.acknowledged += len(entry.told)
    report.lost += sum(stored.get(trial) != value for trial, value in entry.told.items())
    report.counted_twice += len(history["evaluations"]) - len(stored) + sum(n > 1 for n in entry.accepted.values())

    spec = entry.spec | ({"objective": entry.spec["objective"] | {"url": calm.url}} if entry.kind == "callback" else {})
    twin = api.create(spec)
    undisturbed = api.drive(twin) if entry.kind == "external" else api.wait(twin)
    report.different += (history, job["evaluations"]) != (api.history(twin), undisturbed["evaluations"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--without-fencing", action="store_true", help="to show that the run can fail")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        if arguments.without_fencing:  # the product has no such switch, so patch each process as it starts
            (rig.folder / "sitecustomize.py").write_text(_NO_FENCE)
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, (folder, os.environ.get("PYTHONPATH"))))
        report = run(rig, arguments.faults, arguments.seed)
    print(f"{report.faults.total()} faults: {dict(sorted(report.faults.items()))}")
    print(f"{report.jobs.total()} jobs: {dict(report.jobs)}, with {report.acknowledged} results acknowledged by tell")
    print(f"lost {report.lost}, counted twice {report.counted_twice}, stuck {report.stuck}")
    print(f"traces unlike the undisturbed run: {report.different}", *report.client_errors, sep="\n")
    sys.exit(not report.clean)


if __name__ == "__main__":
    main()
