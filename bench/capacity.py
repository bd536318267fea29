"""Large exports, many streams and many stored jobs, each beside the small case.

python -m bench.capacity
"""

import contextlib
import socket
import statistics
import tempfile
import time
from pathlib import Path

import psutil

from bench.memory import peak_megabytes
from swarmeda.config.settings import Settings
from swarmeda.spec.job import JobSpec
from swarmeda.store import Store
from swarmeda.store.commit import Commit
from swarmeda.store.connection import clock
from swarmeda.store.job import StoredJob
from tests.rig import Api, Process, Rig, Service, benchmark, external, until

EVALUATIONS, STREAMS, MANY_JOBS = 1_000_000, 500, 100_000


def milliseconds(api: Api, path: str) -> float:
    times = []
    for _ in range(300):
        start = time.perf_counter()
        api.get(path).raise_for_status()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def export(service: Service) -> None:
    api, server = service.api, [psutil.Process(service.process.popen.pid)]
    objective = {"type": "benchmark", "name": "rastrigin", "dimensions": 30}
    job = api.wait(api.create(benchmark(EVALUATIONS, objective=objective, algorithm="pso", trace="evaluations")))["id"]
    before = server[0].memory_info().rss / 1e6

    def download(kind: str) -> None:
        with api.stream("GET", f"/v1/jobs/{job}/evaluations?format={kind}") as response:
            assert sum(chunk.count(b"\n") for chunk in response.iter_raw()) == EVALUATIONS + (kind == "csv")

    for kind in ("ndjson", "csv"):
        start, peak = time.perf_counter(), peak_megabytes(lambda: server, lambda kind=kind: download(kind))
        print(f"{EVALUATIONS:,} evaluations as {kind}: +{peak - before:.0f} MB, {time.perf_counter() - start:.0f} s")
    api.delete(f"/v1/jobs/{job}")


def streams(service: Service) -> None:
    api = service.api
    job, url = api.create(benchmark(100_000_000)), api.base_url
    alone = milliseconds(api, f"/v1/jobs/{job}")
    with contextlib.ExitStack() as stack:
        for _ in range(STREAMS):
            stream = stack.enter_context(socket.create_connection((url.host, url.port)))
            stream.sendall(f"GET /v1/jobs/{job}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            assert stream.recv(4096).startswith(b"HTTP/1.1 200")
        print(
            f"reading a job: {alone:.1f} ms, and {milliseconds(api, f'/v1/jobs/{job}'):.1f} ms with {STREAMS} streams"
        )
    api.delete(f"/v1/jobs/{job}")


def fill(url: str, count: int) -> None:
    """Straight into the store, which is quicker than a request each. Half stay open."""
    spec = JobSpec.model_validate(external())
    with contextlib.closing(Store(Settings(redis_url=url))) as store:
        for _ in range(count // 100):
            commit, now = Commit(), clock(store.redis)
            for place in range(100):
                job = StoredJob.new(store.redis, spec, "local", now, place=place)
                if place % 2:
                    job.cancel()
                store.writer.stage(job, commit)
            assert commit.apply(store.redis)


def recovery_seconds(api: Api, worker: Process) -> float:
    job = api.create(benchmark(100_000_000))
    until(lambda: api.job(job)["evaluations"])
    time.sleep(0.5)  # into the next slice
    for process in worker.descendants("benchmarks"):
        process.kill()
    start, before = time.perf_counter(), api.job(job)["evaluations"]
    until(lambda: api.job(job)["evaluations"] > before)
    seconds = time.perf_counter() - start
    api.delete(f"/v1/jobs/{job}")
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        store = rig.store()
        worker, service = rig.worker(store), rig.serve(store, max_open_jobs=MANY_JOBS).wait_for()
        export(service)
        streams(service)
        for added, total in ((100, 100), (MANY_JOBS - 100, MANY_JOBS)):
            fill(store.url, added)
            times = [milliseconds(service.api, f"/v1/jobs?limit=50&status={status}") for status in ("", "cancelled")]
            print(
                f"{total:,} jobs: a page takes {times[0]:.1f} ms, or {times[1]:.1f} ms by status; "
                f"a killed worker's job has new results after {recovery_seconds(service.api, worker):.1f} s; "
                f"the store uses {store.redis.info('memory')['used_memory'] / 1e6:.0f} MB"
            )


if __name__ == "__main__":
    main()
