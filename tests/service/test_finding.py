"""Labels, and the search for jobs by label and by word."""

import contextlib
import uuid

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda.config.settings import Settings
from swarmeda.spec.job import JobSpec
from swarmeda.store import Store, index, keys
from swarmeda.store.listing import JobFilter, list_jobs
from tests.formats.dump import load_store
from tests.rig import external

WORDS = ["pump", "pumpkin", "pu", "valve", "7", "70"]


def find(api, **query):
    found, cursor = [], ""
    while cursor is not None:
        page = api.call("GET", "/v1/jobs", params=query | {"cursor": cursor})
        found, cursor = found + [job["id"] for job in page["items"]], page["next_cursor"]
    return found


def test_jobs_are_found_by_all_their_labels_and_words_and_follow_edits(api):
    mine = f"test={uuid.uuid4().hex}"

    def create(name, notes=None, **labels):
        return api.create(external(name=name, notes=notes, labels=dict([mine.split("=")]) | labels))

    def found(*labels, **query):
        return find(api, label=[mine, *labels], limit=1, **query)

    a = create("Pump-curve v2", "für die Zellen; 电池测试", team="cells", rule="a=b")
    b = create("pump 20", team="cells 2", empty="")
    c = create(None, "CURVE")
    assert found() == [c, b, a]
    assert (found("team=cells"), found("team"), found("rule=a=b"), found("empty=")) == ([a], [b, a], [a], [b])
    assert found("team=cell") == found("team=Cells") == found("tea") == found("team=cells", "empty") == []
    assert found(q="curve pump") == found(q="FUR pum") == found(q="2") == found(q="电池") == [a]
    assert (found(q="curve"), found(q="pu"), found(q="  ")) == ([c, a], [], [c, b, a])

    api.act(b, "cancel")
    api.call("PATCH", f"/v1/jobs/{a}", json={"name": "valve", "labels": {"team": None, "site": "north"}})
    assert (found(q="pump"), found(q="valve zellen"), found("team"), found("site=north")) == ([b], [a], [b], [a])
    assert (found(q="pump", status="cancelled"), found(q="pump", status="running")) == ([b], [])


def test_the_runs_of_one_experiment_are_listed(api):
    body = {"algorithms": ["pso"], "objectives": ["sphere"], "runs": 3, "stop": {"evaluations": 20}}
    first, _ = (api.call("POST", "/v1/experiments", json=body)["id"] for _ in range(2))
    assert [api.job(job)["experiment"] for job in find(api, experiment=first, limit=2)] == [first] * 3
    assert api.get("/v1/jobs", params={"experiment": "0" * 24}).status_code == 404


@pytest.fixture
def store(rig):
    with contextlib.closing(Store(Settings(redis_url=rig.store().url))) as store:
        yield store


def create(store, owner, **fields):
    store.jobs.create(JobSpec.model_validate(external(**fields)), owner)


def test_the_index_gives_just_the_jobs_that_match_and_deleting_them_empties_it(store):
    words = st.lists(st.sampled_from(WORDS), max_size=3)

    @settings(max_examples=25, deadline=None, derandomize=True)
    @given(st.lists(words, max_size=12), words.filter(bool), st.integers(1, 5))
    def check(names, query, count):
        for name in names:
            create(store, "ada", name=" ".join(name))
        jobs = [job.record for job in list_jobs(store.redis, "ada", JobFilter(), None, 100)[0]]
        expected = [
            job.id
            for job in jobs
            if all(word in job.name.split() or (word == "pump" and word in job.name) for word in query)
        ]
        conditions = index.conditions_of([], " ".join(query))
        batches = index.search(store.redis, "ada", keys.job_list("ada"), conditions, None, count)
        assert [job for batch in batches for job in batch] == expected
        for job in jobs:
            store.jobs.delete(job)
        assert not store.redis.exists(keys.index("ada"))

    check()


def test_a_long_search_goes_on_where_it_paused(store):
    ids = [f"{number:024x}" for number in range(6000)]
    store.redis.zadd(keys.job_list("ada"), dict.fromkeys(ids, 0))
    terms = [b"odd\neven" if number % 499 == 0 else b"odd" if number % 2 else b"even" for number in range(6000)]
    store.redis.zadd(
        keys.index("ada"), {entry: 0 for job in zip(ids, terms, strict=True) for entry in index.entries(*job)}
    )
    batches = list(index.search(store.redis, "ada", keys.job_list("ada"), [b"odd", b"even"], None, 100))
    assert len(batches) > 1 and [job for batch in batches for job in batch] == ids[::499][::-1]


def test_a_label_with_very_many_values_is_still_found_by_its_name(store):
    for number in range(110):
        create(store, "ada", labels={"sample": str(number)} if number % 20 else {})
    assert (
        len(list_jobs(store.redis, "ada", JobFilter(conditions=index.conditions_of(["sample"], "")), None, 200)[0])
        == 104
    )


@pytest.mark.parametrize("version", [1, 2])
def test_jobs_of_older_releases_are_found_before_and_after_the_first_commit(store, version):
    load_store(store.redis, "http://127.0.0.1:1/unused", version)
    job = store.redis.zrange(keys.job_list("local"), 0, 0)[0].decode()
    store.redis.hset(keys.job(job), "notes", "from last year")

    def found():
        wanted = JobFilter(conditions=index.conditions_of([], "year last"))
        return [each.record.id for each in list_jobs(store.redis, "local", wanted, None, 10)[0]]

    assert found() == [job] and store.redis.get(keys.FORMAT_KEY) == b"%d" % version
    create(store, "local")
    store.redis.config_set("maxmemory", 1)
    assert found() == [job] and not store.redis.exists(keys.INDEXED_OWNERS)
    store.redis.config_set("maxmemory", 0)
    assert found() == [job] and store.redis.exists(keys.INDEXED_OWNERS)


def test_a_brief_list_leaves_out_only_the_long_lists(api):
    metrics = [{"name": "flow", "match": [1, 2], "sigma": [0.5, 0.5]}]
    job = api.create(external(metrics=metrics, initial=[{"x": [0, 0], "metrics": {"flow": [1, 3]}}]))
    whole, brief = (api.call("GET", f"/v1/jobs?limit=1&brief={flag}")["items"][0] for flag in ("false", "true"))
    assert (whole["id"], whole["best"]["series"], len(whole["spec"]["initial"])) == (job, {"flow": [1, 3]}, 1)
    whole["best"]["series"], whole["spec"]["initial"] = None, []
    whole["spec"]["metrics"][0] |= {"match": [], "sigma": []}
    assert brief == whole
