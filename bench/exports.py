"""The time of a CSV export beside NDJSON's, for rows of 30 floats.

python -m bench.exports
"""

import tempfile
import time
from pathlib import Path

from tests.rig import Rig, benchmark

ROWS, DIMENSIONS, REPEATS = 100_000, 30, 5


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        api = rig.up(data=rig.path("data")).api
        objective = {"type": "benchmark", "name": "rastrigin", "dimensions": DIMENSIONS}
        job = api.create(benchmark(ROWS, objective=objective, algorithm="pso", trace="evaluations"))
        api.wait(job)

        def export(form: str) -> float:
            start = time.perf_counter()
            with api.stream("GET", f"/v1/jobs/{job}/evaluations", params={"format": form}) as response:
                lines = sum(chunk.count(b"\n") for chunk in response.iter_bytes())
            assert lines == ROWS + (form == "csv")
            return time.perf_counter() - start

        csv, ndjson = map(min, zip(*((export("csv"), export("ndjson")) for _ in range(REPEATS)), strict=True))
        print(
            f"{ROWS:,} rows of {DIMENSIONS} floats, the least of {REPEATS} runs: CSV {csv:.2f} s, NDJSON {ndjson:.2f} s"
        )
        print(f"CSV takes {csv / ndjson:.2f} × NDJSON's time")


if __name__ == "__main__":
    main()
