"""Adding points, correcting results, amending a job, and starting from earlier ones."""

import pytest

from tests.rig import benchmark, external, sphere, until
from tests.searching import BITS, FOR_ANY_SPACE


def add(api, job, *trials):
    return api.act(job, "trials", trials=list(trials))["ids"]


def correct(api, job, trial, **fields):
    return api.call("PATCH", f"/v1/jobs/{job}/evaluations/{trial}", json=fields)


def waiting(api, job):
    return api.call("GET", f"/v1/jobs/{job}/trials")["items"]


def advance(api, job, count, f=sphere):
    while (left := count - api.job(job)["evaluations"]) > 0:
        api.tell(job, api.ask(job, left), f)


def test_the_waiting_trials_are_listed_with_their_times(api):
    job = api.create(external())
    first, second, third = api.ask(job, 3)
    api.tell(job, [second])
    api.act(job, "extend", ids=[third["id"]], lease_seconds=0)
    held, given_back = waiting(api, job)
    assert (held["id"], held["x"], held["expires_at"]) == (0, first["x"], first["expires_at"])
    assert (given_back["id"], given_back["expires_at"]) == (2, None)
    assert held["asked_at"] < held["expires_at"]
    page = api.call("GET", f"/v1/jobs/{job}/trials?limit=1")
    assert api.call("GET", f"/v1/jobs/{job}/trials?cursor={page['next_cursor']}")["items"] == [given_back]


@pytest.mark.parametrize("algorithm", [*FOR_ANY_SPACE, "binary_pso"])
def test_every_algorithm_takes_added_points_and_corrections_in_mid_run(api, algorithm):
    bits = algorithm == "binary_pso"
    wanted, known = ({name: bool(on) for name in BITS["space"]} for on in (1, 0)) if bits else ([1, 2], [0.01, 0])
    f = (lambda x: sum(x.values())) if bits else sphere
    job = api.create(external(45, algorithm=algorithm, **(BITS if bits else {})))
    advance(api, job, 7, f)
    [out] = api.ask(job)
    assert add(api, job, {"x": wanted}, {"x": known, "value": -1}) == [8, 9]
    assert (api.job(job)["evaluations"], api.job(job)["best"]["evaluation"]) == (7, 9)
    [next_trial] = api.ask(job)
    assert (next_trial["id"], next_trial["x"]) == (8, wanted)
    correct(api, job, 2, value=-2)
    api.tell(job, [out, next_trial], f)
    ended, rows = api.drive(job, f), api.rows(job)
    assert (ended["evaluations"], ended["best"]["evaluation"]) == (45, 2)
    assert [row["id"] for row in rows] == list(range(46))
    assert [row["id"] for row in rows if row["added"]] == [9]
    assert len({str(row["x"]) for row in rows}) == 46


@pytest.mark.parametrize("algorithm", ["auto", "pso", "cma"])
def test_after_a_correction_the_best_the_trace_and_the_next_trials_follow(api, algorithm):
    def distance_of_later_trials(is_corrected):
        job = api.create(external(130, algorithm=algorithm))
        advance(api, job, 10)
        [typo] = add(api, job, {"x": [4.5, 4.5], "value": -405})
        advance(api, job, 60)
        assert api.job(job)["best"]["evaluation"] == typo
        if is_corrected:
            row = correct(api, job, typo, value=40.5)
            assert (row["value"], [each["value"] for each in row["before"]]) == (40.5, [-405])
            assert row in api.rows(job)
            assert api.job(job)["best"]["value"] == min(each["value"] for each in api.rows(job))
            assert min(each["best"] for each in api.rows(job, "trace")) >= 0
        else:
            correct(api, job, typo, value=-406)
        api.drive(job)
        return sorted(sphere(row["x"]) for row in api.rows(job)[61:])[35]

    assert distance_of_later_trials(True) < distance_of_later_trials(False)


def test_settings_notes_and_failures_can_be_corrected_even_after_the_end(api):
    job = api.create(external(3, space={"heat": {"type": "float", "low": 20, "high": 90}, "stir": {"type": "bool"}}))
    trials = api.ask(job, 3)
    api.act(job, "tell", results=[{"id": 0, "value": 1}, {"id": 1, "error": "spilt"}, {"id": 2, "value": 2}])
    assert correct(api, job, 0, x={"heat": 80})["x"] == api.job(job)["best"]["x"] == trials[0]["x"] | {"heat": 80}
    assert correct(api, job, 1, notes="<b>found it</b>")["error"] == "spilt"
    row = correct(api, job, 1, value=0.5)
    assert (row["error"], row["notes"], len(row["before"])) == (None, "<b>found it</b>", 2)
    assert (api.job(job)["best"]["evaluation"], api.job(job)["failed_evaluations"]) == (1, 0)
    correct(api, job, 1, error="mixed up")
    assert correct(api, job, 2, value=2)["before"] == []
    ended = api.job(job)
    assert (ended["status"], ended["best"]["evaluation"], ended["failed_evaluations"]) == ("finished", 0, 1)


def test_one_metric_is_corrected_and_the_others_stay(api):
    job = api.create(external(metrics=[{"name": "mass", "direction": "minimize"}, {"name": "stress", "max": 1}]))
    add(api, job, *({"x": [n, n], "metrics": {"mass": n, "stress": 0}} for n in (1, 2)))
    assert correct(api, job, 0, metrics={"stress": 5})["metrics"] == {"mass": 1, "stress": 5}
    assert api.job(job)["best"]["evaluation"] == 1
    assert "did you mean 'stress'" in api.patch(f"/v1/jobs/{job}/evaluations/0", json={"metrics": {"stres": 0}}).text


def test_a_repeated_change_is_made_once(api):
    job = api.create(external())
    for _ in range(2):
        key = {"Idempotency-Key": "one"}
        added = api.call("POST", f"/v1/jobs/{job}/trials", json={"trials": [{"x": [1, 1], "value": 2}]}, headers=key)
        row = api.call("PATCH", f"/v1/jobs/{job}/evaluations/0", json={"value": 3}, headers=key)
        assert (added["ids"], len(row["before"])) == ([0], 1)
    assert api.rows(job) == [row]


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "cause"),
    [
        ("POST", "/trials", {"trials": [{"x": [0, 0], "value": 1}, {"x": [9, 0]}]}, 422, "trials.1.x"),
        ("POST", "/trials", {"trials": [{"x": [4, 4]}]}, 422, "breaks the rule"),
        ("POST", "/trials", {"trials": [{"x": [0, n]} for n in range(4)]}, 422, "raise stop.evaluations"),
        ("PATCH", "/evaluations/1", {"value": 1}, 409, "has no result yet"),
        ("PATCH", "/evaluations/7", {"value": 1}, 404, "no evaluation 7"),
        ("PATCH", "/evaluations/0", {"value": 9, "x": [1]}, 422, "x"),
        ("PATCH", "", {"stop": {"evaluations": 1}}, 422, "stop.evaluations"),
        ("PATCH", "", {"bounds": [[0, 1]]}, 422, "bounds"),
    ],
)
def test_a_bad_change_is_refused_whole(api, method, path, body, status, cause):
    job = api.create(external(5, require=["x0 + x1 <= 5"]))
    api.tell(job, api.ask(job, 2)[:1])
    before = api.job(job), api.rows(job), waiting(api, job)
    response = api.request(method, f"/v1/jobs/{job}{path}", json=body)
    assert response.status_code == status, response.text
    assert cause in response.json()["detail"].replace("[", ".").replace("]", "")
    assert (api.job(job), api.rows(job), waiting(api, job)) == before


def test_a_benchmark_job_takes_no_points(api):
    job = api.wait(api.create(benchmark(20, trace="evaluations")))["id"]
    assert api.post(f"/v1/jobs/{job}/trials", json={"trials": [{"x": [0] * 5}]}).status_code == 409
    assert api.patch(f"/v1/jobs/{job}/evaluations/0", json={"value": 0}).status_code == 409
    assert correct(api, job, 0, notes="the first")["notes"] == "the first"


def test_a_callback_is_sent_an_added_point(api, callback):
    server = callback(lambda request: (202, {}) if 0 in request.ids else request.values())
    job = api.create(server.spec(30))
    until(lambda: api.job(job)["evaluations"] == 9)
    [trial] = add(api, job, {"x": [0, 0]})
    until(lambda: trial in server.ids)
    api.act(job, "tell", results=[{"id": 0, "value": 9}])
    assert api.wait(job)["best"]["evaluation"] == trial


def test_name_notes_and_stop_can_be_changed(api):
    job = api.create(external(20, name="old", notes="first"))
    changed = api.call("PATCH", f"/v1/jobs/{job}", json={"notes": "second", "stop": {"evaluations": 12}})
    assert (changed["name"], changed["notes"], changed["spec"]["stop"]["evaluations"]) == ("old", "second", 12)
    assert api.call("PATCH", f"/v1/jobs/{job}", json={"name": None})["name"] is None
    advance(api, job, 4)
    assert api.call("PATCH", f"/v1/jobs/{job}", json={"stop": {"target": 100}})["stop_reason"] == "target"


def test_asking_for_more_than_the_parallelism_brings_advice_that_works(api):
    job = api.create(external(60, algorithm="auto"))
    advance(api, job, 20)
    answer = api.act(job, "ask", count=8)
    assert len(answer["trials"]) < 8
    assert '"parallelism": 8' in answer["advice"]
    api.call("PATCH", f"/v1/jobs/{job}", json={"parallelism": 8})
    assert len(answer["trials"]) + len(api.ask(job, 8)) >= 8


def test_a_job_starts_from_earlier_ones_even_in_other_bounds(api):
    earlier = api.drive(api.create(external(30)))
    inside = [row for row in api.rows(earlier["id"]) if row["x"][0] >= 1]
    job = api.create(external(20, bounds=[[1, 9], [-5, 5]], initial_from=[earlier["id"]]))
    carried = [(row["x"], row["value"], row["outside"]) for row in api.rows(job)]
    assert carried == [(row["x"], row["value"], row not in inside) for row in api.rows(earlier["id"])]
    assert (api.job(job)["evaluations"], api.job(job)["best"]["value"]) == (0, min(row["value"] for row in inside))
    assert earlier["best"]["x"][0] < 1
    [moved_inside] = api.ask(job)
    assert moved_inside["x"] == [1, earlier["best"]["x"][1]]
    api.tell(job, [moved_inside])
    assert api.drive(job)["evaluations"] == 20

    for fields, cause in (({"bounds": [[0, 1]]}, "parameters"), ({"constraints": 1}, "measures other things")):
        assert cause in api.post("/v1/jobs", json=external(initial_from=[job], **fields)).json()["detail"]
    assert "there is no job" in api.post("/v1/jobs", json=external(initial_from=["absent"])).json()["detail"]
