"""The API among proxies, browsers and orchestrators, and callbacks on real networks."""

import asyncio
import contextlib
import json
import re
import socket
import ssl
from urllib.parse import urljoin

import certifi
import pytest
import trustme

from swarmeda.config.settings import SettingsError, load_settings
from swarmeda_worker import sender
from swarmeda_worker.outbound import Policy
from tests.rig import benchmark, external


def test_under_a_proxys_path_location_and_the_docs_page_lead_back_through_it(api):
    response = api.post("/v1/jobs", json=external(), headers={"X-Forwarded-Prefix": "/opt/"})
    assert response.headers["location"] == f"/opt/v1/jobs/{response.json()['id']}"
    response = api.post("/v1/jobs", json=external(), headers={"X-Forwarded-Prefix": "//elsewhere.test"})
    assert response.headers["location"].startswith("/v1/jobs/")

    links = re.findall(r"""(?:href=|src=|url: )["']([^"']+)""", api.get("/docs").text)
    *files, schema = (urljoin("/opt/docs", link) for link in links)
    assert len(files) == 3
    for path in (*files, schema):
        assert path.startswith("/opt/") and api.get(path.removeprefix("/opt")).is_success
    [server] = api.get(schema.removeprefix("/opt")).json()["servers"]
    assert urljoin(schema, server["url"]) == "/opt/"


def test_a_wrong_method_is_told_all_of_the_routes_methods(api):
    for path, operations in api.call("GET", "/openapi.json")["paths"].items():
        response = api.put(re.sub(r"{\w+}", "1", path))
        assert response.status_code == 405
        assert set(response.headers["allow"].lower().split(", ")) - {"head"} == set(operations), path
    assert api.put("/healthz").headers["allow"] == "GET, HEAD"


def test_a_browser_that_comes_back_after_done_is_told_to_stop(api):
    path = f"/v1/jobs/{api.wait(api.create(benchmark()))['id']}/events"
    *_, progress, done = re.findall(r"^id: (\d+)", api.get(path).text, re.MULTILINE)
    assert "event: done" in api.get(path, headers={"Last-Event-ID": progress}).text
    assert api.get(path, headers={"Last-Event-ID": done}).status_code == 204


def test_serve_under_kubernetes_behind_a_proxy_and_with_many_blas_threads_gives_the_points_of_up(rig, api, monkeypatch):
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.setenv(name, "2")
    service = rig.serve(rig.store(), port="tcp://10.0.0.1:80", path_prefix="/opt/")
    assert "SWARMEDA_PORT=tcp://10.0.0.1:80 is ignored" in service.process.log
    assert service.api.post("/v1/jobs", json=external()).headers["location"].startswith("/opt/v1/jobs/")
    spec = external(1200, algorithm={"name": "cma", "population": 400}, bounds=[[-5, 5]] * 300)
    here, there = (each.drive(each.create(spec), count=400)["best"] for each in (api, service.api))
    assert here == there


def test_only_a_service_link_is_no_port(monkeypatch):
    monkeypatch.setenv("SWARMEDA_PORT", "tcp://10.0.0.1:80")
    assert load_settings().port == 8000
    monkeypatch.setenv("SWARMEDA_PORT", "eighty")
    with pytest.raises(SettingsError, match="SWARMEDA_PORT"):
        load_settings()


def test_a_secret_that_a_callback_echoes_in_a_result_is_masked(api, callback):
    def echo(request):
        sent = request.headers["authorization"]
        first, *others = request.ids
        failed = {"id": first, "error": f"exit code 1 with {sent}", "notes": f"token={sent.split()[1]}"}
        return {"results": [failed, *({"id": trial, "value": 1} for trial in others)]}

    headers = {"Authorization": "Bearer open-sesame", "X-Version": "1"}
    job = api.wait(api.create(callback(echo).spec(10, {"headers": headers, "batch_size": 10})))["id"]
    assert [api.rows(job)[0][name] for name in ("error", "notes")] == ["exit code 1 with ***", "token=***"]
    for part in ("", "/evaluations?format=csv", "/trace?format=csv"):
        assert "sesame" not in api.get(f"/v1/jobs/{job}{part}").text


def post(url, timeout):
    async def send():
        async with contextlib.aclosing(sender.Sender(Policy(private=True), timeout, 1000)) as client:
            return await client.send(sender.Message("id", url, json.dumps({"trials": []}).encode()))

    return asyncio.run(send())


def test_a_silent_first_address_is_passed_over(rig, callback, monkeypatch):
    port = (server := callback()).server_port
    silent = rig.enter_context(socket.create_server(("127.0.0.2", port), backlog=0))
    rig.enter_context(socket.create_connection(silent.getsockname()))  # its queue is now full, so it drops the next
    monkeypatch.setattr(sender, "resolve_name", lambda _: ["127.0.0.2", "127.0.0.1"])
    assert post(f"http://simulator.test:{port}/", timeout=30)[0] == 200
    assert len(server.received) == 1


def test_a_private_authority_is_trusted_beside_the_public_ones(rig, callback, monkeypatch):
    public, private = trustme.CA(), trustme.CA()
    public.cert_pem.write_to_path(rig.folder / "public.pem")
    private.cert_pem.write_to_path(rig.folder / "private.pem")
    monkeypatch.setattr(certifi, "where", lambda: str(rig.folder / "public.pem"))
    monkeypatch.setenv("SSL_CERT_FILE", str(rig.folder / "private.pem"))
    sender._tls.cache_clear()
    rig.callback(sender._tls.cache_clear)
    for authority in (public, private):
        authority.issue_cert("127.0.0.1").configure_cert(tls := ssl.create_default_context(ssl.Purpose.CLIENT_AUTH))
        assert post(callback(tls=tls).url.replace("http", "https"), timeout=30)[0] == 200
