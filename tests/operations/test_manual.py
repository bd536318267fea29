"""The operating instructions and the Compose file, as far as they run without Docker."""

import re
import shutil

import pytest
import yaml

from swarmeda.config.settings import PREFIX, Settings
from swarmeda.store import keys
from tests.docs.pages import ROOT, blocks, read
from tests.docs.test_snippets import STRICT_SHELL, run
from tests.rig import Process, Service, benchmark, external, free_port

VARIABLES = {PREFIX + name.upper() for name in Settings.model_fields}


def instructions(word):
    [text] = [block.text for block in blocks("docs/guides/operations.md") if word in block.text]
    return ["bash", "-c", STRICT_SHELL + text]


def test_every_setting_is_in_the_manual_and_passes_through_compose():
    assert set(re.findall(r"^\| `(SWARMEDA_\w+)`", read("docs/reference/configuration.md"), re.MULTILINE)) == VARIABLES
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    for service in ("api", "worker"):
        passed = services[service]["environment"]
        assert set(passed) == VARIABLES - {"SWARMEDA_DATA", "SWARMEDA_DEMO", "SWARMEDA_MAX_STORE_BYTES"}  # `up`'s own
        assert all(value.startswith(f"${{{name}:") for name, value in passed.items())


def test_every_metric_is_in_the_manual(api):
    served = set(re.findall(r"^# TYPE (\w+)", api.get("/metrics").text, re.MULTILINE))
    assert set(re.findall(r"`(swarmeda_\w+)", read("docs/guides/operations.md"))) == served


def test_moving_from_the_embedded_store_to_redis(rig):
    service, target = rig.up(data=rig.folder / "data", workers=0), rig.store()
    job = service.api.create(external())
    assert service.process.stop() == 0
    run(instructions("swarmeda restore jobs.backup"), rig.folder, REDIS_URL=target.url)
    assert target.redis.exists(keys.job(job))


@pytest.mark.skipif(not shutil.which("redis-cli"), reason="redis-cli is not installed")
def test_a_snapshot_of_redis_restores_everything_into_redis_and_into_a_data_folder(rig, service):
    job = service.api.wait(service.api.create(benchmark()))
    for name in ("new-store", "data"):
        (rig.folder / name).mkdir()
    run(instructions("--rdb"), rig.folder, REDIS_URL=service.store.url)
    restored = rig.store(folder=rig.folder / "new-store")
    restored.kill()  # what it has made of the file must last
    restored.start()
    assert restored.redis.hgetall(keys.job(job["id"])) == service.store.redis.hgetall(keys.job(job["id"]))
    shutil.copy(rig.folder / "dump.rdb", rig.folder / "data")
    assert rig.up(data=rig.folder / "data", workers=0).api.job(job["id"]) == job


@pytest.mark.skipif(not shutil.which("nginx"), reason="nginx is not installed")
def test_nginx_serves_the_api_its_docs_and_its_events_under_a_path(rig, service):
    [location], port = (
        [block.text for block in blocks("docs/guides/operations.md") if block.language == "nginx"],
        free_port(),
    )
    folders = "".join(f"{use}_temp_path .;" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    server = f"server {{ listen 127.0.0.1:{port}; {location.replace('http://127.0.0.1:8000', service.url)} }}"
    (rig.folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {folders} {server} }}"
    )
    nginx = Process(["nginx", "-p", rig.folder, "-c", "nginx.conf", "-e", "stderr"], rig.path("nginx"))
    rig.callback(nginx.kill)
    api = Service(nginx, "", rig.api(origin := f"http://127.0.0.1:{port}"), None).wait_for("/opt/readyz").api
    path = api.post("/opt/v1/jobs", json=external(), headers={"Origin": origin}).headers["location"]
    with api.stream("GET", f"{path}/events") as events:
        assert "event: progress" in events.iter_lines()  # while the stream is open
    assert all(api.get(f"/opt/{page}").is_success for page in ("", "docs", "docs/openapi.json"))


def test_composes_health_checks_pass_outside_a_container(rig, service):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    for name in ("api", "worker"):
        _, *command = services[name]["healthcheck"]["test"]
        run(command, rig.folder, SWARMEDA_REDIS_URL=service.store.url, SWARMEDA_PORT=service.url.rpartition(":")[2])
