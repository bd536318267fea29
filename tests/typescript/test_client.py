"""A TypeScript client, typed by the server's own OpenAPI document, compiles under `tsc --strict` and runs."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
COMPILER_OPTIONS = ["--strict", "--skipLibCheck", "--target", "es2022", "--module", "nodenext"]


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def project(tmp_path):
    """A folder with the tools, which come from npm's registry. Only CI insists that it can be reached."""
    shutil.copy(HERE / "package.json", tmp_path)
    try:
        run(
            "npm", "install", "--prefer-offline", "--no-audit", "--ignore-scripts", "--fetch-retries=0", folder=tmp_path
        )
    except (FileNotFoundError, AssertionError) as error:
        if os.environ.get("SWARMEDA_TEST_REQUIRE_TYPESCRIPT"):
            raise
        pytest.skip(f"npm could not install the tools: {error}")
    return tmp_path


def test_it_compiles_and_finishes_its_jobs(project, service, api):
    (project / "openapi.json").write_text(json.dumps(api.call("GET", "/openapi.json")))
    (project / "client.ts").write_text((HERE / "client.ts").read_text().replace("SERVER_URL", service.url))
    run(project / "node_modules/.bin/openapi-typescript", "openapi.json", "--output", "schema.d.ts", folder=project)
    run(project / "node_modules/.bin/tsc", *COMPILER_OPTIONS, "client.ts", folder=project)
    floats, mixed = map(json.loads, run("node", "client.js", folder=project).splitlines())
    assert [(job["status"], job["evaluations"]) for job in (floats, mixed)] == [("finished", 40)] * 2
    assert floats["value"] < 0.5


def test_no_request_field_is_made_required_by_its_default(api):
    document = api.call("GET", "/openapi.json")
    count = document["components"]["schemas"]["Ask"]["properties"]["count"]
    assert "default" not in count
    assert (count["x-default"], count["description"][-12:]) == (1, "(default: 1)")
