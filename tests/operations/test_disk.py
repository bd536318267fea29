"""The embedded store on a disk that fills."""

import shutil

import pytest

from tests.rig import NoSmallDiskError, SmallDisk, benchmark, external, until


@pytest.fixture
def disk(rig):
    try:
        return SmallDisk(rig, megabytes=48)
    except NoSmallDiskError as error:
        pytest.skip(str(error))


def create(api, **fields):
    return api.post("/v1/jobs", json=external(**fields))


def test_on_a_full_disk_writes_get_507_and_all_else_goes_on_even_after_a_restart(rig, disk):
    service = rig.up(data=disk.folder / "data")
    api, [store] = service.api, service.process.descendants("valkey")
    job, spare = api.create(external()), api.create(external())
    api.tell(job, api.ask(job, 3))
    disk.fill()
    answers = []
    until(lambda: answers.append(create(api)) or answers[-1].status_code != 201)
    assert answers[-1].status_code == 507
    assert api.delete(f"/v1/jobs/{spare}").status_code == 204
    assert store.is_running() and "restarting" not in service.process.log

    store.kill()
    until(lambda: "restarting the store" in service.process.log)
    service.wait_for()
    assert create(api).status_code == 507 and len(api.rows(job)) == 3
    assert "swarmeda_store_full 1.0" in api.get("/metrics").text

    disk.make_room()
    until(lambda: api.post(f"/v1/jobs/{job}/ask").is_success)
    assert all(api.job(answer.json()["id"]) for answer in answers[:-1])
    api.wait(api.create(benchmark()))


def test_deleting_jobs_cures_a_disk_that_they_filled(rig, disk):
    api, jobs = rig.up(data=disk.folder / "data", workers=0).api, []
    while (answer := create(api, bounds=[[0, 1]] * 100, algorithm={"name": "pso", "population": 50})).is_success:
        jobs.append(answer.json()["id"])
        if len(jobs) == 20:  # most of the way, to keep the test short
            (disk.folder / "filler").write_bytes(bytes(shutil.disk_usage(disk.folder).free - 7 * 2**20))
    assert answer.status_code == 507
    for job in jobs:
        assert api.delete(f"/v1/jobs/{job}").status_code == 204
    until(lambda: create(api).is_success)
