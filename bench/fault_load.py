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

KINDS = ("benchmark", "callback", "external")
_ALGORITHMS = ("edpso", "auto", "pseda", "pso", "cma", "pepso")
_CLIENTS = 3


@dataclass
class Entry:
    kind: str
    spec: dict[str, Any]
    job: str
    told: dict[int, float] = field(default_factory=dict)  # results that were acknowledged
    accepted: Counter[int] = field(default_factory=Counter)  # how often each was acknowledged as new


class Load:
    def __init__(self, apis: list[Api], callback: CallbackServer, seed: int) -> None:
        self.apis, self.callback, self.seed = apis, callback, seed
        self.ledger: list[Entry] = []
        self.enough = threading.Event()  # start no more jobs
        self.give_up = threading.Event()

    def run(self, kind: str) -> None:
        for number in itertools.count():
            spec = self._spec(kind, number)
            entry = Entry(kind, spec, self._call("POST", "/v1/jobs", spec)["id"])
            self.ledger.append(entry)
            if kind == "external":
                with ThreadPoolExecutor() as threads:
                    list(threads.map(self._ask_and_tell, [entry] * _CLIENTS))
            while self._call("GET", f"/v1/jobs/{entry.job}?wait=1")["status"] not in ENDED:
                pass
            if self.enough.is_set():
                return

    def _spec(self, kind: str, number: int) -> dict[str, Any]:
        name = _ALGORITHMS[number % len(_ALGORITHMS)]
        fields = {"algorithm": name, "seed": self.seed * 1000 + number}
        if kind == "benchmark":
            return benchmark(15_000 if name in ("auto", "cma") else 200_000, **fields)
        if kind == "callback":
            return self.callback.spec(240, {"concurrency": 4, "batch_size": 2}, **fields)
        return external(120, **fields)

    def _ask_and_tell(self, entry: Entry) -> None:
        path = f"/v1/jobs/{entry.job}"
        while (answer := self._call("POST", f"{path}/ask", {"lease_seconds": 30, "wait": 1}))["status"] == "running":
            for trial in answer["trials"]:
                result = {"id": trial["id"], "value": sphere(trial["x"])}
                for _ in range(2 if trial["id"] % 5 == 0 else 1):  # some are told twice on purpose
                    entry.accepted[trial["id"]] += self._call("POST", f"{path}/tell", {"results": [result]})["accepted"]
                    entry.told[trial["id"]] = result["value"]

    def _call(self, method: str, path: str, body: Any = None) -> Any:
        """As a careful client does it: repeat under one idempotency key, on any API process, until it is answered."""
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        while not self.give_up.is_set():
            try:
                response = random.choice(self.apis).request(method, path, json=body, headers=headers, timeout=2)
                if response.status_code != 503:
                    return response.raise_for_status().json()
            except httpx.TransportError:
                pass
            time.sleep(0.05)
        raise TimeoutError(f"{method} {path} was still unanswered or unfinished at the end")
