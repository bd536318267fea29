"""Programs that only submit work. Here the "cluster" is a background process, or the test itself."""

import json
import os
import signal
import subprocess
import threading
from pathlib import Path

import pytest

from swarmeda_service.cli.programs.detached import wait_for_output
from swarmeda_service.cli.programs.results import ResultReader
from tests.docs.pages import blocks
from tests.docs.test_snippets import run as run_in_shell
from tests.rig import external, until
from tests.rig.processes import SWARMEDA, hear_ctrl_c

DETACHED = ("--workdir", "runs", "--output", "out.dat", "--detached", "--settle", "0.05")
SUBMIT = ("--", "sh", "-c", 'echo "$SWARMEDA_TRIAL" >> ../../submitted')


def submitted():
    return sorted(map(int, Path("submitted").read_text().split())) if Path("submitted").exists() else []


def test_the_result_comes_from_work_that_outlives_the_program(run):
    work = """(sleep 0.2; echo '{"value": {0}, "attributes": {"node": "n7"}}' > out.dat) &"""
    rows = run(external(4), *DETACHED, "--parallel", 4, "--", "sh", "-c", work)
    assert [(row["value"], row["attributes"]) for row in rows] == [(row["x"][0], {"node": "n7"}) for row in rows]


def test_half_a_file_is_no_result_and_work_that_never_ends_times_out(run):
    halves = {
        "true": "is missing or empty",
        "touch out.dat": "is missing or empty",
        "echo 1.5 > out.dat": "is not complete: '1.5'",  # and no constraint
        """printf '{"value": 1.5, "attributes": {}' > out.dat""": "is not complete",
        "echo report 1 0.5 > out.dat": "is not complete",
    }
    spec = {"space": {"c": {"type": "categorical", "choices": list(halves)}}, "constraints": 1, "parallelism": 5}
    rows = run(spec, *DETACHED, "--timeout", 2, "--parallel", 5, "--", "sh", "-c", "{c}", code=4)
    assert len(rows) == len(halves)
    for row in rows:
        assert f"timed out after 2 seconds, and out.dat {halves[row['x']['c']]}" in row["error"]


@pytest.mark.parametrize(
    ("writes", "seconds", "expected"),
    [
        ({0: "12", 3: "12.5\n"}, 60, ("12.5", True)),  # a pause in the middle of a number
        ({0: "9\n", 1: "9\n8\n", 2: "9\n8\n7\n"}, 60, ("9\n8\n7", True)),  # a log that still grows
        ({0: "12"}, -1000, ("12", True)),  # finished while no run was there
        ({5: "12"}, 6, ("12", False)),
        ({5: "12\n"}, 6, ("12", True)),
        ({second: f"{second}\n" for second in range(99)}, 6, ("7", False)),
    ],
)
def test_a_file_is_complete_once_it_has_stopped_changing(tmp_path, monkeypatch, writes, seconds, expected):
    file, now = tmp_path / "out.dat", [-1]

    class Clock(threading.Event):
        """Each wait takes one second."""

        def wait(self, _=None):
            now[0] += 1
            if now[0] in writes:
                file.unlink(missing_ok=True)
                file.write_text(writes[now[0]] + "\n" * now[0] * writes[now[0]].endswith("\n"))

    monkeypatch.setattr("swarmeda_service.cli.programs.detached.monotonic", lambda: now[0])
    (clock := Clock()).wait()
    assert wait_for_output(file, ResultReader({}, "out.dat"), seconds, 2, clock) == expected


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_takes_up_its_folders_and_submits_nothing_twice(cli, api, number):
    Path("job.json").write_text(json.dumps(external(3)))
    command = ["run", "job.json", *DETACHED, "--parallel", "3", *SUBMIT]
    with subprocess.Popen([*SWARMEDA, *command], preexec_fn=hear_ctrl_c) as first:
        try:
            until(lambda: len(submitted()) == 3)
        finally:
            first.send_signal(number)
    assert "has another spec" in cli("run", external(4), *DETACHED, *SUBMIT, code=2).stderr
    for trial in range(3):
        Path(f"runs/{trial}/out.dat").write_text(f"{trial}\n")
    again = cli(*command)
    assert "not submitted again: 0, 1, 2" in again.stderr
    assert [row["value"] for row in api.rows(json.loads(again.stdout)["id"])] == [0, 1, 2]
    assert "has already ended" in cli(*command).stderr
    assert submitted() == [0, 1, 2]


def test_the_folders_of_a_job_that_has_ended_are_not_taken_for_those_of_the_next(run):
    for value in (1, 2):
        [row] = run(external(1, name=str(value)), *DETACHED, "--", "sh", "-c", f"echo {value} > out.dat")
        assert row["value"] == value


def test_a_scheduler_that_refuses_everything_stops_the_run_and_the_trial_is_submitted_later(cli, api):
    job = api.create(external(5))
    stderr = cli("run", job, *DETACHED, "--", "sh", "-c", "echo no such partition >&2; exit 1", code=2).stderr
    assert "5 submissions in a row have failed" in stderr and "--detached --settle=0.05 --" in stderr
    cli("run", job, *DETACHED, "--", "sh", "-c", "echo 1 > out.dat")
    assert [row["value"] for row in api.rows(job)] == [None] * 4 + [1]


def test_the_guide_for_slurm(service, api, tmp_path):
    """With SWARMEDA_TEST_SLURM=1 it submits to the real Slurm. Otherwise the script runs in the background."""
    guide = blocks("docs/guides/slurm.md")
    for block in guide:
        (tmp_path / (block.title or "command.sh")).write_text(block.text)
    if not os.environ.get("SWARMEDA_TEST_SLURM"):
        command = guide[-1].text.replace("-- sbatch", "--settle 0 -- sh -c 'SLURM_JOB_ID=$$ bash \"$@\" &' -")
        (tmp_path / "command.sh").write_text(command)
    run_in_shell(["bash", "-c", "bash command.sh > job.json"], tmp_path, SWARMEDA_URL=service.url)
    rows = api.rows(json.loads((tmp_path / "job.json").read_text())["id"])
    assert len({int(row["attributes"]["slurm_job"]) for row in rows}) == 8
    for row in rows:
        x = row["x"]
        assert row["value"] == pytest.approx((x["temperature"] - 190) ** 2 / 100 + (x["minutes"] - 35) ** 2 / 10, 1e-4)


def test_flags_and_specs_that_cannot_work_are_refused(cli):
    assert "needs --workdir DIR and --output" in cli("run", external(), "--detached", "--", "true", code=2).stderr
    assert "only with --detached" in cli("run", external(), "--settle", 1, "--", "true", code=2).stderr
    assert "early_stop" in cli("run", external(early_stop=True), *DETACHED, "--", "true", code=2).stderr


def test_attributes_that_the_server_would_refuse_do_not_cost_the_result():
    result = ResultReader({}).read(json.dumps({"value": 1, "attributes": {"log": "x" * 20_000}}))
    assert result["value"] == 1 and "attributes" not in result and "attributes were left out" in result["notes"]
