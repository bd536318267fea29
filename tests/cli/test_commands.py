import csv
import io
import json
import os
import subprocess

import pytest

from swarmeda.client import retry
from tests.rig import benchmark, external, free_port
from tests.rig.processes import SWARMEDA, hear_ctrl_c


def printed(result):
    return json.loads(result.stdout)


def test_submit_prints_the_job_and_show_prints_it_again(cli, api):
    job = printed(cli("submit", external(name="Größe")))
    assert job == api.job(job["id"]) == printed(cli("show", job["id"]))


def test_waiting_puts_the_result_on_stdout_and_progress_on_stderr(cli):
    result = cli("submit", "-", "--wait", stdin=json.dumps(benchmark()))
    job = printed(result)
    assert (job["status"], job["evaluations"]) == ("finished", 200)
    assert job["id"] in result.stderr
    assert "200/200 evaluations  finished  best" in result.stderr
    quiet = cli("watch", job["id"], "-q")
    assert (printed(quiet), quiet.stderr) == (job, "")


def test_cancel_resume_and_delete(cli, api):
    job, other = api.create(external()), api.create(benchmark())
    assert "cancel it first" in cli("resume", job, code=1).stderr
    assert printed(cli("cancel", job))["status"] == printed(cli("watch", job, code=5))["status"] == "cancelled"
    assert printed(cli("resume", job))["status"] == "running"
    api.wait(other)
    assert "already met" in cli("resume", other, code=2).stderr
    assert printed(cli("resume", other, "--evaluations", "3e2", "--target", "-1", "--wait"))["evaluations"] == 300
    assert cli("delete", job, other).stdout == ""
    assert job in cli("delete", job, code=1).stderr
    cli("show", other, code=1)


def test_cancel_and_delete_take_an_experiment_too(cli, api):
    spec = {"algorithms": ["pso"], "objectives": ["sphere"], "runs": 2, "stop": {"evaluations": 10**7}}
    experiment = api.call("POST", "/v1/experiments", json=spec)["id"]
    assert printed(cli("cancel", experiment))["status"] == "cancelled"
    cli("delete", experiment)
    assert api.get(f"/v1/experiments/{experiment}").status_code == 404


def test_a_failed_job_is_printed_and_its_cause_is_named(cli, callback):
    result = cli("submit", callback(lambda _: (400, {})).spec(), "--wait", code=4)
    assert printed(result)["status"] == "failed"
    assert "answered 400" in result.stderr.splitlines()[-1]


def test_jobs_lists_the_newest_and_keeps_names_as_text(cli, api):
    older, newer = api.create(external()), api.create(external(name="[red]a\x1b[2J\nb"))
    api.act(older, "cancel")
    result = cli("jobs", "--limit", 2)
    header, first, second = result.stdout.splitlines()
    assert header.split()[:2] == ["id", "status"]
    assert first.split()[:5] == [newer, "running", "external", "pso", "0/40"]
    assert first.endswith(r"[red]a\x1b[2J\nb")
    assert second.startswith(older)
    assert printed(cli("jobs", "--status", "cancelled", "--limit", 1, "--json")) == [api.job(older)]
    assert "did you mean 'running'" in cli("jobs", "--status", "runing", code=2).stderr


@pytest.mark.parametrize("table", ["trace", "evaluations"])
def test_every_format_holds_the_same_rows(cli, api, table):
    job = api.drive(api.create(external()))["id"]
    rows = api.rows(job, table)
    assert printed(cli(table, job, "--format", "json")) == rows
    assert [json.loads(line) for line in cli(table, job, "--format", "ndjson").stdout.splitlines()] == rows
    header, *lines = csv.reader(io.StringIO(cli(table, job, "--format", "CSV").stdout))
    shown_header, *shown = (line.split() for line in cli(table, job).stdout.splitlines())
    of_the_record = header[header.index("notes") :] if table == "evaluations" else []
    assert shown_header == [name for name in header if name not in of_the_record]
    assert [float(line[2]) for line in shown] == pytest.approx([float(line[2]) for line in lines], rel=1e-5)
    assert printed(cli(table, job, "--format", "json", "--points", 2)) == [rows[0], rows[-1]]


def test_a_formula_stays_text_in_csv(cli, api):
    job = api.create(external(space={"kind": {"type": "categorical", "choices": ["=1+1"]}}))
    api.drive(job, lambda x: 1)
    assert ",'=1+1," in cli("evaluations", job, "--format", "csv").stdout


def test_a_job_that_keeps_no_evaluations_says_so(cli, api):
    assert '"trace": "evaluations"' in cli("evaluations", api.create(benchmark())).stderr


def test_errors_are_one_line_with_a_code_of_their_own(cli, monkeypatch):
    monkeypatch.setattr(retry, "_FIRST_CONTACT_SECONDS", 0)
    for result, cause in [
        (cli("jobs", "--url", f"127.0.0.1:{free_port()}", code=3), "swarmeda up"),
        (cli("jobs", "--url", "ftp://127.0.0.1", code=2), "URL"),
        (cli("submit", "absent.yaml", code=2), "cannot read absent.yaml"),
        (cli("submit", ".", code=2), "cannot read ."),
        (cli("submit", benchmark(stop={"evalutions": 1}), code=2), "did you mean 'evaluations'"),
        (cli("submit", {"objective": {"type": "benchmark", "name": "rastrign"}}, code=2), "did you mean 'rastrigin'"),
        (cli("trace", "nothing", "--format", "csv", code=1), "nothing"),
    ]:
        [line] = result.stderr.splitlines()
        assert (result.stdout, line[:10]) == ("", "swarmeda: ")
        assert cause in line


def test_a_reader_that_has_gone_ends_a_command_quietly(cli):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        result = subprocess.run([*SWARMEDA, "jobs"], stdout=pipe, stderr=subprocess.PIPE, text=True, timeout=60)
    assert result.returncode == 141
    assert "Error" not in result.stderr


@pytest.mark.parametrize(
    ("words", "code", "cause"), [("jobs --json >/dev/full", 1, "No space left"), ("submit - <&- >&-", 2, "is empty")]
)
def test_streams_that_are_full_or_closed_get_one_line(cli, words, code, cause):
    result = subprocess.run(["sh", "-c", f'"$@" {words}', "-", *SWARMEDA], capture_output=True, text=True, timeout=60)
    [line] = result.stderr.splitlines()
    assert result.returncode == code
    assert cause in line


def test_ctrl_c_while_the_command_loads_prints_no_traceback(tmp_path):
    (tmp_path / "typer.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")  # found before the real one
    result = subprocess.run(
        [*SWARMEDA, "jobs"],
        cwd=tmp_path,
        capture_output=True,
        timeout=60,
        preexec_fn=hear_ctrl_c,
    )
    assert (result.returncode, result.stderr) == (130, b"")
