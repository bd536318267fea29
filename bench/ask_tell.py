"""Ask/tell over HTTP with durable writes, beside Optuna's journal file, and how busy slow clients are kept.

python -m bench.ask_tell [--trials 100000]    (about eight minutes)
python -m bench.ask_tell --client-only        (about one minute)
"""

import argparse
import http.client
import json
import random
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage

import swarmeda
from tests.rig import Api, Rig, external, sphere

DIMENSIONS = 10
BOUNDS = [[-5, 5]] * DIMENSIONS
WINDOW = 1000  # trials in one timing
REPEATS = 5
CLIENTS = 16


def optuna_rate(path: Path) -> float:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = JournalStorage(JournalFileBackend(str(path)))
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.CmaEsSampler(seed=1))
    start = time.perf_counter()
    for _ in range(WINDOW // 2):
        trial = study.ask()
        study.tell(trial, sphere([trial.suggest_float(f"x{index}", -5, 5) for index in range(DIMENSIONS)]))
    return WINDOW // 2 / (time.perf_counter() - start)


class PlainApi(Api):
    """Calls through the standard library, which shows the rate that the server allows."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._connection = http.client.HTTPConnection(self.base_url.host, self.base_url.port)

    def act(self, job: str, action: str, **body: Any) -> Any:
        self._connection.request("POST", f"/v1/jobs/{job}/{action}", json.dumps(body).encode())
        response = self._connection.getresponse()
        assert response.status == 200
        return json.load(response)


def round_trips(api: Api, count: int, skip: int = 0) -> Iterator[None]:
    """Each step is one tell that also asks, on a job that has already had `skip` trials."""
    job = api.create(external(1_000_000, bounds=BOUNDS, algorithm="edpso"))
    trials = api.ask(job, count)
    for _ in range(skip // count):
        trials = api.tell(job, trials, ask={"count": count})["trials"]
    yield
    while True:
        trials = api.tell(job, trials, ask={"count": count})["trials"]
        assert len(trials) == count
        yield


def client_trips(url: str) -> Iterator[None]:
    with swarmeda.Client(url) as client:
        job = client.create(external(1_000_000, bounds=BOUNDS, algorithm="edpso"))
        [trial] = job.ask()
        while True:
            yield
            [trial] = job.tell(trial, sphere(trial.x), ask=1).trials


def started(trips: Iterator[None]) -> Iterator[None]:
    next(trips)
    return trips


def rate(trips: Iterator[None], count: int, steps: int) -> float:
    start = time.perf_counter()
    for _ in islice(trips, steps):
        pass
    return count * steps / (time.perf_counter() - start)


def busy_share(rig: Rig, url: str, **fields: Any) -> float:
    """Time spent evaluating, over the time from the first ask to the last trial's start."""
    apis = [rig.api(url) for _ in range(CLIENTS)]
    job = apis[0].create(external(2000, bounds=BOUNDS, **fields))

    def client(number: int) -> list[tuple[float, float]]:
        api, rng, spans = apis[number], random.Random(number), []
        answer = api.act(job, "ask", wait=5)
        while answer["status"] == "running":
            if answer["trials"]:
                begin = time.perf_counter()
                time.sleep(rng.uniform(0.02, 0.2))
                spans.append((begin, time.perf_counter()))
            answer = api.tell(job, answer["trials"], ask={"wait": 5})
        return spans

    start = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as threads:
        spans = [span for each in threads.map(client, range(CLIENTS)) for span in each]
    end = max(begin for begin, _ in spans)
    return sum(min(finish, end) - begin for begin, finish in spans) / (CLIENTS * (end - start))


def compare_client(rig: Rig, url: str) -> None:
    """Also gives the client's own CPU time, which hardly depends on the machine's load."""
    optuna_rates, rates, seconds = [], [], []
    for _ in range(REPEATS):  # interleaved, so that a change in the machine's load affects both alike
        optuna_rates.append(optuna_rate(rig.path("journal")))
        trips, start = started(client_trips(url)), time.process_time()
        rates.append(rate(trips, 1, WINDOW))
        seconds.append((time.process_time() - start) / WINDOW)
    theirs, ours, cpu = map(statistics.median, (optuna_rates, rates, seconds))
    print(f"Optuna: {theirs:.0f} trials/s; swarmeda.Client: {ours:.0f} trials/s, {ours / theirs:.1f} × Optuna")
    print(f"the client's CPU time: {cpu * 1000:.2f} ms a round trip")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100_000, help="told one at a time before the late timing")
    parser.add_argument("--client-only", action="store_true", help="only compare swarmeda.Client with Optuna")
    arguments = parser.parse_args()
    late_trial = arguments.trials
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        service = rig.up(data=rig.path("data"))
        if arguments.client_only:
            compare_client(rig, service.url)
            return
        api, rates = rig.enter_context(PlainApi(service.url)), defaultdict[str, list[float]](list)
        late, forty = started(round_trips(api, 1, late_trial)), started(round_trips(api, 40))
        for _ in range(REPEATS):  # interleaved, so that a change in the machine's load affects all alike
            rates["optuna"].append(optuna_rate(rig.path("journal")))
            rates["client"].append(rate(started(client_trips(service.url)), 1, WINDOW))
            rates["early"].append(rate(started(round_trips(api, 1, WINDOW)), 1, WINDOW))
            rates["late"].append(rate(late, 1, WINDOW))
            rates["forty"].append(rate(forty, 40, WINDOW // 4))
        median = {name: statistics.median(each) for name, each in rates.items()}
        print(f"Optuna, journal file, CMA-ES sampler: {median['optuna']:.0f} trials/s")
        for name, text in (
            ("client", "swarmeda.Client, 1 trial a round trip"),
            ("early", "the same through http.client"),
            ("forty", "40 trials a round trip"),
        ):
            print(f"{text}: {median[name]:.0f} trials/s, {median[name] / median['optuna']:.1f} × Optuna")
        print(f"at trial {late_trial:,}: {median['late'] / median['early']:.2f} × the rate at trial {WINDOW:,}")
        for text, fields in (
            ("edpso, async", {"algorithm": {"name": "edpso", "update": "async"}}),
            ("auto, parallelism 16", {"algorithm": "auto", "parallelism": CLIENTS}),
            ("edpso, sync", {"algorithm": "edpso"}),
        ):
            print(f"{CLIENTS} clients at 20 to 200 ms, {text}: {busy_share(rig, service.url, **fields):.1%} busy")


if __name__ == "__main__":
    main()
