import io
import json
import stat
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda.store import keys
from swarmeda.store.backup import copying
from swarmeda.store.backup.file import BackupError, FileReader, FileWriter, Summary, encode
from swarmeda.store.backup.restore import restore
from swarmeda.store.backup.save import save
from swarmeda.store.errors import RedisError
from tests.formats.dump import load_store
from tests.rig import benchmark, external, free_port, sphere, until

EXPERIMENT = {
    "algorithms": ["pso", "edpso"],
    "objectives": [{"name": "sphere", "dimensions": 5}],
    "runs": 3,
    "stop": {"evaluations": 3000},
    "seed": 1,
}
GRID = {name: {"type": "int", "low": 0, "high": 30} for name in "abc"}


def contents(redis):
    names = sorted(name.decode() for name in redis.keys("swarmeda:*") if name.decode() != keys.WORKERS)
    readers = {
        b"string": redis.get,
        b"hash": redis.hgetall,
        b"set": redis.smembers,
        b"list": lambda name: redis.lrange(name, 0, -1),
        b"zset": lambda name: redis.zrange(name, 0, -1, withscores=True),
    }
    return {name: (readers[redis.type(name)](name), redis.ttl(name) > 0) for name in names}


def saved(redis):
    save(redis, file := io.BytesIO())
    return file


def height(x):
    return sphere(x.values() if isinstance(x, dict) else x)


def step(api, job):
    """One trial. Its lease is short, so that one that is out at the backup comes back soon after the restore."""
    answer = api.act(job, "ask", lease_seconds=1, wait=2)
    api.tell(job, answer["trials"], height)
    return answer["status"] == "running"


def test_a_backup_under_load_restores_into_both_kinds_of_store_and_its_jobs_end_with_the_same_points(rig, callback):
    data, file, is_saved = rig.path("a folder too long for a socket" + "." * 80), rig.path("backup"), threading.Event()
    api = rig.up(data=data).api

    def pace(trial):  # the last trial waits, so that the job is open however long the backup takes
        is_saved.wait(0.03 if trial < 59 else 60)

    def work(job):
        while not is_saved.is_set():
            step(api, job)
            pace(api.job(job)["evaluations"])

    server = callback(lambda request: pace(request.ids[0]) or request.values())
    asked = [api.create(external(60, algorithm="auto")), api.create(external(60, space=GRID))]
    jobs = [*asked, api.create(server.spec(60))]
    endless = api.create(benchmark(10**9, algorithm={"name": "pso", "population": 5000}))
    experiment = api.call("POST", "/v1/experiments", json=EXPERIMENT)["id"]
    with ThreadPoolExecutor() as threads:
        clients = [threads.submit(work, job) for job in asked]
        try:
            until(lambda: all(api.job(job)["evaluations"] for job in jobs))
            acknowledged = [api.job(job)["evaluations"] for job in jobs]
            done = rig.run("backup", file, "--data", data)
        finally:
            is_saved.set()
    assert done.stderr == b"swarmeda: saved 10 jobs and 1 experiment\n" and not any(each.result() for each in clients)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    def finish(api):
        so_far = api.job(endless)["evaluations"]
        until(lambda: api.job(endless)["evaluations"] > so_far)
        api.act(endless, "cancel")
        for job in asked:
            while step(api, job):
                pass
        cells = api.call("GET", f"/v1/experiments/{experiment}?wait=60")["results"]
        ends = [api.history(api.wait(job)["id"]) for job in jobs], [cell["values"] for cell in cells]
        return ends, api.history(endless)["trace"]

    expected, trace = finish(api)
    folder, store = rig.path("restored"), rig.store()
    assert rig.run("restore", file, "--data", folder).returncode == 0
    assert rig.run("restore", "-", "--redis", store.url, stdin=file.read_bytes()).returncode == 0
    for job, count in zip(jobs, acknowledged, strict=True):
        assert count <= json.loads(store.redis.hget(keys.job(job), "record"))["evaluations"] < 60
    for place in ({"data": folder}, {"store": store}):
        ends, other = finish(rig.up(**place).api)
        assert ends == expected
        assert other[: len(trace)] == trace[: len(other)]


def test_a_job_that_changes_while_it_is_read_is_read_again_and_meanwhile_waits(rig, service, monkeypatch):
    api, read_page, target = service.api, copying._page, rig.store()
    job, tells = api.create(external(1000)), []
    step(api, job)

    def read_page_and_tell(redis, name, *rest):
        if name == keys.evaluations(job):  # its hash has been read
            tells.append(threads.submit(step, api, job))
            wait(tells[-1:], 60 if len(tells) == 1 else 0.3)
            assert tells[-1].done() == (len(tells) == 1)
        return read_page(redis, name, *rest)

    with ThreadPoolExecutor() as threads:
        monkeypatch.setattr(copying, "_page", read_page_and_tell)
        restore(target.redis, FileReader(saved(service.store.redis)))
    assert api.job(job)["evaluations"] == 3
    copy = rig.serve(target).api
    assert copy.job(job)["evaluations"] == len(copy.rows(job)) == 2


@pytest.fixture
def released(rig):
    """A store of format 1, with jobs and experiments of every kind."""
    store = rig.store()
    load_store(store.redis, "http://127.0.0.1:1/unused", 1)
    return store


def test_a_store_of_an_older_format_passes_unchanged_even_when_it_is_full(rig, released):
    job = released.redis.zrange(keys.job_list("local"), 0, 0)[0].decode()
    released.redis.sadd(keys.seen(job), *range(5000))  # more than a page
    released.redis.zadd(keys.trace(job), {b"%d" % row: row + 0.1 for row in range(5000)})
    released.redis.expire(keys.seen(job), 1000)
    released.redis.config_set("maxmemory", 1)
    before, target = contents(released.redis), rig.store()
    done = rig.run("backup", "-", redis_url=released.url)
    restore(target.redis, FileReader(io.BytesIO(done.stdout)))
    assert contents(target.redis) == contents(released.redis) == before
    assert target.redis.get(keys.FORMAT_KEY) == b"1"


def test_any_cut_or_changed_byte_is_refused(released):
    whole = saved(released.redis).getvalue()
    places = st.integers(0, len(whole) - 1) | st.sampled_from([*range(20), *range(len(whole) - 40, len(whole))])

    @settings(max_examples=60, deadline=None, derandomize=True)
    @given(places, st.integers(1, 255))
    def check(place, bits):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ bits]) + whole[place + 1 :], whole + b"0"):
            with pytest.raises(BackupError):
                FileReader(io.BytesIO(damaged))

    check()


@pytest.mark.parametrize(
    ("command", "version", "cause"),
    [
        ((b"FLUSHALL", b"swarmeda:"), 1, "damaged"),
        ((b"SET", b"another-program", b"1"), 1, "damaged"),
        ((b"SET", b"swarmeda:key", b"1"), keys.FORMAT + 1, "upgrade swarmeda"),
    ],
)
def test_a_whole_file_with_foreign_contents_is_refused(command, version, cause):
    archive = FileWriter(file := io.BytesIO())
    archive.write(encode(command))
    archive.finish(Summary(format=version))
    with pytest.raises(BackupError, match=cause):
        FileReader(file)


def test_a_restore_that_fails_leaves_nothing_and_one_that_is_cut_off_can_be_repeated(rig, released):
    archive, target = FileReader(saved(released.redis)), rig.store()
    with pytest.raises(BackupError, match="holds jobs already"):
        restore(released.redis, archive)
    target.redis.config_set("maxmemory", target.redis.info("memory")["used_memory"] + 50_000)
    with pytest.raises(RedisError):
        restore(target.redis, archive)
    assert not target.redis.keys()

    target.redis.config_set("maxmemory", 0)
    target.redis.mset({keys.FORMAT_KEY: "restoring 1234 7", keys.job("half"): "", "another-program": "stays"})
    assert b"run `swarmeda restore` again" in rig.run("worker", "--redis", target.url).stderr
    restore(target.redis, archive)
    assert contents(target.redis) == contents(released.redis) and target.redis.get("another-program")


def test_a_refusal_is_one_line_and_changes_no_file(rig):
    file, folder = rig.path("backup"), rig.path("data")
    file.write_bytes(b"swarmeda backup 1\nearlier")
    for arguments, code, cause in [
        (("restore", file, "--data", folder), 1, "cut short or damaged"),
        (("backup", file, "--data", folder), 1, "there is no store"),
        (("backup", file, "--redis", f"redis://:secret@127.0.0.1:{free_port()}"), 3, "cannot be used"),
    ]:
        done = rig.run(*arguments)
        [line] = done.stderr.decode().splitlines()
        assert done.returncode == code and cause in line and "secret" not in line
    assert list(rig.folder.iterdir()) == [file] and file.read_bytes().endswith(b"earlier")
