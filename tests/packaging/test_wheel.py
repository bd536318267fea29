"""The built wheel, installed with no extras into a new environment outside the checkout. It takes a minute or two."""

import json
import os
import re
import shutil
import subprocess
import sys
import time

import pytest

from tests.docs.pages import ROOT, blocks
from tests.rig import Api, benchmark, free_port

pytestmark = pytest.mark.skipif(not os.environ.get("SWARMEDA_TEST_WHEEL"), reason="set SWARMEDA_TEST_WHEEL=1")

VARIABLES = {name: text for name, text in os.environ.items() if not name.startswith(("PYTHON", "SWARMEDA_"))}


def run(*command, folder):
    return subprocess.run(command, cwd=folder, env=VARIABLES, capture_output=True, text=True, timeout=900)


def output_of(*command, folder):
    done = run(*command, folder=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder, pip = tmp_path_factory.mktemp("wheel"), (sys.executable, "-m", "pip")
    output_of(*pip, "wheel", "--no-deps", ROOT, folder=folder)
    output_of(sys.executable, "-m", "venv", "--without-pip", "venv", folder=folder)
    output_of(*pip, "--python", "venv", "install", "--no-compile", *folder.glob("*.whl"), folder=folder)
    return folder / "venv/bin"


@pytest.fixture
def url(programs, tmp_path):
    port = free_port()
    command = [programs / "swarmeda", "up", f"--port={port}", "--data=data"]
    with subprocess.Popen(command, cwd=tmp_path, env=VARIABLES) as server:
        try:
            while run("curl", "-sf", f"http://127.0.0.1:{port}/readyz", folder=tmp_path).returncode:
                assert server.poll() is None
                time.sleep(0.5)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def test_it_runs_the_readme_and_serves_the_dashboard(programs, url, tmp_path):
    def script(language):
        text = "".join(block.text for block in blocks("README.md") if block.language == language)
        return text.replace("http://127.0.0.1:8000", url)

    assert "feasible=True" in output_of(programs / "python", "-c", script("python"), folder=tmp_path)
    assert '"accepted":1' in output_of("bash", "-euc", script("sh"), folder=tmp_path)
    assert "<html" in output_of("curl", "-sfL", url, folder=tmp_path)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_it_runs_a_benchmark_job_and_a_simulator_by_callback_and_by_ask_and_tell(programs, url, tmp_path, callback):
    example = ROOT / "examples/ngspice"
    template = ["--workdir", "runs", "--template", example / "amplifier.cir", "--output", "result.txt"]
    command = [programs / "swarmeda", "run", example / "amplifier.yaml", "--url", url, "--parallel", "4", *template]
    asked = json.loads(output_of(*command, "--", "ngspice", "-b", "amplifier.cir", folder=tmp_path))
    assert asked["best"]["feasible"]

    def simulate(trial):
        (folder := tmp_path / f"called-{trial['id']}").mkdir(exist_ok=True)
        netlist = (example / "amplifier.cir").read_text()
        for name, value in trial["x"].items():
            netlist = netlist.replace(f"{{{name}}}", str(value))
        (folder / "amplifier.cir").write_text(netlist)
        run("ngspice", "-b", "amplifier.cir", folder=folder)
        numbers = map(float, (folder / "result.txt").read_text().split())
        names = [metric["name"] for metric in asked["spec"]["metrics"]]
        return {"id": trial["id"], "metrics": dict(zip(names, numbers, strict=True))}

    server = callback(lambda request: {"results": [simulate(trial) for trial in request.json["trials"]]})
    with Api(url) as api:
        called = api.wait(api.create(asked["spec"] | {"objective": {"type": "callback", "url": server.url}}))
        assert called["best"]["feasible"]
        assert api.wait(api.create(benchmark(200)))["evaluations"] == 200


@pytest.mark.parametrize(
    ("extra", "code"),
    [
        ("optuna", "swarmeda.optuna.Sampler()"),
        ("pandas", "swarmeda.minimize(sum, [(0, 1)], evaluations=3).to_dataframe()"),
    ],
)
def test_a_missing_extra_is_named(programs, tmp_path, extra, code):
    done = run(programs / "python", "-c", f"import swarmeda; {code}", folder=tmp_path)
    assert f"pip install 'swarmeda[{extra}]'" in done.stderr.splitlines()[-1]


def test_the_guides_plugin_runs_an_experiment_against_edpso(programs, request, tmp_path):
    guide = blocks("docs/guides/plugins.md")
    (package := tmp_path / "package").mkdir()
    for block in guide:
        if block.title:
            (package / block.title).write_text(block.text)
    output_of(sys.executable, "-m", "pip", "--python", programs / "python", "install", ".", folder=package)

    [compare] = [block.text.split()[1:] for block in guide if block.text.startswith("swarmeda compare")]
    table = output_of(programs / "swarmeda", *compare, "--url", request.getfixturevalue("url"), folder=tmp_path)
    assert re.search(r"^rastrigin +smooth_eda +8 ", table, re.MULTILINE)
    assert re.search(r"^sphere +smooth_eda +edpso ", table, re.MULTILINE)
    [script] = [block.text for block in guide if "swarmeda.minimize" in block.text]
    assert float(output_of(programs / "python", "-c", script, folder=tmp_path)) < 0.1
