"""The API process's CPU time for one trial of an ask/tell job, beside that of the latest release.

python -m bench.light_trial
"""

import statistics
import tempfile
from pathlib import Path

import psutil

from tests.formats.release import COMMITS, Release
from tests.rig import Rig, Service, external, free_port

TRIALS, ROUNDS = 1000, 7


def cpu_seconds(service: Service) -> float:
    processes = [psutil.Process(service.process.popen.pid), *service.process.descendants()]
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def milliseconds_per_trial(service: Service, algorithm: str) -> float:
    api = service.api
    job = api.create(external(100_000, bounds=[[-5, 5]] * 10, algorithm=algorithm))
    trials, start = api.ask(job), cpu_seconds(service)
    for _ in range(TRIALS):
        trials = api.tell(job, trials, ask={})["trials"]
    return 1000 * (cpu_seconds(service) - start) / TRIALS


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        (source := rig.path("source")).mkdir()
        store, url = rig.store(), f"http://127.0.0.1:{(port := free_port())}"
        process = Release(source, max(COMMITS)).start(rig, "serve", "--port", port, "--redis", store.url)
        services = [Service(process, url, rig.api(url), store).wait_for("/healthz"), rig.serve(rig.store())]
        for algorithm in ("edpso", "auto"):
            rounds = [[milliseconds_per_trial(service, algorithm) for service in services] for _ in range(ROUNDS + 1)]
            released, today = map(statistics.median, zip(*rounds[1:], strict=True))  # the first round also imports
            print(f"{algorithm}: {today:.2f} ms a trial, {today / released:.2f} × the release's {released:.2f} ms")


if __name__ == "__main__":
    main()
