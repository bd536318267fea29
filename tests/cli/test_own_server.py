"""`swarmeda run` with no server. The default address is moved to a free port, so that no real server is met."""

import json
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from swarmeda_service.cli.programs.own_server import _address
from tests.rig import external, free_port, until
from tests.rig.processes import environment

MAIN = """
import sys, swarmeda.client.transport as transport, swarmeda_service.cli as cli
transport.DEFAULT_URL = sys.argv.pop(1)
cli.main()
"""


@pytest.fixture
def start(rig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.json").write_text(json.dumps(external(3)))

    def start_run(default_url, script):
        command = [sys.executable, "-c", MAIN, default_url, "run", "spec.json", "--", "sh", "-c", script]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = rig.enter_context(subprocess.Popen(command, env=environment(data="data"), text=True, **pipes))
        rig.callback(process.kill)
        return process

    return start_run


def test_runs_share_a_server_that_ends_with_the_last_and_their_jobs_are_there_under_up(start, rig):
    url = f"http://127.0.0.1:{free_port()}"
    first, second = (
        start(url, f"touch {name}; until [ -e go-{name} ]; do sleep 0.05; done; echo {{0}}") for name in ("a", "b")
    )
    until(lambda: Path("a").exists() and Path("b").exists())
    assert httpx.get(f"{url}/healthz", trust_env=False).is_success
    Path("go-a").touch()
    jobs = [json.loads(first.communicate(timeout=60)[0])]
    Path("go-b").touch()
    jobs.append(json.loads(second.communicate(timeout=60)[0]))
    assert [job["evaluations"] for job in jobs] == [3, 3]

    later = rig.up(data="data", workers=0)
    assert [later.api.job(job["id"]) for job in jobs] == jobs
    refused = start(url, "echo 1")
    assert "is in use" in refused.communicate(timeout=60)[1]
    assert refused.returncode == 3


def test_the_server_ends_after_a_kill_of_its_run(start):
    run = start(f"http://127.0.0.1:{free_port()}", "touch started; sleep 600")
    until(Path("started").exists)
    assert _address(Path("data"))
    run.kill()
    until(lambda: not _address(Path("data")))


def test_a_server_at_the_default_address_is_used(start, service):
    job = json.loads(start(service.url, "echo {0}").communicate(timeout=60)[0])
    assert service.api.job(job["id"]) == job
    assert not Path("data").exists()
