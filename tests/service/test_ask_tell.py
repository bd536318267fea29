import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.rig import benchmark, external, sphere, until

ASYNC = {"name": "pso", "population": 10, "update": "async"}


def ids(trials):
    return [trial["id"] for trial in trials]


def test_ask_gives_what_is_free_and_tell_can_ask_again(api):
    job = api.create(external(25))
    first, rest = api.act(job, "ask")["trials"], api.ask(job, 100)
    assert (ids(first), ids(rest), api.ask(job)) == ([0], list(range(1, 10)), [])
    answer = api.tell(job, first + rest, ask={"count": 2})
    assert (answer["accepted"], answer["duplicates"], answer["evaluations"]) == (10, 0, 10)
    assert (answer["status"], ids(answer["trials"])) == ("running", [10, 11])
    assert answer["best"]["value"] == min(sphere(trial["x"]) for trial in first + rest)
    api.tell(job, answer["trials"])
    assert api.drive(job)["evaluations"] == 25


def test_results_told_late_and_backwards_give_the_same_run(api):
    spec = external(75, algorithm={"name": "edpso", "population": 25})
    job = api.create(spec)
    while trials := api.ask(job, 25):
        api.tell(job, trials[:12])
        for trial in reversed(trials[12:]):
            api.tell(job, [trial])
    assert api.history(job) == api.history(api.drive(api.create(spec))["id"])


def test_a_result_counts_once_however_often_or_late_it_comes(api):
    job = api.create(external())
    [trial] = api.ask(job, lease_seconds=0.01)
    time.sleep(0.02)
    [again] = api.ask(job)
    assert (again["id"], again["x"]) == (trial["id"], trial["x"])
    first = api.act(job, "tell", results=[{"id": 0, "value": 5}, {"id": 0, "value": 4}])
    second = api.act(job, "tell", results=[{"id": 0, "value": 3}])
    assert [(each["accepted"], each["duplicates"]) for each in (first, second)] == [(1, 1), (0, 1)]
    assert (second["evaluations"], second["best"]["value"]) == (1, 5)


@pytest.mark.parametrize(
    ("bad", "pointer"),
    [
        ({"id": 5, "value": 1, "constraints": [0]}, "#/results/1/id"),
        ({"id": 1, "value": 1}, "#/results/1/constraints"),
        ({"id": 1}, "#/results/1/value"),
        ({"id": 1, "value": True}, "#/results/1/value"),
        ({"id": 1, "value": 10**400}, "#/results/1/value"),
    ],
)
def test_one_bad_result_refuses_the_whole_request(api, bad, pointer):
    job = api.create(external(constraints=1))
    api.ask(job, 2)
    response = api.post(f"/v1/jobs/{job}/tell", json={"results": [{"id": 0, "value": 1, "constraints": [0]}, bad]})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)
    assert (api.job(job)["evaluations"], api.rows(job)) == (0, [])


def test_a_generation_of_failures_uses_budget_and_the_job_goes_on(api):
    job = api.create(external(600))
    failures = [{"error": "diverged"}, {"value": None}, *({"value": float(text)} for text in ("nan", "inf", "-inf"))]
    results = [{"id": trial["id"], **failures[trial["id"] % 5]} for trial in api.ask(job, 10)]
    assert api.act(job, "tell", results=results)["best"] is None
    assert [row["value"] for row in api.rows(job)] == [None] * 10
    assert [row["error"] for row in api.rows(job)][:3] == ["diverged", "no value", "the value is nan"]
    assert api.rows(job, "trace")[0]["best"] is None
    ended = api.drive(job)
    assert (ended["evaluations"], ended["failed_evaluations"]) == (600, 10)
    assert ended["best"]["value"] < 1e-2


def test_maximizing_keeps_the_users_sign_everywhere(api):
    up = api.create(external(direction="maximise", initial=[{"x": [4, 4], "value": -32}], stop={"target": -0.5}))
    down = api.create(external(initial=[{"x": [4, 4], "value": 32}], stop={"target": 0.5}))
    assert api.job(up)["best"] == {"x": [4, 4], "value": -32, "feasible": True, "evaluation": 0, "metrics": {}}
    assert api.drive(up, lambda x: -sphere(x))["best"]["value"] == -api.drive(down)["best"]["value"]
    assert [(row["x"], -row["value"]) for row in api.rows(up)] == [(row["x"], row["value"]) for row in api.rows(down)]
    assert [-row["best"] for row in api.rows(up, "trace")] == [row["best"] for row in api.rows(down, "trace")]


def test_a_feasible_point_beats_an_infeasible_one_at_any_scale(api):
    job = api.create(external(constraints=1))
    api.ask(job, 3)

    def best_after(trial, value, limit):
        best = api.act(job, "tell", results=[{"id": trial, "value": value, "constraints": [limit]}])["best"]
        return best["evaluation"], best["feasible"]

    assert best_after(0, -1e12, 2e-3) == (0, False)
    assert best_after(1, 0, 1e-3) == (1, False)
    assert best_after(2, 1e12, 0) == (2, True)
    assert [row["constraints"] for row in api.rows(job)] == [[2e-3], [1e-3], [0]]


def test_a_result_that_arrives_after_the_end_is_recorded_and_may_be_the_best(api):
    job = api.create(external(stop={"target": 1}))
    api.ask(job, 2)
    assert api.act(job, "tell", results=[{"id": 1, "value": 0.5}])["status"] == "finished"
    late = api.act(job, "tell", results=[{"id": 0, "value": 0.25}], ask={"wait": 60})
    assert (late["accepted"], late["status"], late["trials"], late["best"]["value"]) == (1, "finished", [], 0.25)
    assert [(row["evaluations"], row["best"]) for row in api.rows(job, "trace")] == [(2, 0.25)]


def test_a_small_space_is_tried_once_and_is_then_exhausted(api):
    job = api.create(
        external(100, space={"n": {"type": "int", "low": 0, "high": 2}, "b": {"type": "bool"}}, algorithm="edpso")
    )
    assert api.drive(job, lambda x: x["n"], count=1)["stop_reason"] == "exhausted"
    points = sorted(repr((row["x"]["n"], row["x"]["b"])) for row in api.rows(job))
    assert points == [repr((n, b)) for n in range(3) for b in (False, True)]
    assert api.post(f"/v1/jobs/{job}/resume").status_code == 409


def test_a_lease_can_be_extended_or_given_back(api):
    job = api.create(external(2))
    api.ask(job, 2, lease_seconds=0.01)
    assert ids(api.act(job, "extend", ids=[0, 1])["trials"]) == [0, 1]
    time.sleep(0.02)
    assert api.ask(job, 2) == []
    api.act(job, "extend", ids=[1], lease_seconds=0)
    assert ids(api.ask(job, 2)) == [1]
    assert api.post(f"/v1/jobs/{job}/extend", json={"ids": [7]}).status_code == 422


def test_a_trial_that_keeps_losing_its_lease_fails_and_the_job_ends_with_no_client(api):
    job = api.create(external(1, objective={"type": "external", "max_leases": 3}))
    assert [ids(api.ask(job, lease_seconds=0.05, wait=30)) for _ in range(3)] == [[0]] * 3
    assert api.wait(job)["failed_evaluations"] == 1
    assert "lease ran out 3 times" in api.rows(job)[0]["error"]


def test_a_waiting_ask_gets_the_next_generation_and_its_tell_is_recorded_first(api):
    job = api.create(external())
    trials = api.ask(job, 10)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(api.tell, job, trials[:9], ask={"wait": 60})
        until(lambda: api.job(job)["evaluations"] == 9)
        assert not waiting.done()
        api.tell(job, trials[9:])
    assert (waiting.result()["accepted"], ids(waiting.result()["trials"])) == (9, [10])


def test_a_client_that_hung_up_is_leased_nothing(api):
    job = api.create(external())
    trials = api.ask(job, 10)
    with pytest.raises(httpx.ReadTimeout):
        api.post(f"/v1/jobs/{job}/ask", json={"count": 10, "wait": 60}, timeout=0.2)
    api.job(job)
    api.tell(job, trials)
    time.sleep(0.2)
    assert len(api.ask(job, 10)) == 10


def test_nobody_waits_for_a_straggler_when_updates_are_asynchronous(api):
    job = api.create(external(100, algorithm=ASYNC))
    straggler = api.ask(job)
    while trials := api.ask(job):
        api.tell(job, trials)
    assert api.job(job)["evaluations"] == 99
    assert api.tell(job, straggler)["status"] == "finished"
    assert ids(api.rows(job)) == list(range(100))


def test_ask_and_tell_on_other_kinds_of_job_say_what_to_use(api):
    job = api.create(benchmark())
    for action, body in (("ask", {}), ("tell", {"results": []}), ("extend", {"ids": []})):
        response = api.post(f"/v1/jobs/{job}/{action}", json=body)
        assert (response.status_code, "external" in response.json()["detail"]) == (409, True)
