"""Programs that read and write files."""

import json
from pathlib import Path

import pytest

from swarmeda_service.cli.programs.folders import Workdir
from tests.rig import external

FILES = ("--workdir", "runs", "--template", "input.dat", "--output", "out.dat")


@pytest.fixture(autouse=True)
def simulator(cli):
    Path("input.dat").write_text("{0}\n")
    Path("sim").write_text('#!/bin/sh\necho "$SWARMEDA_JOB $SWARMEDA_TRIAL"; echo slow >&2; cp input.dat out.dat\n')
    Path("sim").chmod(0o755)


def test_trials_that_run_at_once_each_have_their_folder_and_log(cli, api):
    job = json.loads(cli("run", external(24), *FILES, "--parallel", 4, "--", "./sim").stdout)["id"]
    rows = api.rows(job)
    assert len(rows) == 24
    for row in rows:
        folder = Path("runs", str(row["id"]))
        assert row["value"] == row["x"][0] == float((folder / "out.dat").read_text())
        assert json.loads((folder / "point.json").read_text()) == row["x"]
        assert (folder / "stdout.log").read_text() == f"{job} {row['id']}\n"
        assert (folder / "stderr.log").read_text() == "slow\n"


def test_a_result_is_never_one_that_was_there_before(run):
    [first] = run(external(1), *FILES, "--", "./sim")
    Path("out.dat").write_text("7\n")
    [second] = run(external(1), *FILES, "--copy", ".", "--", "echo", "licence expired", code=4)
    assert second["error"] == "the program wrote no out.dat: 'licence expired'"
    assert float(Path("runs/earlier/0.1/out.dat").read_text()) == first["value"]
    assert Path("runs/0/sim").exists()
    assert not Path("runs/0/runs").exists()


def test_a_template_inside_a_copied_folder_takes_its_place_and_links_are_not_shared(run):
    Path("case/system").mkdir(parents=True)
    Path("case/system/go").write_text("#!/bin/sh\necho changed > case/mesh; echo {1}\n")
    Path("case/system/go").chmod(0o555)
    Path("mesh").write_text("mesh")
    Path("case/mesh").symlink_to("../mesh")
    rows = run(external(2), "--workdir=runs", "--copy=case", "--template=case/system/go", "--", "case/system/go")
    assert [row["value"] for row in rows] == [row["x"][1] for row in rows]
    assert Path("mesh").read_text() == "mesh"


@pytest.mark.parametrize("command", [["sh", "sim.sh"], ["sh", "-c", "cat data/table.txt"]])
def test_a_file_that_was_not_copied_is_named_and_uses_no_budget(cli, api, command):
    Path("data").mkdir()
    for name in ("sim.sh", "data/table.txt"):
        Path(name).touch()
    job = api.create(external())
    stderr = cli("run", job, *FILES, "--", *command, code=2).stderr
    assert "add --copy " + command[-1].split()[-1].partition("/")[0] + ";" in stderr
    assert f"swarmeda run {job} --workdir=runs --template=input.dat --output=out.dat --" in stderr
    assert api.job(job)["evaluations"] == 0


def test_two_jobs_cannot_run_in_one_folder_at_once_and_two_runs_of_one_job_can(cli, api):
    job = api.create(external(2))
    with Workdir(Path("runs"), (), (), None).claimed(job):
        assert f"job {job} is running in" in cli("run", external(), *FILES, "--", "./sim", code=2).stderr
        cli("run", job, *FILES, "--", "./sim")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--template input.dat", "add --workdir"),
        ("--output out.dat", "add --workdir"),
        ("--workdir runs --copy absent", "no such file"),
        ("--workdir runs --template absent", "no such file"),
        ("--workdir runs --template .", "give a file"),
        ("--workdir runs --output ../out.dat", "inside the trial's folder"),
        ("--workdir runs --output /tmp/out.dat", "inside the trial's folder"),
        ("--workdir runs --template input.dat --output ./input.dat", "also a template"),
        ("--workdir runs --copy input.dat --copy old/input.dat", "would both be"),
        ("--workdir . --copy .", "the --workdir itself"),
        ("--workdir input.dat", "cannot use --workdir"),
    ],
)
def test_flags_that_cannot_work_are_refused(cli, flags, cause):
    Path("old").mkdir()
    Path("old/input.dat").touch()
    assert cause in cli("run", external(), *flags.split(), "--", "./sim", code=2).stderr
