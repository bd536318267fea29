import json
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from swarmeda_service.cli.programs import processes
from swarmeda_service.cli.programs.program import Program
from tests.rig import benchmark, external, until
from tests.rig.processes import SWARMEDA, hear_ctrl_c

LOGS_A_CHILD = "sleep 600 & echo $! >> children; wait"


def choices(*items, **fields):
    return {"space": {"c": {"type": "categorical", "choices": items}}, **fields}


def children():
    return [int(pid) for pid in Path("children").read_text().split()] if Path("children").exists() else []


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("parallel", [1, 4])
def test_a_program_gets_the_points_of_any_other_client_exactly(run, api, parallel):
    rows = run(external(20), "--parallel", parallel, "--", "sh", "-c", 'echo "$1"', "-", "{1}")
    others = api.rows(api.drive(api.create(external(20)), lambda x: x[1])["id"])
    timeless = {"asked_at": None, "told_at": None}
    assert [row | timeless for row in rows] == [row | timeless for row in others]


def test_a_spec_with_no_objective_may_come_from_standard_input(cli):
    result = cli("run", "-", "--", "echo", "{n}", stdin="space: {n: {type: int, low: 2, high: 4}}")
    job = json.loads(result.stdout)
    assert (job["stop_reason"], job["best"]["x"], job["best"]["value"]) == ("exhausted", {"n": 2}, 2)


def test_choices_stay_text_and_the_point_arrives_on_standard_input(run):
    items = ["a; b", "=1+1", "<script>", "$(echo x)", "{c}", "*", "", "é", r"\1"]
    script = 'cat >> points; echo "$#" >> counts; printf "%s\\n" "$1" >> words; echo 1'
    rows = run(choices(*items), "--", "sh", "-c", script, "-", "{c}")
    assert [json.loads(line) for line in Path("points").read_text().splitlines()] == [row["x"] for row in rows]
    assert sorted(Path("words").read_text().splitlines()) == sorted(items)
    assert set(Path("counts").read_text().split()) == {"1"}


def test_a_misspelt_placeholder_makes_no_job(cli, api):
    spec, newest = {"space": {"layers": {"type": "int", "low": 1, "high": 1}}}, api.create(external())
    assert "did you mean {layers}?" in cli("run", spec, "--", "sh", "-c", "echo 1 # {layer} {print}", code=2).stderr
    assert api.call("GET", "/v1/jobs")["items"][0]["id"] == newest


def test_a_small_negative_number_is_no_flag_to_argparse(run):
    script = "import argparse; p = argparse.ArgumentParser(); p.add_argument('--a'); print(p.parse_args().a)"
    [row] = run({"bounds": [[-1e-5, -1e-5]]}, "--", sys.executable, "-ISc", script, "--a", "{0}")
    assert row["value"] == -1e-5


def test_each_way_of_failing_is_recorded_with_its_cause_and_the_job_goes_on(run):
    scripts = {
        "echo log; echo 1.5e-3 -1; echo noise >&2": None,
        "echo a long line; echo 2 0 > /dev/stdout": None,
        "printf '\\377\\n'; head -c 3000000 /dev/zero; printf '\\n3 0'": None,
        "echo 1": "not 2 finite numbers (the value, then each constraint): '1'",
        "true": "printed nothing",
        "echo 1 0; echo diverged >&2; exit 3": "exited with status 3: 'diverged'",
        "kill -9 $$": "killed by signal 9",
        "\0": "NUL",
    }
    rows = run(choices(*scripts, constraints=1), "--", "sh", "-c", "{c}")
    assert sorted(row["value"] for row in rows if not row["error"]) == [1.5e-3, 2, 3]
    assert len(rows) == len(scripts)
    for row in rows:
        assert (scripts[row["x"]["c"]] or "") in (row["error"] or "")


def test_a_run_with_no_value_at_all_fails_and_shows_why(cli):
    result = cli("run", external(7), "-q", "--", "echo", "oops", code=4)
    assert json.loads(result.stdout)["failed_evaluations"] == 7
    assert result.stderr.count("'oops'") == 5
    assert "chatter\n1\n" in cli("run", external(1), "-v", "--", "sh", "-c", "echo chatter >&2; echo 1").stderr


@pytest.mark.parametrize("prelude", ["", "trap '' TERM; "])
def test_the_time_limit_ends_the_program_and_its_children(run, monkeypatch, prelude):
    monkeypatch.setattr(processes, "_GRACE_SECONDS", 0.1)
    wait = Program._wait  # the clock is to start once the child is there, however slow the machine
    monkeypatch.setattr(Program, "_wait", lambda *arguments: until(children) and wait(*arguments))
    [row] = run(external(1), "--timeout", 0.1, "--", "sh", "-c", prelude + LOGS_A_CHILD, code=4)
    assert row["error"] == "the program timed out after 0.1 seconds"
    [child] = children()
    until(lambda: is_gone(child))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent", "no such program"), ("sh -c true", "no shell"), ("./text", "chmod"), ("my-sim", "write ./my-sim")],
)
def test_a_program_that_cannot_run_makes_no_job(cli, name, cause):
    Path("text").touch()
    Path("my-sim").touch(0o755)
    result = cli("run", external(), "--", name, code=2)
    [line] = result.stderr.splitlines()
    assert cause in line


def test_a_program_that_one_on_the_path_hides_is_pointed_out(cli):
    Path("echo").touch(0o755)
    assert "write ./echo" in cli("run", external(1), "--", "echo", 1).stderr


@pytest.mark.parametrize("command", [["./script"], ["sh", "typo.sh"], ["sh", "-c", "no-such-program"], ["cat", "a.py"]])
def test_a_program_that_turns_out_to_be_missing_uses_no_budget(cli, api, command):
    Path("script").write_text("#!/no/such/interpreter\n")
    Path("script").chmod(0o755)
    job = api.create(external(10))
    assert f"swarmeda run {job} --" in cli("run", job, "--", *command, code=2).stderr
    assert (api.job(job)["evaluations"], len(api.ask(job, 10))) == (0, 10)


def test_bad_arguments_are_named(cli, api):
    assert "swarmeda submit" in cli("run", benchmark(), "--", "true", code=2).stderr
    assert "a worker evaluates" in cli("run", api.create(benchmark()), "--", "true", code=2).stderr
    assert "cannot read echo" in cli("run", "--", "echo", 1, code=2).stderr
    assert "swarmeda resume" in cli("run", api.act(api.create(external()), "cancel")["id"], "true", code=5).stderr
    assert "--timeout" in cli("run", external(), "--timeout", "nan", "--", "true", code=2).stderr


@pytest.mark.parametrize(("number", "parallel"), [(signal.SIGINT, 1), (signal.SIGINT, 3), (signal.SIGTERM, 3)])
def test_an_interrupted_run_ends_its_programs_and_says_how_to_go_on(cli, api, number, parallel):
    job = api.create(external(10))
    script = f"if [ -e go ]; then echo {{0}}; else {LOGS_A_CHILD}; fi"
    with subprocess.Popen(
        [*SWARMEDA, "run", job, "--parallel", str(parallel), "--", "sh", "-c", script],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=hear_ctrl_c,
    ) as process:
        try:
            until(lambda: len(children()) == parallel)
        finally:
            process.send_signal(number)
        advice = process.communicate(timeout=60)[1].splitlines()[-1]
    assert process.returncode == 130
    until(lambda: all(map(is_gone, children())))
    free = [trial["id"] for trial in api.ask(job, 10)]
    assert free == list(range(10))

    api.act(job, "extend", ids=free, lease_seconds=0)
    Path("go").touch()
    ended = json.loads(cli(*shlex.split(advice.partition("to go on: swarmeda ")[2])).stdout)
    assert (ended["id"], ended["evaluations"], ended["failed_evaluations"]) == (job, 10, 0)


def test_ctrl_c_is_not_lost_while_a_program_is_being_started(cli, api):
    """Python swallows what is raised in a hook of `fork`, and `logging` has one."""
    hook = "os.register_at_fork(after_in_parent=lambda: [os.kill(os.getpid(), signal.SIGINT), time.sleep(0.2)])"
    start = f"import os, signal, time; {hook}; from swarmeda_service.cli import main; main()"
    ended = subprocess.run(
        [sys.executable, "-c", start, "run", api.create(external(10)), "--", "sh", "-c", "sleep 600; echo {0}"],
        capture_output=True,
        timeout=60,
        preexec_fn=hear_ctrl_c,
    )
    assert ended.returncode == 130, ended.stderr


def test_a_run_that_is_killed_leaves_no_program_behind(cli, api):
    command = [*SWARMEDA, "run", api.create(external()), "--parallel", "2", "--", "sh", "-c", LOGS_A_CHILD]
    with subprocess.Popen(command) as process:
        try:
            until(lambda: len(children()) == 2)
        finally:
            process.kill()
    until(lambda: all(map(is_gone, children())))


@pytest.mark.parametrize("ending", ["os.kill(os.getpid(), 9)", "raise KeyboardInterrupt"])
def test_nor_does_one_that_ends_just_as_a_program_has_started(tmp_path, monkeypatch, ending):
    monkeypatch.chdir(tmp_path)
    script = f"""
import contextlib, os, subprocess
from swarmeda_service.cli.programs.processes import Processes
processes, start = Processes(), subprocess.Popen
def start_and_end(*arguments, **options):
    with open("children", "w") as file:
        print(start(*arguments, **options).pid, file=file)
    {ending}
subprocess.Popen = start_and_end
with contextlib.closing(processes), processes.running(["sleep", "600"]):
    pass
"""
    subprocess.run([sys.executable, "-c", script], stderr=subprocess.DEVNULL, timeout=60)
    [child] = children()
    until(lambda: is_gone(child))
