"""What a filtered page of jobs costs with 20,000 jobs, as a multiple of its cost with 200.

python -m bench.finding [--jobs 20000]

Both servers run at once and are asked in turn. A filter gives the same number of jobs on both.
"""

import argparse
import contextlib
import statistics
import tempfile
import time
from pathlib import Path

from swarmeda.config.settings import Settings
from swarmeda.spec.job import JobSpec
from swarmeda.store import Store
from swarmeda.store.commit import Commit
from swarmeda.store.job import StoredJob
from tests.rig import Api, Rig, benchmark

_FEW, _LIMIT, _ROUNDS = 200, 20, 100
FILTERS = {
    "none": {},
    "a label that a quarter have": {"label": "team=t1"},
    "a label that only the oldest have": {"label": "project=first"},
    "two labels and a status": {"label": ["team=t1", "site=s1"], "status": "queued"},
    "a word that all have": {"q": "study"},
    "a common and a rare word": {"q": "study turbine"},
    "the beginning of a rare word": {"q": "turb"},
    "a word that none has": {"q": "study missing"},
    "two common labels that never meet": {"label": ["team=t1", "half=even"]},
}


def filled(rig: Rig, count: int) -> Api:
    server, base = rig.store("appendonly no"), JobSpec.model_validate(benchmark())
    with contextlib.closing(Store(Settings(redis_url=server.url))) as store:
        for start in range(0, count, 100):
            commit = Commit()
            for number in range(start, start + 100):
                labels = {"team": f"t{number % 4}", "site": f"s{number % 3}", "half": ("even", "odd")[number % 2]}
                fields = {"name": f"study {number}", "labels": labels}
                if number < _LIMIT:
                    fields |= {"notes": "of the turbine", "labels": labels | {"project": "first"}}
                job = StoredJob.new(store.redis, base.model_copy(update=fields), "local", time.time())
                store.writer.stage(job, commit)
            commit.apply(store.redis)
    return rig.serve(server).api


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=20_000)
    many = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        apis = [filled(rig, count) for count in (_FEW, many)]
        print(f"| Filter | Jobs on the page | ms with {_FEW} | ms with {many:,} | Ratio |\n" + "| --- " * 5 + "|")
        for name, query in FILTERS.items():
            query = query | {
                "limit": min(_LIMIT, len(apis[0].call("GET", "/v1/jobs", params=query)["items"])) or _LIMIT
            }
            [size] = {len(api.call("GET", "/v1/jobs", params=query)["items"]) for api in apis}
            times = [
                [api.get("/v1/jobs", params=query).elapsed.total_seconds() for api in apis] for _ in range(_ROUNDS)
            ]
            few, more = (1000 * statistics.median(each) for each in zip(*times, strict=True))
            print(f"| {name} | {size} | {few:.2f} | {more:.2f} | {more / few:.2f} |", flush=True)


if __name__ == "__main__":
    main()
