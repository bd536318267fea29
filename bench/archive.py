"""The store's memory for 2,000 ended jobs of 300 evaluations, before and after they are archived.

python -m bench.archive [--jobs 2000]

One job of each kind is really run. The others are copies of it in the store, each with an id and a name of its own.
"""

import argparse
import contextlib
import tempfile
import time
from pathlib import Path

import orjson

from swarmeda.config.settings import Settings
from swarmeda.store import Store, index, keys
from swarmeda.store.backup.copying import copy_keys
from swarmeda.store.connection import new_id
from tests.rig import Api, Rig, benchmark, external

_FIELDS = {"name": "pump study", "labels": {"team": "cells"}}


def one_by_one(api: Api) -> str:
    return api.drive(api.create(external(300, bounds=[[-5, 5]] * 5, **_FIELDS)), count=1)["id"]


def in_one_slice(api: Api) -> str:
    return api.wait(api.create(benchmark(300, trace="evaluations", **_FIELDS)))["id"]


def measure(rig: Rig, source: Store, job: str, count: int) -> str:
    server, folder = rig.store("appendonly no", "lazyfree-lazy-user-del no"), rig.path("archive")
    commands = list(copy_keys(source.redis, keys.lasting_of_job(job)))
    record = orjson.loads(source.redis.hget(keys.job(job), "record"))

    def memory() -> int:
        time.sleep(1)  # large keys are freed in the background
        state = server.redis.info("memory")
        return state["used_memory"] - state["mem_clients_normal"]

    with contextlib.closing(Store(Settings(redis_url=server.url, archive=folder, archive_days=0))) as store:
        empty = memory()
        for number in range(count):
            copy, writes = new_id(time.time()), store.redis.pipeline(transaction=False)
            for name, key, *words in commands:
                writes.execute_command(name, key.replace(job.encode(), copy.encode()), *words)
            writes.hset(keys.job(copy), "record", orjson.dumps(record | {"id": copy, "name": f"pump study {number}"}))
            writes.hdel(keys.job(copy), "terms").zadd(keys.ENDED, {copy: time.time()})
            writes.zadd(keys.job_list("local"), {copy: 0}).zadd(keys.job_list("local", "finished"), {copy: 0}).execute()
        index.add_older_jobs(store.redis, "local")
        before, start = memory() - empty, time.perf_counter()
        while store.archive.archive_next():
            pass
        seconds, after = time.perf_counter() - start, memory() - empty
    sizes = [file.stat().st_size for file in folder.glob("*/*")]
    assert len(sizes) == count
    each = (f"{total / count:,.0f}" for total in (before, after, sum(sizes)))
    return f"{' | '.join(each)} | 1/{before / after:.0f} | {1000 * seconds / count:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2000)
    count = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        service = rig.up()
        source = rig.enter_context(contextlib.closing(Store(Settings(redis_url=service.store.url))))
        print("| Job | Bytes before | Bytes after | Its file | Share left | ms to archive |\n" + "| --- " * 6 + "|")
        for name, run in (("Ask/tell, one trial at a time", one_by_one), ("Benchmark", in_one_slice)):
            print(f"| {name} | {measure(rig, source, run(service.api), count)} |", flush=True)


if __name__ == "__main__":
    main()
