"""A server for a team: keys, owners, the outbound guard and limits."""

import contextlib
import re
import ssl

import pytest
import trustme

from tests.rig import CallbackServer, Rig, benchmark, external, until

KEYS = "ada:key-of-ada,bob:key-of-bob,cy:key-of-cy"
LIMITS = {"max_body_bytes": 50_000, "max_trials": 20, "max_open_jobs": 5, "max_streams": 2, "max_job_bytes": 20_000}
AUTHORITY = trustme.CA()


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("team")) as rig, pytest.MonkeyPatch.context() as patch:
        AUTHORITY.cert_pem.write_to_path(rig.folder / "authority.pem")
        patch.setenv("SSL_CERT_FILE", str(rig.folder / "authority.pem"))
        service = rig.up(api_keys=KEYS, callback_allow="127.0.0.1", **LIMITS)
        patch.undo()
        yield service


def operations(api):
    paths = api.call("GET", "/openapi.json")["paths"]
    return [(method, path) for path, methods in paths.items() for method in methods if path.startswith("/v1")]


def test_every_route_needs_a_valid_key(team, rig):
    for key in (None, "key-of-ad", "key-of-ada2", "ada:key-of-ada"):
        stranger = rig.api(team.url, key)
        for method, path in [*operations(team.api), ("get", "/metrics")]:
            response = stranger.request(method, path)
            assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
    assert all(stranger.get(path).is_success for path in ("/healthz", "/readyz", "/docs"))
    assert all(stranger.head(path).is_success for path in ("/healthz", "/readyz"))
    assert "key-of" not in team.process.log


def test_an_owner_sees_only_their_own_jobs_on_every_route(team, rig):
    ada, bob, same_key = team.api, rig.api(team.url, "key-of-bob"), {"Idempotency-Key": "same"}
    job = ada.call("POST", "/v1/jobs", json=external(), headers=same_key)["id"]
    ada.call("POST", f"/v1/jobs/{job}/ask", json={}, headers=same_key)
    before, bodies = ada.job(job), {"tell": {"results": [{"id": 0, "value": 1}]}, "extend": {"ids": [0]}}
    bodies |= {"report": {"id": 0, "step": 1, "value": 1}, "trials": {"trials": [{"x": [0, 0]}]}}
    on_a_job = [(method, path) for method, path in operations(ada) if "{job_id}" in path]
    assert len(on_a_job) >= 11
    for method, path in on_a_job:
        body = bodies.get(path.rpartition("/")[2], {}) if method in ("post", "patch") else None
        url = path.format(job_id=job, trial=0) + ("?x=x0&y=x1" if path.endswith("contour") else "")
        assert bob.request(method, url, json=body, headers=same_key).status_code == 404, path
    assert bob.call("GET", "/v1/jobs")["items"] == []
    assert bob.call("POST", "/v1/jobs", json=external(), headers=same_key)["id"] != job
    assert ada.job(job) == before


def test_without_keys_a_web_page_cannot_drive_the_server(service):
    api, port = service.api, service.url.rpartition(":")[2]
    for headers in (
        {"Origin": "https://evil.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "evil.test"},
        {"Host": f"localhost.evil.test:{port}", "Origin": f"http://localhost.evil.test:{port}"},
    ):
        assert api.post("/v1/jobs", json=external(), headers=headers).status_code == 403
        assert api.get("/v1/jobs", headers=headers).status_code == 403
    for headers in ({"Origin": service.url}, {"Host": f"localhost:{port}"}, {"Host": f"[::1]:{port}"}):
        assert api.get("/v1/jobs?limit=1", headers=headers).status_code == 200


def test_a_private_address_is_refused_unless_the_api_and_the_worker_allow_it(rig, callback):
    server, store = callback(), rig.store()
    rig.worker(store, api_keys=KEYS)
    strict, lenient = rig.serve(store, api_keys=KEYS), rig.serve(store, api_keys=KEYS, callback_allow="127.0.0.0/8")
    for spec, pointer in ((server.spec(), "#/objective/url"), (benchmark(notify_url=server.url), "#/notify_url")):
        [fault] = strict.api.post("/v1/jobs", json=spec).json()["errors"]
        assert (fault["pointer"], "SWARMEDA_CALLBACK_ALLOW" in fault["detail"]) == (pointer, True)
    job = lenient.api.create(server.spec(notify_url=server.url))
    assert "SWARMEDA_CALLBACK_ALLOW" in lenient.api.wait(job, "failed")["error"]
    until(lambda: lenient.api.job(job)["notification"].startswith("failed"))
    assert server.received == []


@pytest.mark.parametrize(("certified", "status"), [("localhost", "finished"), ("127.0.0.1", "failed")])
def test_https_goes_to_the_pinned_address_and_checks_the_certificate_against_the_name(team, certified, status):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    AUTHORITY.issue_cert(certified).configure_cert(tls)
    with CallbackServer(tls=tls) as server:
        host = f"localhost:{server.server_port}"
        job = team.api.wait(team.api.create(server.spec(2, {"url": f"https://{host}/", "retries": 0})), status)
    assert [request.headers["host"] for request in server.received] == [host] * job["evaluations"]


def test_large_bodies_and_too_many_results_are_refused(team):
    for content in (b" " * 50_001, iter([b" " * 30_000] * 2)):
        assert team.api.post("/v1/jobs", content=content).status_code == 413
    job = team.api.create(external(algorithm={"name": "pso", "population": 30}))
    assert len(team.api.ask(job, 30)) == 20
    response = team.api.post(f"/v1/jobs/{job}/tell", json={"results": [{"id": 0, "value": 1}] * 21})
    assert "SWARMEDA_MAX_TRIALS" in response.json()["detail"]
    team.api.delete(f"/v1/jobs/{job}")


def test_open_jobs_and_streams_are_limited_for_each_owner(team, rig):
    cy = rig.api(team.url, "key-of-cy")
    jobs = [cy.create(external()) for _ in range(5)]
    assert cy.post("/v1/jobs", json=external()).status_code == 429
    cy.act(jobs[0], "cancel")
    cy.create(external())
    assert cy.post(f"/v1/jobs/{jobs[0]}/resume").status_code == 429
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(cy.stream("GET", f"/v1/jobs/{jobs[1]}/events")) for _ in range(3)]
        assert [stream.status_code for stream in streams] == [200, 200, 429]
        assert team.api.rows(team.api.wait(team.api.create(benchmark()))["id"], "trace")
    until(lambda: cy.get(f"/v1/jobs/{jobs[1]}/trace?format=csv").is_success)


def test_a_trace_that_would_not_fit_is_refused_and_one_that_outgrows_the_limit_loses_nothing(team):
    api = team.api
    cure = re.search(r"lower it to ([\d,]+)", api.post("/v1/jobs", json=external(10_000)).json()["detail"])
    job = api.create(external(int(cure[1].replace(",", ""))))
    answer = api.act(job, "tell", results=[{"id": trial["id"], "error": "e" * 2000} for trial in api.ask(job, 10)])
    assert answer["accepted"] == len(api.rows(job)) == 10
    assert "SWARMEDA_MAX_JOB_BYTES" in api.wait(job, "failed")["error"]
    assert api.post(f"/v1/jobs/{job}/resume", json={"stop": {"evaluations": 10_000}}).status_code == 422


def test_the_request_rate_is_limited_for_each_owner(team, rig):
    service = rig.serve(team.store, api_keys=KEYS, max_requests_per_second=2)
    answers = [service.api.get("/v1/algorithms?limit=1") for _ in range(20)]
    assert [answer.status_code for answer in answers[:2]] == [200, 200]
    assert {answer.headers["retry-after"] for answer in answers if answer.status_code == 429} == {"1"}
    assert rig.api(service.url, "key-of-bob").get("/v1/algorithms").status_code == 200
