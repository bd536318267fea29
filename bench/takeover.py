"""How soon a job goes on after its worker is killed, with the default settings: `python -m bench.takeover`."""

import argparse
import contextlib
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil

from swarmeda.store import keys
from tests.rig import CallbackServer, Process, Rig, Service, benchmark, until

PROMISED_SECONDS = 5


def holder_of(service: Service, job: str, workers: list[Process]) -> tuple[Process, bytes] | None:
    """The `worker` command that has the job, and its claim, which begins with a process id."""
    claim = service.store.redis.hget(keys.job(job), "claim")
    for worker in workers:
        if any(claim.startswith(b"%d-" % each.pid) for each in worker.descendants()):
            return worker, claim
    return None


def kill_once(service: Service, job: str, workers: list[Process]) -> tuple[float, float] | None:
    """The seconds until another worker has the job, and until its next result. None if it was given back in time."""
    worker, claim = until(lambda: holder_of(service, job, workers))
    victims, start = [psutil.Process(worker.popen.pid), *worker.descendants()], time.monotonic()
    for victim in victims:
        with contextlib.suppress(psutil.NoSuchProcess):
            victim.kill()
    worker.popen.wait()
    time.sleep(0.1)  # for a commit that was on its way
    times = None
    if service.store.redis.hget(keys.job(job), "claim") == claim:
        before = service.api.job(job)["evaluations"]
        until(lambda: service.store.redis.hget(keys.job(job), "claim") != claim)
        taken = time.monotonic() - start
        until(lambda: service.api.job(job)["evaluations"] > before)
        times = taken, time.monotonic() - start
    worker.start()
    return times


def measure(service: Service, spec: dict, workers: list[Process], kills: int) -> list[tuple[float, float]]:
    job, times = service.api.create(spec), []
    while len(times) < kills:
        # Both commands must be listening: each has an RQ worker for benchmarks, one for timers and one for callbacks.
        until(lambda: sum(bool(each["name"]) for each in service.store.redis.client_list()) >= 3 * len(workers))
        time.sleep(random.random())
        if found := kill_once(service, job, workers):
            times.append(found)
    service.api.delete(f"/v1/jobs/{job}")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=10, help="for each kind of job")
    kills, slowest = parser.parse_args().kills, 0.0
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        store = rig.store()
        workers = [rig.worker(store, callback_jobs=1) for _ in range(2)]
        service = rig.serve(store).wait_for()
        callback = rig.enter_context(CallbackServer(lambda request: time.sleep(0.05) or request.values()))
        large = benchmark(10**9, algorithm={"name": "pso", "population": 1000})
        for kind, spec in (("benchmark", large), ("callback", callback.spec(10**6))):
            taken, resumed = zip(*measure(service, spec, workers, kills), strict=True)
            slowest = max(slowest, *taken)
            print(
                f"{kind:9}  taken over after {statistics.median(taken):.1f} s, at most {max(taken):.1f}   "
                f"next result after {statistics.median(resumed):.1f} s, at most {max(resumed):.1f}",
                flush=True,
            )
    sys.exit(slowest > PROMISED_SECONDS)


if __name__ == "__main__":
    main()
