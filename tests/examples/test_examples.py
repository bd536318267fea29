"""Each example runs as it is, and finds what it promises."""

import json
import os
import random
import re
import runpy
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.optimize import brentq

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def server(service, monkeypatch):
    monkeypatch.setenv("SWARMEDA_URL", service.url)


def output_of(program, name):
    return subprocess.check_output([program, EXAMPLES / name], text=True, timeout=120).splitlines()


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl(server):
    header, *rows, last = output_of("sh", "curl.sh")
    assert (header.split(",")[0], len(rows)) == ("generation", 5)
    assert json.loads(last)["best"]["x"] == pytest.approx([1, 1], abs=0.01)


@pytest.mark.skipif(not shutil.which("node"), reason="Node is not installed")
def test_callback_server(server):
    [best] = output_of("node", "callback_server.mjs")
    assert json.loads(best)["value"] <= 1e-4


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice(server, api, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    job = json.loads("".join(output_of("sh", "ngspice.sh")))
    rows = api.rows(job["id"])
    assert len(rows) == len(list(Path("runs").glob("[0-9]*"))) == job["spec"]["stop"]["evaluations"]
    for row in rows:
        folder = Path("runs", str(row["id"]))
        resistors = re.findall(r"^R[12ce] \w+ \w+ (.*)", (folder / "amplifier.cir").read_text(), re.MULTILINE)
        assert list(map(float, resistors)) == [
            row["x"][f"r_{name}"] for name in ("upper", "lower", "collector", "emitter")
        ]
        written = list(map(float, (folder / "result.txt").read_text().split()))
        assert list(row["metrics"].values()) == written
    assert job["best"]["feasible"]


def test_pump_service(server):
    best = runpy.run_path(EXAMPLES / "pump_service.py")["best"]
    assert best.feasible and best.value == pytest.approx(5 / 0.8, rel=0.02)  # a head of 26 m, at the best efficiency


def test_paint_schedule(server):
    names = runpy.run_path(EXAMPLES / "paint_schedule.py")
    job, cost, batches = names["job"], names["cost"], list(names["BATCHES"])
    rows = job.evaluations()
    for row in rows:
        sequence = row.x["sequence"]
        assert sorted(sequence) == sorted(batches) and sequence.index("primer") < sequence.index("white")
        assert len(row.x["bought_in"]) <= 2 and row.value == cost(row.x)
    shuffled = [random.Random(seed).sample(batches, len(batches)) for seed in range(100)]
    assert job.best.value < 0.7 * statistics.median(cost(job.best.x | {"sequence": each}) for each in shuffled)


def test_spring_design():
    result = runpy.run_path(EXAMPLES / "spring_design.py")["result"]
    assert result.feasible
    assert 0.012665 <= result.value < 0.0135


def test_camera_arm(server):
    names = runpy.run_path(EXAMPLES / "camera_arm.py")
    arm, best = names["arm"], names["best"]
    assert all(row.x["height"] <= 40 * row.x["wall"] for row in names["job"].evaluations())
    assert best.feasible
    assert best.metrics == arm(best.x)

    def tuned(wall, height):
        width = brentq(lambda width: arm({"width": width, "height": height, "wall": wall})["sway"] - 6, 15, 150)
        return arm({"width": width, "height": height, "wall": wall})

    grid = [tuned(wall / 2, height / 4) for wall in range(2, 7) for height in range(160, 80 * wall + 1)]
    assert best.value == pytest.approx(min(each["mass"] for each in grid if each["sag"] <= 3), rel=0.003)


def test_tune_classifier(server):
    names = runpy.run_path(EXAMPLES / "tune_classifier.py")
    assert names["best"].value == names["accuracy"](names["best"].x) > 0.96


def test_stop_early():
    names = runpy.run_path(EXAMPLES / "stop_early.py", run_name="__main__")
    assert names["result"].value < 0.15
    assert names["epochs"] < 0.7 * 20 * names["EPOCHS"]


def test_align_chromatograms():
    names = runpy.run_path(EXAMPLES / "align_chromatograms.py")
    assert names["result"].value > 0.98
    assert names["error"] < 0.1


def test_each_is_listed_and_tested():
    fitting_tests = (EXAMPLES.parent / "tests/fitting/test_ways_in.py").read_text()
    for path in EXAMPLES.iterdir():
        if path.is_file() and path.name != "README.md":
            assert f"({path.name})" in (EXAMPLES / "README.md").read_text()
            assert f"test_{path.stem}" in globals() or f"examples/{path.name}" in fitting_tests
