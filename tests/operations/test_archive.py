"""Ended jobs leave the store's memory for files, and nothing else shows it."""

import contextlib
import io
import stat

import pytest

from swarmeda.config.settings import Settings
from swarmeda.store import Store, keys
from swarmeda.store.archive import moving
from swarmeda.store.archive.files import use_folder
from swarmeda.store.backup.file import BackupError, FileReader, FileWriter
from swarmeda.store.backup.restore import restore
from swarmeda.store.backup.save import save
from swarmeda.store.commit import Commit
from swarmeda.store.connection import connect
from tests.formats.dump import load_store
from tests.rig import Rig, benchmark, external, sphere, until

GRID = {name: {"type": "int", "low": 0, "high": 9} for name in "ab"}
READS = ["", "/best", "/events", "/trace", "/trace?points=3", "/trace?start=2&format=csv", "/evaluations?points=7"]
READS += ["/evaluations?limit=4&cursor=13", "/evaluations?format=ndjson", "/importances"]
LOADS = ["/front", "/trials", "/sheet"]  # these need the search, so they bring the job back


class Place:
    """An API with no worker, so that a test decides when jobs are archived."""

    def __init__(self, rig, server=None):
        self.server, self.folder = server or rig.store(), rig.path("archive")
        self.redis = self.server.redis
        settings = {"archive": self.folder, "archive_days": 0}
        self.api = rig.serve(self.server, **settings).api
        self.store = rig.enter_context(contextlib.closing(Store(Settings(redis_url=self.server.url, **settings))))

    def archive(self):
        for job in self.redis.zrange(keys.LAST_USED, 0, -1):
            (commit := Commit()).add("ZREM", keys.LAST_USED, job)  # first, so that a full store takes it
            commit.add("ZADD", keys.LAST_USED, 0, job)
            commit.apply(self.store.redis)
        while self.store.archive.archive_next():
            pass

    def is_archived(self, job):
        return self.redis.hexists(keys.job(job), "archived") and len(self.redis.keys(f"{keys.job(job)}*")) == 1

    def files(self, job):
        return list(self.folder.glob(f"*/{job}*"))

    def ended_job(self, **fields):
        return self.api.drive(self.api.create(external(**fields)), height, count=7)["id"]


def height(x):
    return sphere(x.values() if isinstance(x, dict) else x)


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("archive")) as rig:
        yield Place(rig)


def answers(api, job, paths):
    return [api.get(f"/v1/jobs/{job}{path}").raise_for_status().content for path in paths]


def test_every_read_gives_the_same_and_most_work_in_a_full_store(place):
    api, job = place.api, place.ended_job(name="old pump", labels={"year": "2019"})
    running = api.create(external())
    listed, read, loaded = api.call("GET", "/v1/jobs"), answers(api, job, READS), answers(api, job, LOADS)
    api.get("/v1/jobs?q=pump")
    place.redis.config_set("maxmemory", 1)
    try:
        place.archive()
        assert place.is_archived(job) and not place.is_archived(running)
        assert answers(api, job, READS) == read and api.call("GET", "/v1/jobs") == listed
        assert api.call("GET", "/v1/jobs?q=pump&label=year=2019&status=finished")["items"] == [api.job(job)]
        assert api.post(f"/v1/jobs/{job}/resume", json={"stop": {"evaluations": 50}}).status_code == 507
    finally:
        place.redis.config_set("maxmemory", 0)
    assert len(api.rows(api.create(external(initial_from=[job])))) == 40 and place.is_archived(job)
    assert [stat.S_IMODE(file.stat().st_mode) for file in place.files(job)] == [0o600]
    assert answers(api, job, LOADS) == loaded and not place.is_archived(job)
    assert answers(api, job, READS) == read


def test_a_job_that_comes_back_goes_on_as_one_that_never_left(place):
    api, histories, same = place.api, [], {"Idempotency-Key": "same"}
    for leaves in (False, True):
        job = api.create(external(60, space=GRID))
        first = api.call("POST", f"/v1/jobs/{job}/ask", json={"count": 10}, headers=same)
        api.tell(job, first["trials"][:8], height)
        for action, body in (("tell", {"results": [{"id": 8, "value": 1}, {"id": 9, "value": 2}]}), ("resume", {})):
            api.act(job, "cancel")
            if leaves:
                place.archive()
                assert place.is_archived(job)
            api.act(job, action, **body)
        assert api.call("POST", f"/v1/jobs/{job}/ask", json={"count": 10}, headers=same) == first
        for trial in api.call("GET", f"/v1/jobs/{job}/trials")["items"]:
            api.tell(job, [trial], height)
        histories.append(api.history(api.drive(job, height)["id"]))
    assert histories[0] == histories[1]


def test_a_job_that_is_used_or_changed_meanwhile_stays(place, monkeypatch):
    api, job, finish = place.api, place.ended_job(), FileWriter.finish
    with contextlib.closing(Store(Settings(redis_url=place.server.url, archive=place.folder, archive_days=1))) as store:
        place.redis.zadd(keys.LAST_USED, {job: 0})
        api.job(job)
        while store.archive.archive_next():
            pass
        assert not place.is_archived(job)

        def change_and_finish(*arguments):
            api.call("PATCH", f"/v1/jobs/{job}", json={"name": "changed"})
            finish(*arguments)

        monkeypatch.setattr(FileWriter, "finish", change_and_finish)
        place.redis.zadd(keys.LAST_USED, {job: 0})
        assert store.archive.archive_next()
    assert api.job(job)["name"] == "changed" and not place.is_archived(job) and not place.files(job)


class Crash(BaseException):
    pass


def test_a_crash_around_any_commit_of_a_move_loses_nothing_and_leaves_nothing(place, monkeypatch):
    api, job, apply = place.api, place.ended_job(space=GRID), Commit.apply
    expected = answers(api, job, READS[:-1])
    monkeypatch.setattr(moving, "BLOCK_BYTES", 1)  # so that it comes back in several commits
    place.archive()

    def count_down(commit, *arguments, **options):
        nonlocal steps
        result = (steps := steps - 1) != 0 and apply(commit, *arguments, **options)
        if (steps := steps - 1) in (0, -1):
            raise Crash
        return result

    for crash_at in range(1, 100):
        steps = crash_at
        with monkeypatch.context() as patch, contextlib.suppress(Crash):
            patch.setattr(Commit, "apply", count_down)
            moving.bring_back(place.store.redis, job, None)
            place.archive()
            break
        assert answers(api, job, READS[:-1]) == expected
        place.archive()
        for name in place.redis.zrange(keys.UNUSED_FILES, 0, -1):  # as if their time had come
            place.redis.zadd(keys.UNUSED_FILES, {name: 1})
        place.store.archive.delete_unused_files()
        assert place.is_archived(job) and len(place.files(job)) == 1
    assert 10 < crash_at < 99 and answers(api, job, READS[:-1]) == expected


def test_a_lost_file_is_named_and_deleting_a_job_removes_its_file(place):
    api, lost, other = place.api, place.ended_job(name="unusual"), place.ended_job()
    place.archive()
    [file] = place.files(lost)
    file.write_bytes(file.read_bytes()[:-1])
    for path in ("/evaluations", "/front"):
        assert "cut short" in api.get(f"/v1/jobs/{lost}{path}").json()["detail"]
    with pytest.raises(BackupError, match=lost):
        save(place.store.redis, io.BytesIO())
    file.unlink()
    assert api.get(f"/v1/jobs/{lost}").status_code == 409
    assert "SWARMEDA_ARCHIVE" in api.call("GET", "/v1/jobs?limit=2")["items"][1]["error"]
    for job in (lost, other):
        assert api.delete(f"/v1/jobs/{job}").status_code == 204
        assert not place.files(job) and not place.redis.keys(f"*{job}*")
    assert not place.redis.zrangebylex(keys.index("local"), "[unusual", "[unusuam")


@pytest.mark.parametrize("has_folder", [True, False])
def test_a_backup_holds_archived_jobs(place, rig, has_folder):
    job, target = place.ended_job(name="kept safe"), rig.store()
    expected = answers(place.api, job, READS[:-1] + LOADS)
    place.archive()
    save(place.store.redis, file := io.BytesIO())
    settings = {"archive": rig.path("archive")} if has_folder else {}
    use_folder(connection := connect(target.url), settings.get("archive"))
    with contextlib.closing(connection.connection_pool):
        restore(connection, FileReader(file))
    assert target.redis.hexists(keys.job(job), "archived") == has_folder
    api = rig.serve(target, **settings).api
    assert api.call("GET", "/v1/jobs?q=safe")["items"][0]["id"] == job
    assert answers(api, job, READS[:-1] + LOADS) == expected


@pytest.mark.parametrize("version", [1, 2])
def test_jobs_of_older_releases_are_archived_and_go_on(rig, version):
    expected = load_store((server := rig.store()).redis, "http://127.0.0.1:1/unused", version)
    place, ended = Place(rig, server), [each["job"] for each in expected["jobs"] if each["job"]["status"] == "finished"]
    before = [place.api.history(job["id"]) for job in ended]
    place.archive()
    assert ended and all(place.is_archived(job["id"]) for job in ended)
    assert [place.api.history(job["id"]) for job in ended] == before
    for job in (each for each in ended if not each["experiment"]):
        assert place.api.act(job["id"], "resume", stop={"evaluations": job["evaluations"] + 5})["finished_at"] is None


def test_up_archives_into_its_data_folder_with_the_runs_of_experiments(rig):
    data = rig.path("data")
    api = rig.up(data=data, archive_days=0).api
    body = {"algorithms": ["pso"], "objectives": ["sphere"], "runs": 3, "stop": {"evaluations": 50}}
    experiment, job = api.call("POST", "/v1/experiments", json=body)["id"], api.create(benchmark())
    until(lambda: len(list(data.glob("archive/*/*.swarmeda"))) == 4)
    assert api.call("GET", f"/v1/experiments/{experiment}?wait=60")["progress"]["finished"] == 3
    assert rig.run("backup", "-", "--data", data).stderr == b"swarmeda: saved 4 jobs and 1 experiment\n"
    api.delete(f"/v1/experiments/{experiment}")
    until(lambda: len(list(data.glob("archive/*/*"))) == 1)
    api.act(job, "resume", stop={"evaluations": 300})
    assert api.wait(job)["evaluations"] == 300


def test_a_job_whose_rows_were_evicted_says_so(place):
    api = place.api
    job = api.create(external())
    api.tell(job, api.ask(job, 10))
    place.redis.delete(keys.evaluations(job), keys.trace(job))
    for table in ("evaluations", "trace"):
        assert "has lost rows" in api.get(f"/v1/jobs/{job}/{table}?format=csv").json()["detail"]
    api.tell(job, api.ask(job, 10))
    for table, start in (("evaluations", 10), ("trace", 2)):
        assert f"start={start}" in api.get(f"/v1/jobs/{job}/{table}").json()["detail"]
        assert api.call("GET", f"/v1/jobs/{job}/{table}?start={start}")["items"]
