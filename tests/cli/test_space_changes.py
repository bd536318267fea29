"""`swarmeda update` with a new space, and a `swarmeda run` that is under way meanwhile."""

import json
import sys

from tests.changing.helpers import SPACE, STIR, change, laboratory
from tests.rig import external

# At its third trial, it adds a parameter to its own job.
PROGRAM = f"""
import json, os, sys, urllib.request
x = json.load(sys.stdin)
if os.environ["SWARMEDA_TRIAL"] == "2":
    url = os.environ["SWARMEDA_URL"] + "/v1/jobs/" + os.environ["SWARMEDA_JOB"]
    body = json.dumps({{"space": {{"stir": {STIR!r}}}}}).encode()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({{}}))
    direct.open(urllib.request.Request(url, body, method="PATCH"))
print(sys.argv[2] if "stir" in x and sys.argv[2:] else x.get("stir", 2.5))
"""
COMMAND = ["--", sys.executable, "-S", "-c", PROGRAM]


def test_update_changes_bounds_rules_and_parameters(cli, api):
    job = api.create(laboratory())
    cli("update", job, "--high", "heat=1.2e2", "--low", "heat=30", "--require", "heat + passes <= 100")
    spec = json.loads(cli("update", job, "--space", {"space": {"stir": STIR}}).stdout)["spec"]
    assert (spec["space"]["heat"]["low"], spec["space"]["heat"]["high"]) == (30, 120)
    assert (spec["require"], spec["space"].keys()) == (["heat + passes <= 100"], {*SPACE, "stir"})
    assert json.loads(cli("update", job, "--require", "").stdout)["spec"]["require"] == []
    assert "may have only space" in cli("update", job, "--space", {"seed": 1}, code=2).stderr


def test_the_command_that_the_advice_names_widens_the_bound(cli, api):
    job = api.drive(api.create(external(200, algorithm="cma")), lambda x: x[0] ** 2 - 3 * x[1])["id"]
    assert f"`swarmeda update {job} --high 1=10.0`, and then `swarmeda resume`" in cli("show", job).stderr
    assert json.loads(cli("update", job, "--high", "1=10.0").stdout)["spec"]["bounds"] == [[-5, 5], [-5, 10]]


def test_a_run_passes_a_new_parameter_on(run):
    for arguments in ([], ["{heat}", "{stir}"]):
        rows = run(laboratory(9), *COMMAND, *arguments)
        assert [row["value"] for row in rows] == [row["x"]["stir"] for row in rows]
        assert len({row["value"] for row in rows}) > 1


def test_a_run_whose_arguments_lack_a_new_parameter_stops_and_loses_nothing(cli, api):
    job = api.create(laboratory(9))
    said = cli("run", job, "--parallel", 2, *COMMAND, "{heat}", code=2).stderr
    assert "no argument or template has its new parameter {stir}" in said
    assert [row["value"] for row in api.rows(job)][:3] == [2.5] * 3
    assert {row["x"]["stir"] for row in api.rows(job)} == {2.5}


def test_a_detached_run_that_is_started_again_collects_work_from_before_a_change(cli, api, tmp_path):
    job = api.create(laboratory(3))
    [trial] = api.ask(job)
    (folder := tmp_path / "work" / "0").mkdir(parents=True)
    (folder / ".swarmeda-submitted").write_text(json.dumps({"format": 1, "job": job, "x": trial["x"], "time": 4e9}))
    (folder / "out").write_text("7\n")
    change(api, job, space={"heat": {"low": 95, "high": 99}, "stir": STIR})
    flags = ["--workdir", "work", "--output", "out", "--detached", "--settle", 0]
    cli("run", job, *flags, "--", "sh", "-c", "echo 1 > out")
    assert [(row["value"], row["outside"]) for row in api.rows(job)] == [(7, True)] + [(1, False)] * 3
