"""What large sheets, corrections and populations cost the API, and whether they get through beside a busy client.

python -m bench.large_changes [tables] [long_job] [population]
"""

import argparse
import io
import tempfile
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import openpyxl
import psutil

from bench.job_cost import timed
from bench.light_trial import cpu_seconds
from bench.memory import peak_megabytes
from tests.rig import Api, Rig, Service, external

ROWS, COLUMNS = 9990, 100
LONG_JOB = 80_000


def as_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    return "\n".join(",".join(map(str, row)) for row in (header, *rows)).encode()


def floats(count: int) -> dict[str, dict[str, object]]:
    return {f"p{index:03}": {"type": "float", "low": 0, "high": 1} for index in range(count)}


def cpu_time(service: Service, action: Callable[[], object]) -> float:
    start = cpu_seconds(service)
    action()
    return cpu_seconds(service) - start


def upload(api: Api, job: str, sheet: bytes) -> None:
    api.call("POST", f"/v1/jobs/{job}/sheet", content=sheet, params={"clashes": "replace"})


def tables(rig: Rig) -> None:
    service, space = rig.serve(rig.store(), max_body_bytes=2**26), floats(COLUMNS - 1)
    api, table = service.api, np.random.default_rng(1).random((ROWS, COLUMNS)).round(6).tolist()
    first, second = (api.create(external(100, space=space)) for _ in range(2))
    upload(api, api.create(external(100, space=space)), as_csv([*space, "value"], table[:200]))  # starts the pool
    trials = [{"x": dict(zip(space, row, strict=False)), "value": row[-1]} for row in table]
    as_json = cpu_time(service, lambda: api.act(first, "trials", trials=trials))
    as_sheet = cpu_time(service, lambda: upload(api, second, as_csv([*space, "value"], table)))
    print(f"{ROWS:,} rows of {COLUMNS} columns: {as_sheet:.1f} s as CSV, {as_sheet / as_json:.1f} × JSON's CPU time")

    narrow = api.create(external(100, space=floats(2)))
    api.act(narrow, "trials", trials=[{"x": {"p000": a, "p001": b}, "value": c} for a, b, c, *_ in table])
    header, *rows = (line.split(",") for line in api.get(f"/v1/jobs/{narrow}/evaluations?format=csv").text.splitlines())
    for row in rows:
        row[header.index("value")] = "2.5"
    corrections = cpu_time(service, lambda: upload(api, narrow, as_csv(header, rows)))
    assert api.job(narrow)["best"]["value"] == 2.5
    print(f"{ROWS:,} corrections of 2 parameters' results: {corrections:.1f} s, {corrections / as_json:.1f} × that")

    book, job = openpyxl.Workbook(write_only=True), api.create(external(100, space=floats(2)))
    sheet = book.create_sheet()
    for row in (["p000", "p001", "value"], *([0.5, 0.5, number] for number in range(150_000))):
        sheet.append(row)
    book.save(file := io.BytesIO())
    refusal = api.post(f"/v1/jobs/{job}/sheet", content=file.getvalue())
    print(f"an XLSX file of 150,000 rows: {refusal.status_code} after {refusal.elapsed.total_seconds():.1f} s")


def long_job(rig: Rig) -> None:
    store, space, rng = rig.store(), floats(2), np.random.default_rng(1)
    ours, theirs = rig.serve(store).api, rig.serve(store).api
    job = ours.create(external(10 * LONG_JOB, space=space, algorithm={"name": "pso", "population": 10_000}))
    for _ in range(LONG_JOB // 10_000):
        ours.tell(job, ours.ask(job, 10_000), lambda x: x["p000"])

    def add_rows(count: int) -> None:
        upload(ours, job, as_csv([*space, "value"], rng.random((count, 3)).tolist()))

    def keep_telling(done: threading.Event) -> None:
        while not done.wait(0.5):
            theirs.tell(job, theirs.ask(job), lambda x: x["p000"])

    changes: dict[str, Callable[[], object]] = {
        "a sheet of one row": lambda: add_rows(1),
        "a correction": lambda: ours.call("PATCH", f"/v1/jobs/{job}/evaluations/5", json={"value": rng.random()}),
        "a change of a bound": lambda: ours.call(
            "PATCH", f"/v1/jobs/{job}", json={"space": {"p001": {"high": 1 + rng.random()}}}
        ),
        "a sheet of 10,000 rows": lambda: add_rows(10_000),
    }
    for name, change in changes.items():
        alone = timed(change)
        (client := threading.Thread(target=keep_telling, args=(done := threading.Event(),))).start()
        done.wait(2)
        try:
            beside = timed(change)
        finally:
            done.set()
            client.join()
        print(f"{name} in a job of {LONG_JOB:,}: {alone:.2f} s alone, {beside:.2f} s beside another process's client")


def population(rig: Rig) -> None:
    service, particles, dimensions = rig.serve(rig.store()), 100, 10_000  # the most that the limits allow
    api, process = service.api, psutil.Process(service.process.popen.pid)
    spec = external(1000, bounds=[[-5, 5]] * dimensions, algorithm={"name": "pso", "population": particles})

    def run_a_generation() -> None:
        job = api.create(spec)
        for _ in range(particles // 10 + 1):
            api.tell(job, api.ask(job, 10))

    before, points = process.memory_info().rss / 1e6, 8e-6 * particles * dimensions
    grown = peak_megabytes(lambda: [process], run_a_generation) - before
    print(f"{points:.0f} MB of points: the API's peak grows by {grown:.0f} MB, {grown / points:.1f} times that")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tables, long_job, population)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    for name in parser.parse_args().parts or parts:
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
            parts[name](rig)
