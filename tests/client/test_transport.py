"""Retries and connections of both clients, against a server that answers from a script."""

import asyncio
import gzip
import ssl
import subprocess
import sys
import time

import httpx
import pytest
import trustme

import swarmeda
from swarmeda.client import connections
from swarmeda.client.async_transport import AsyncTransport
from swarmeda.client.protocol import Request
from swarmeda.client.retry import Retry
from swarmeda.client.server import Server
from swarmeda.client.transport import Transport
from tests.rig import external, free_port
from tests.rig.callback_server import CallbackServer

PROBLEM = {"Content-Type": "application/problem+json"}
POST = Request("POST", "/a")


@pytest.fixture(params=["sync", "async"])
def scripted(request, callback):
    """Gives a server with these answers, and a function that sends it a request."""
    with asyncio.Runner() as runner:
        transports = []

        def start(*answers):
            remaining = iter(answers)
            server = callback(lambda _: next(remaining))
            if request.param == "sync":
                return server, Transport(server.url).send
            transports.append(transport := AsyncTransport(Server(server.url, None, 30)))
            return server, lambda message: runner.run(transport.send(message))

        yield start
        for transport in transports:
            runner.run(transport.close())


def test_a_repeat_has_the_same_key_and_waits_as_long_as_it_is_told(scripted):
    limited = (429, {"detail": "slow down"}, PROBLEM | {"Retry-After": "1"})
    server, send = scripted((502, b"<html>"), limited, {"n": 1}, {"n": 2})
    assert [send(POST), send(POST)] == [{"n": 1}, {"n": 2}]
    keys = [request.headers["idempotency-key"] for request in server.received]
    assert keys[0] == keys[1] == keys[2] != keys[3]
    assert server.received[2].time - server.received[1].time >= 1


def pause_after(status, headers, body=b"{}"):
    return Retry(Server(None, None, 30), POST).pause_after(httpx.Response(status, headers=headers, content=body))


@pytest.mark.parametrize("status", [408, 502, 504, 520, 521, 522, 523, 524])
@pytest.mark.parametrize(("headers", "body"), [({}, b"<html>"), (PROBLEM, b'{"title": "Bad"}'), (PROBLEM, b"[")])
def test_what_a_proxy_says_of_an_outage_is_retried(status, headers, body):
    assert pause_after(status, headers, body) > 0


@pytest.mark.parametrize(
    "then", ["Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"]
)
def test_retry_after_may_be_a_date_by_the_servers_clock(then):
    assert pause_after(503, {"Retry-After": then, "Date": "Sun, 06 Nov 1994 08:49:30 GMT"}) == 7
    assert 0 < pause_after(503, {"Retry-After": then}) < 1


@pytest.mark.parametrize("text", ["soon", "-5", "nan", "Sun, 06 Nov 99999999 08:49:37 GMT"])
def test_a_retry_after_that_cannot_be_read_is_ignored(text):
    assert 0 < pause_after(503, {"Retry-After": text}) < 1


def test_a_compressed_answer_is_read(scripted):
    zipped = {"Content-Encoding": "gzip"}
    _, send = scripted(
        (200, gzip.compress(b'{"n": 1}'), zipped), (404, gzip.compress(b'{"detail": "gone"}'), zipped | PROBLEM)
    )
    assert send(POST) == {"n": 1}
    with pytest.raises(swarmeda.NotFoundError, match="gone"):
        send(POST)


def test_an_answer_that_is_cut_short_is_asked_for_again(scripted):
    _, send = scripted((200, b"12", {"Content-Length": "3", "Connection": "close"}), b"123")
    assert send(POST) == 123


def test_a_connection_that_was_idle_is_not_used_again(scripted, monkeypatch):
    monkeypatch.setattr(connections, "IDLE_SECONDS", 0.01)
    server, send = scripted({}, {})
    send(POST)
    time.sleep(0.02)
    send(POST)
    assert len({request.port for request in server.received}) == 2


@pytest.mark.parametrize("kind", [swarmeda.Client, swarmeda.AsyncClient])
def test_a_login_in_the_url_and_a_key_clash(kind, monkeypatch):
    with pytest.raises(swarmeda.SpecError, match=r"user:password@ login, and api_key") as caught:
        kind("http://ada:geheim@127.0.0.1", api_key="key")
    assert "geheim" not in str(caught.value)
    monkeypatch.setenv("SWARMEDA_API_KEY", "key")
    with pytest.raises(swarmeda.SpecError, match="SWARMEDA_API_KEY"):
        kind("http://ada:geheim@127.0.0.1")


def test_a_login_in_the_url_is_sent(callback):
    server = callback(lambda _: {})
    Transport(server.url.replace("//", "//ada:p%40ss@")).send(POST)
    assert server.received[0].headers["authorization"] == "Basic YWRhOnBAc3M="


@pytest.mark.parametrize("status", [429, 500, 503, 507])
def test_a_lasting_error_is_not_retried(scripted, status):
    server, send = scripted((status, {"detail": "the cause"}, PROBLEM))
    with pytest.raises(swarmeda.ApiError, match="the cause") as caught:
        send(POST)
    assert (caught.value.status, len(server.received)) == (status, 1)


def test_a_result_is_held_until_a_full_store_has_room(scripted):
    _, send = scripted((507, {"detail": "full"}, PROBLEM), {"n": 1})
    assert send(POST._replace(retry_forever=True)) == {"n": 1}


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


def test_no_server_is_named_with_a_hint_and_without_the_password():
    port = free_port()
    with pytest.raises(swarmeda.UnreachableError, match=rf"http://127.0.0.1:{port} .*swarmeda up"):
        swarmeda.Client(f"http://ada:password@127.0.0.1:{port}/", retry_seconds=0).create(external())


def test_a_request_whose_answer_is_lost_takes_effect_once(client, monkeypatch):
    handle, answered = httpx.HTTPTransport.handle_request, []

    def lose_every_first_answer(self, request):
        (response := handle(self, request)).read()
        if request not in answered:
            answered.append(request)
            raise httpx.ReadError("lost")
        return response

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lose_every_first_answer)
    job = client.create(external(name="only once"))
    assert [each.id for each in client.jobs("running") if each.name == "only once"] == [job.id]
    assert [trial.id for trial in job.ask(2)] == [0, 1]
    assert job.tell(0, 1.0).accepted == 1
    job.delete()


def test_importing_the_client_loads_nothing_heavy():
    code = "import sys; from swarmeda import Client; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "swarmeda.client" in loaded
    assert loaded.isdisjoint({"numpy", "fastapi", "redis", "swarmeda.algorithms"})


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
