"""The load of the fault run: jobs of each kind, one after another, and a ledger of all that was acknowledged."""

import itertools
import random
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import httpx

from swarmeda.spec.answers import ENDED
from tests.rig import Api, CallbackServer, benchmark, external, sphere

KINDS = ("benchmark", "callback", "external", "corrected", "resumed")

_CLIENTS = 3
_ARCHIVE_SECONDS = 1.5  # in which a worker archives an ended job
_METRICS = {
    "plain": [{"name": "size", "direction": "minimize"}],
    "constraints": [
        {"name": "size", "direction": "minimize"},
        {"name": "distance", "max": 4},
        {"name": "gap", "equals": 0.5, "tolerance": 0.01},
    ],
    "objectives": [{"name": "size", "direction": "minimize"}, {"name": "distance", "direction": "minimize"}],
}
_CASES = (
    ("auto", "constraints"),
    ("edpso", "plain"),
    ("auto", "objectives"),
    ("pseda", "constraints"),
    ("auto", "plain"),
    ("pareto_swarm", "objectives"),
    ("cma", "constraints"),
    ("pso", "plain"),
    ("pepso", "plain"),
)
_BENCHMARKS = {"constraints": "welded_beam", "objectives": "zdt1"}


def measure(x: list[float]) -> dict[str, float]:
    return {"size": sphere(x), "distance": sphere([each - 2 for each in x]), "gap": x[0] - x[1]}


def answer_callback(request: Any) -> dict[str, Any]:
    return {"results": [{"id": trial["id"], "metrics": measure(trial["x"])} for trial in request.json["trials"]]}


@dataclass
class Entry:
    kind: str
    shape: str
    spec: dict[str, Any]
    job: str
    told: dict[int, dict[str, float]] = field(default_factory=dict)  # each trial's metrics, as last acknowledged
    accepted: Counter[int] = field(default_factory=Counter)  # how often each was acknowledged as new
    corrections: Counter[int] = field(default_factory=Counter)


class Load:
    def __init__(self, apis: list[Api], callback: CallbackServer, seed: int, pause: float) -> None:
        """`pause` is the time of one evaluation."""
        self.apis, self.callback, self.seed, self.pause = apis, callback, seed, pause
        self.ledger: list[Entry] = []
        self.refusals: Counter[int] = Counter()  # by status
        self.enough = threading.Event()  # start no more jobs
        self.give_up = threading.Event()

    @property
    def acknowledged(self) -> int:
        return sum(len(entry.told) for entry in self.ledger)

    def run(self, kind: str) -> None:
        for number in itertools.count():
            name, shape = _CASES[(self.seed + KINDS.index(kind) + number) % len(_CASES)]
            self.ledger.append(entry := self.create(kind, *self._spec(kind, name, shape, self.seed * 1000 + number)))
            self.finish(entry)
            if self.enough.wait(self.pause):
                return

    def create(self, kind: str, shape: str, spec: dict[str, Any]) -> Entry:
        return Entry(kind, shape, spec, self._call("POST", "/v1/jobs", spec)["id"])

    def finish(self, entry: Entry) -> None:
        if entry.kind == "external":
            with ThreadPoolExecutor() as threads:
                list(threads.map(self._ask_and_tell, [entry] * _CLIENTS))
        elif entry.kind in ("corrected", "resumed"):  # one client, since the points depend on when a change comes
            self._ask_and_tell(entry)
        while self._call("GET", f"/v1/jobs/{entry.job}?wait=1")["status"] not in ENDED:
            pass

    def _spec(self, kind: str, name: str, shape: str, seed: int) -> tuple[str, dict[str, Any]]:
        fields = {"algorithm": name, "seed": seed}
        if kind == "benchmark" and name in ("auto", "pareto_swarm") and shape != "plain":
            objective = {"type": "benchmark", "name": _BENCHMARKS[shape]}
            return "objectives", benchmark(1500, **fields) | {"objective": objective}
        if kind == "benchmark":
            return "plain", benchmark(4000 if name in ("auto", "cma") else 50_000, **fields)
        fields["metrics"] = _METRICS[shape]
        if kind == "callback":
            return shape, self.callback.spec(100, {"concurrency": 4, "batch_size": 2}, parallelism=1, **fields)
        return shape, external(120 if kind == "external" else 60, **fields)

    def _ask_and_tell(self, entry: Entry) -> None:
        path = f"/v1/jobs/{entry.job}"
        while (answer := self._call("POST", f"{path}/ask", {"lease_seconds": 600, "wait": 1}))["status"] == "running":
            for trial in answer["trials"]:
                self.enough.wait(self.pause)
                metrics, number = measure(trial["x"]), trial["id"]
                is_typo = entry.kind == "corrected" and number % 7 == 3
                self._tell(entry, number, metrics | {"size": -1.0} if is_typo else metrics)
                if is_typo:
                    self._call("PATCH", f"{path}/evaluations/{number}", {"metrics": {"size": metrics["size"]}})
                    entry.told[number] = metrics
                    entry.corrections[number] += 1
                if entry.kind == "corrected" and number % 20 == 12:
                    known = {"x": (x := [number / 100, 1.0]), "metrics": measure(x)}
                    [added] = self._call("POST", f"{path}/trials", {"trials": [known]})["ids"]
                    entry.told[added] = known["metrics"]
                if entry.kind == "resumed" and number % 6 == 2:
                    self._end_and_resume(entry)

    def _end_and_resume(self, entry: Entry) -> None:
        """In between, the job goes to the archive. Its rows are read from there, and resuming brings it back."""
        path = f"/v1/jobs/{entry.job}"
        if self._call("POST", f"{path}/cancel")["status"] == "cancelled":
            self.enough.wait(_ARCHIVE_SECONDS if self.pause else 0)
            if missing := entry.told.keys() - {row["id"] for row in self._call("GET", f"{path}/evaluations")["items"]}:
                raise AssertionError(f"{path} lacks the evaluations {missing}")
            self._call("POST", f"{path}/resume")

    def _tell(self, entry: Entry, trial: int, metrics: dict[str, float]) -> None:
        body = {"results": [{"id": trial, "metrics": metrics}]}
        for _ in range(2 if trial % 5 == 0 else 1):  # some are told twice on purpose
            entry.accepted[trial] += self._call("POST", f"/v1/jobs/{entry.job}/tell", body)["accepted"]
            entry.told[trial] = metrics

    def _call(self, method: str, path: str, body: Any = None) -> Any:
        """As a careful client does it: repeat under one idempotency key, on any API process, until it is answered."""
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        while not self.give_up.is_set():
            try:
                response = random.choice(self.apis).request(method, path, json=body, headers=headers, timeout=3)
                if response.is_success:
                    return response.json()
                if response.status_code not in (503, 507):
                    raise RuntimeError(f"{method} {path}: {response.text}")
                self.refusals[response.status_code] += 1
            except httpx.TransportError:
                pass
            time.sleep(0.1)
        raise TimeoutError(f"{method} {path} was still unanswered or unfinished at the end")
