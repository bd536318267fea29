"""Jobs that a release saved in the middle of each solver of `auto` read the same, and go on."""

from tests.formats.dump import CALLBACK_URL, load_store
from tests.formats.test_released_formats import holds
from tests.formats.write_auto import JOBS, VERSION, result_of, saved_algorithm

FURTHER = 12  # evaluations


def test_a_job_saved_in_any_solver_reads_as_it_did_and_goes_on(rig):
    store = rig.store()
    expected = load_store(store.redis, CALLBACK_URL, VERSION)
    saved = [saved_algorithm(store.redis, then["answers"]["job"]["id"]) for then in expected.values()]
    assert {name for state in saved for name in state["team"]} == {*JOBS, "twins"}

    api = rig.serve(store).api
    for solver, then in expected.items():
        before = then["answers"]
        job, spec = before["job"]["id"], before["job"]["spec"]
        assert holds({"job": api.job(job), **api.history(job)}, before), solver
        [out] = then["out"]
        assert api.act(job, "tell", results=[result_of(spec, out)])["accepted"] == 1, solver
        goal = min(before["job"]["evaluations"] + FURTHER, spec["stop"]["evaluations"])
        while api.job(job)["evaluations"] < goal:
            api.act(job, "tell", results=[result_of(spec, trial) for trial in api.ask(job, 4, wait=30)])
        rows = {row["id"]: row for row in api.history(job)["evaluations"]}
        assert rows[out["id"]]["x"] == out["x"], solver
        assert all(holds(rows[row["id"]], row) for row in before["evaluations"]), solver
