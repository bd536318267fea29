"""An experiment from its creation to its deletion, beside other work and through crashes."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from swarmeda.config.settings import Settings
from swarmeda.store import Store, keys
from swarmeda.store.commit import Commit
from tests.experiments.calls import ENDLESS, PATH, create, experiment, outcome, read, wait
from tests.rig import Rig, benchmark, until

LASTING = {keys.FORMAT_KEY, keys.COUNTERS, keys.WORKERS}


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    """A store and an API with keys, and no worker, so that everything stays queued."""
    with Rig(tmp_path_factory.mktemp("team")) as rig:
        served = rig.serve(rig.store(), api_keys="ada:one,bob:two", max_open_jobs=300)
        served.other = rig.api(served.url, "two")
        yield served


@pytest.fixture
def ada(team):
    yield team.api
    for item in team.api.call("GET", PATH)["items"]:
        assert team.api.delete(f"{PATH}/{item['id']}").status_code == 204
    assert leftovers(team) == set()


@pytest.fixture
def store(team):
    store = Store(Settings(redis_url=team.store.url))
    yield store
    store.close()


def leftovers(service):
    return {key.decode() for key in service.store.redis.keys("swarmeda:*")} - LASTING


def test_it_is_created_queued_and_listed_newest_first(ada):
    response = ada.post(PATH, json=experiment())
    first = response.json()
    assert (response.status_code, response.headers["location"]) == (201, f"{PATH}/{first['id']}")
    assert (first["status"], first["started_at"], first["progress"]["runs"]) == ("queued", None, 12)
    assert read(ada, first["id"], wait=0.05, statistics="false") == first
    cell = read(ada, first["id"])["results"][0]
    assert (cell["runs"], cell["mean"], cell["values"], len(cell["jobs"])) == (0, None, [None] * 3, 3)

    ids = [first["id"], create(ada), create(ada)]
    page = ada.call("GET", PATH, params={"limit": 2})
    rest = ada.call("GET", PATH, params={"limit": 2, "cursor": page["next_cursor"]})
    assert [item["id"] for item in page["items"] + rest["items"]] == ids[::-1]
    assert rest["next_cursor"] is None
    assert not {"results", "spec"} & page["items"][0].keys()


def test_an_owner_sees_only_their_own(team, ada):
    mine, bob = create(ada), team.other
    job = read(ada, mine)["results"][0]["jobs"][0]
    assert bob.call("GET", PATH)["items"] == []
    for method, path in (("GET", ""), ("POST", "/cancel"), ("DELETE", "")):
        assert bob.request(method, f"{PATH}/{mine}{path}").status_code == 404
        assert ada.request(method, f"{PATH}/{mine}:collected{path}").status_code == 404
        assert bob.request(method, f"{PATH}/{mine}{path}", headers={"Authorization": ""}).status_code == 401
    assert bob.get(f"/v1/jobs/{job}").status_code == 404
    assert read(ada, mine)["status"] == "queued"


def test_repeats_of_a_request_make_one_experiment(ada):
    def post(body):
        return ada.post(PATH, json=body, headers={"Idempotency-Key": "once"})

    with ThreadPoolExecutor(6) as threads:
        answers = list(threads.map(post, [experiment(seed=None)] * 6))
    assert {(each.status_code, each.text) for each in answers} == {(201, answers[0].text)}
    assert len(ada.call("GET", PATH)["items"]) == 1
    assert len(ada.call("GET", "/v1/jobs")["items"]) == 12
    assert post(experiment(runs=4)).status_code == 422


def test_its_runs_count_as_open_jobs_until_it_is_cancelled(ada):
    first = create(ada, runs=60)
    assert ada.post(PATH, json=experiment(runs=60)).status_code == 429
    cancelled = ada.call("POST", f"{PATH}/{first}/cancel")
    assert (cancelled["status"], cancelled["progress"]["cancelled"]) == ("cancelled", 240)
    assert ada.call("POST", f"{PATH}/{first}/cancel") == cancelled
    assert read(ada, first)["comparisons"] == []
    create(ada, runs=60)


def test_the_sweeper_completes_a_cancellation_whose_process_died(ada, store):
    begun, commit = store.experiments.read(create(ada), None), Commit()
    begun.cancelled_at = 1.0
    begun.stage(commit, 1.0)
    assert commit.apply(store.redis)
    until(lambda: store.collector.sweep() or read(ada, begun.id)["status"] == "cancelled")


def test_a_failed_run_fails_the_experiment_and_racing_collectors_count_it_once(ada, store):
    created = create(ada, runs=30)
    doomed, *others = [job for cell in read(ada, created)["results"] for job in cell["jobs"]]
    store.writer.update(doomed, None, lambda job: job.fail("out of memory"))
    for job in others:
        store.writer.update(job, None, lambda job: job.cancel())
    with ThreadPoolExecutor(4) as threads:
        until(lambda: all(threads.map(lambda _: store.collector.sweep() or read(ada, created)["error"], range(4))))
    ended = until(lambda: store.collector.sweep() or ((found := read(ada, created))["finished_at"] and found))
    assert (ended["status"], ended["error"]) == ("failed", f"job {doomed} failed: out of memory")
    assert (ended["progress"]["failed"], ended["progress"]["cancelled"]) == (1, 119)
    stored = [json.loads(each) for each in store.redis.lrange(keys.collected(created), 0, -1)]
    assert sorted(run["place"] for run in stored) == list(range(120))
    assert {run["format"] for run in stored} == {keys.FORMAT}


def test_an_experiment_in_a_newer_format_is_refused(ada, store):
    created = create(ada)
    store.redis.hset(keys.experiment(created), "format", keys.FORMAT + 1)
    assert "upgrade" in ada.get(f"{PATH}/{created}").json()["detail"]
    store.redis.hset(keys.experiment(created), "format", keys.FORMAT)


def test_a_single_job_passes_a_long_experiment_which_is_then_cancelled(api):
    created = create(api, runs=100, stop={"evaluations": 5_000})
    until(lambda: read(api, created)["progress"]["finished"] >= 4)
    api.wait(api.create(benchmark()))
    assert read(api, created)["status"] == "running"

    progress = api.call("POST", f"{PATH}/{created}/cancel")["progress"]
    ended = wait(api, created, "cancelled")
    counts = [cell["runs"] for cell in ended["results"]]
    assert sum(counts) == progress["finished"] == 400 - progress["cancelled"] < 400
    assert min(counts) >= max(counts) - 2
    for cell in ended["results"]:
        assert cell["best"] == min(value for value in cell["values"] if value is not None)
        assert api.job(cell["jobs"][-1])["status"] == "cancelled"
    assert api.delete(f"/v1/jobs/{cell['jobs'][0]}").status_code == 409


def test_nothing_remains_after_deletion_or_retention(rig):
    service = rig.up(retention_seconds=1)
    api, running = service.api, create(service.api, stop=ENDLESS)
    short = api.call("POST", PATH, json=experiment(runs=1), headers={"Idempotency-Key": "kept"})["id"]
    until(lambda: api.get(f"{PATH}/{short}").status_code == 404)
    assert read(api, running)["status"] == "running"  # it is older, but has not ended

    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(api.get, f"{PATH}/{running}?wait=60")
        assert api.delete(f"{PATH}/{running}").status_code == 204
        assert waiting.result().status_code == 404
    service.process.stop()  # so that the slice under way has had its chance to write
    assert leftovers(service) == set()


def test_a_crash_of_everything_changes_no_result(api, rig):
    fields = {"runs": 6, "stop": {"evaluations": 10_000}}
    undisturbed = create(api, **fields)
    service = rig.up(recovery_seconds=1)
    created = create(service.api, **fields)
    until(lambda: read(service.api, created)["status"] == "running")
    service.process.kill()
    assert service.store.redis.zcard(keys.uncollected(created)) > 0
    service.store.kill()
    service.store.start()
    ended = wait(rig.up(service.store, recovery_seconds=1).api, created)
    assert ended["progress"]["evaluations"] == 24 * 10_000
    assert outcome(ended) == outcome(wait(api, undisturbed))
