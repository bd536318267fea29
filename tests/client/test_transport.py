"""Retries, against a server that answers from a script."""

import ssl
import subprocess
import sys
import threading

import pytest
import trustme

import swarmeda
from swarmeda.client.connections import Direct, NoAnswerError
from swarmeda.client.transport import Transport
from tests.rig import external, free_port
from tests.rig.callback_server import CallbackServer

PROBLEM = {"Content-Type": "application/problem+json"}


def scripted(callback, *answers):
    remaining = iter(answers)
    server = callback(lambda _: next(remaining))
    return server, Transport(server.url)


def test_a_repeat_has_the_same_key_and_waits_as_long_as_it_is_told(callback):
    limited = (429, {"detail": "slow down"}, PROBLEM | {"Retry-After": "1"})
    server, transport = scripted(callback, (502, b"<html>"), limited, {"n": 1}, {"n": 2})
    assert [transport.post("/a"), transport.post("/a")] == [{"n": 1}, {"n": 2}]
    keys = [request.headers["idempotency-key"] for request in server.received]
    assert keys[0] == keys[1] == keys[2] != keys[3]
    assert server.received[2].time - server.received[1].time >= 1


@pytest.mark.parametrize("status", [429, 500, 503, 507])
def test_a_refusal_that_will_not_pass_is_not_repeated(callback, status):
    server, transport = scripted(callback, (status, {"detail": "the cause"}, PROBLEM))
    with pytest.raises(swarmeda.ApiError, match="the cause") as caught:
        transport.post("/a")
    assert (caught.value.status, len(server.received)) == (status, 1)


def test_a_result_is_held_until_a_full_store_has_room(callback):
    _, transport = scripted(callback, (507, {"detail": "full"}, PROBLEM), {"n": 1})
    assert transport.post("/a", until=threading.Event()) == {"n": 1}


def test_https_is_checked_against_the_trusted_authorities(tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    with CallbackServer(lambda _: {"id": "1f"}, tls) as server:
        url = f"https://127.0.0.1:{server.server_port}"
        with pytest.raises(swarmeda.UnreachableError, match="CERTIFICATE_VERIFY_FAILED"):
            swarmeda.Client(url, retry_seconds=0).create({})
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
        with swarmeda.Client(url, retry_seconds=0) as client:
            assert [client.create({}).id for _ in range(2)] == ["1f"] * 2
        assert len({request.port for request in server.received}) == 1


def test_the_retries_run_out(callback):
    server = callback(lambda _: (503, {"detail": "the store is down"}, PROBLEM | {"Retry-After": "1"}))
    with pytest.raises(swarmeda.UnreachableError, match="the store is down"):
        swarmeda.Client(server.url, retry_seconds=0.5).create(external())


@pytest.mark.parametrize("answer", [b"<html>", (404, b"<html>"), (301, b"", {"Location": "/b"})])
def test_another_kind_of_server_is_named(callback, answer):
    with pytest.raises(swarmeda.ApiError, match="swarmeda server"):
        swarmeda.Client(callback(lambda _: answer).url).create(external())


def test_no_server_is_named_with_the_cure_and_without_the_password():
    port = free_port()
    with pytest.raises(swarmeda.UnreachableError, match=rf"http://127.0.0.1:{port} .*swarmeda up"):
        swarmeda.Client(f"http://ada:password@127.0.0.1:{port}/", retry_seconds=0).create(external())


def test_a_request_whose_answer_is_lost_takes_effect_once(client, monkeypatch):
    exchange, answered = Direct.exchange, []

    def lose_every_first_answer(self, request):
        answer = list(exchange(self, request))
        if request not in answered:
            answered.append(request)
            raise NoAnswerError("lost")
        yield from answer

    monkeypatch.setattr(Direct, "exchange", lose_every_first_answer)
    job = client.create(external(name="only once"))
    assert [each.id for each in client.jobs("running") if each.name == "only once"] == [job.id]
    assert [trial.id for trial in job.ask(2)] == [0, 1]
    assert job.tell(0, 1.0).accepted == 1
    job.delete()


def test_importing_the_client_loads_nothing_heavy():
    code = "import sys; from swarmeda import Client; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "swarmeda.client" in loaded
    assert loaded.isdisjoint({"numpy", "httpx", "rich", "swarmeda.algorithms", "swarmeda.parsing.validation"})


def test_a_client_is_used_on_both_sides_of_a_fork(service):
    """In a process of its own, since this one has threads."""
    code = """import os, sys, swarmeda
client = swarmeda.Client(sys.argv[1], retry_seconds=0)
jobs = [client.create({"objective": {"type": "external"}, "bounds": [[0, 1]], "name": name}) for name in "ab"]
child = os.fork()
job, name = (jobs[0], "a") if child else (jobs[1], "b")
assert all(job.info().name == name for _ in range(50))
assert not child or (os.waitpid(child, 0)[1], jobs[1].info().name) == (0, "b")"""
    subprocess.run([sys.executable, "-c", code, service.url], check=True, timeout=120)


@pytest.mark.parametrize(
    ("variable", "text"),
    [("http_proxy", "http://127.0.0.1:{}"), ("ALL_PROXY", "socks5://127.0.0.1:{}"), ("NO_PROXY", "::1/128")],
)
def test_a_local_server_is_reached_without_scheme_or_proxy(service, monkeypatch, variable, text):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(variable, text.format(free_port()))
    job = swarmeda.Client(service.url.removeprefix("http://") + "/", retry_seconds=0).create(external())
    assert job.status == "running"


@pytest.mark.parametrize("url", ["redis://127.0.0.1:6379", "http://", "http://127.0.0.1:port", "127.0.0.1:99999"])
def test_a_bad_url_is_refused_at_once(url):
    with pytest.raises(swarmeda.SpecError, match="URL"):
        swarmeda.Client(url)


def test_a_bad_key_is_refused_without_being_shown():
    with pytest.raises(swarmeda.SpecError, match="API key") as caught:
        swarmeda.Client(api_key="geheim ö")
    assert "geheim" not in str(caught.value)
