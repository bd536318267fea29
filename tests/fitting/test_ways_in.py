"""A fit through the library, the client, a callback and the command line."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import swarmeda
from tests.cli.conftest import cli  # noqa: F401
from tests.rig import CallbackServer, external

TIMES = np.arange(6.0)
METRICS = [{"name": "y", "match": [2.02, 1.19, 0.76, None, 0.26, 0.17]}]
SPEC = {"bounds": [[0, 5], [0, 2]], "metrics": METRICS, "seed": 3}


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES)


@pytest.fixture(scope="module")
def local():
    return swarmeda.minimize(decay, evaluations=40, **SPEC)


def test_the_client_gets_the_same_points_and_report(service, local):
    with swarmeda.Client(service.url) as client:
        job = client.create(external(40, algorithm="auto", **SPEC))
        job.optimize(lambda x: {"y": decay(x)})
        assert [(row.x, row.series) for row in job.evaluations(series=True)] == [(r.x, r.series) for r in local.history]
        assert job.fit().model_dump() == local.fit.model_dump()
    assert local.fit.converged and not local.fit.warnings


def test_a_callback_may_point_at_its_series(api, local):
    with CallbackServer(lambda request: {"out": decay(request.json["x"]).tolist()}) as server:
        options = {"request": {"x": ["{0}", "{1}"]}, "response": {"y": "/out"}}
        job = api.wait(api.create(server.spec(40, options, algorithm="auto", parallelism=1, **SPEC)))
    assert job["best"]["x"] == local.x.tolist()


def test_a_vectorized_function_returns_a_row_for_each_point(local):
    result = swarmeda.minimize(lambda xs: {"y": [decay(x) for x in xs]}, evaluations=40, vectorized=True, **SPEC)
    assert result == local


def test_a_function_with_a_wrong_length_is_stopped_and_one_with_a_gap_fails():
    with pytest.raises(swarmeda.SpecError, match="has 5 numbers, and its `match` has 6"):
        swarmeda.minimize(lambda x: decay(x)[1:], evaluations=9, **SPEC)
    result = swarmeda.minimize(lambda x: np.where(x[0] > 3, np.nan, decay(x)), evaluations=9, **SPEC)
    assert result.failed_evaluations == sum(row.x[0] > 3 for row in result.history) > 0


def test_by_hand_a_series_is_told_as_a_list_and_sheets_are_refused(api, cli):  # noqa: F811
    job = api.create(external(**SPEC))
    api.ask(job)
    for answer in (api.get(f"/v1/jobs/{job}/sheet"), api.post(f"/v1/jobs/{job}/sheet", content=b"id,y\n0,1\n")):
        assert (answer.status_code, "lists of a fit" in answer.text) == (409, True)
    assert cli("trials", job).stdout
    cli("tell", job, "--trial", 0, "--metric", "y=[2, 1, 1, n/a, 0, 0]")
    assert api.job(job)["best"]["series"] == {"y": [2, 1, 1, None, 0, 0]}


def test_a_program_may_print_100_000_rows(cli, api):  # noqa: F811
    Path("data.csv").write_text("y\n" + "0.5\n" * 100_000)
    spec = external(1, bounds=[[0, 1]], metrics=[{"name": "y", "match": {"file": "data.csv", "column": "y"}}])
    script = 'BEGIN { print "t y"; for (t = 0; t < 100000; t++) print t, "{0}" }'
    best = json.loads(cli("run", spec, "--quiet", "--", "awk", script).stdout)["best"]
    assert best["series"] == {"y": best["x"] * 100_000}


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_ngspice_example_finds_the_parts_behind_its_data(cli, api, monkeypatch):  # noqa: F811
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    script = Path(__file__).parents[2] / "examples/ngspice_fit.sh"
    run = subprocess.run(["sh", script], capture_output=True, text=True, check=True, timeout=300)
    job = json.loads(run.stdout)["id"]
    fit, table = json.loads(cli("fit", job, "--json").stdout), cli("fit", job).stdout
    assert (fit["warnings"], fit["degrees_of_freedom"]) == ([], 2 * 37 - 1 - 4)
    for parameter, truth in zip(fit["parameters"], (12e-12, 220e-6, 33e3, 1.5), strict=True):
        assert abs(parameter["value"] - truth) < 3 * parameter["standard_error"] < 0.05 * truth
        assert f"{parameter['value']:.6g}" in table
    assert run.stderr.endswith(table)
