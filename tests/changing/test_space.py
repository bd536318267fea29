"""`PATCH /v1/jobs/{id}` with another space, other rules or other limits."""

import itertools
import threading

import pytest

import swarmeda
from swarmeda.algorithms.registry import algorithms
from swarmeda.jobs.errors import SpaceChangedError
from swarmeda.spec.job import JobSpec
from swarmeda.store.evaluations import EvaluationReader
from tests.changing.helpers import SPACE, STIR, change, copy_of, cost, evaluate, laboratory, refusal, spaces, waiting
from tests.rig import benchmark, external, sphere, until

GRID = {"n": {"type": "int", "low": 1, "high": 3}, "c": {"type": "categorical", "choices": ["a", "b"]}}
METRICS = [{"name": "cost", "direction": "minimize"}, {"name": "mass", "max": 5}, {"name": "noise"}]


def points(api, job):
    return [row["x"] for row in api.rows(job)]


def add(api, job, *trials):
    return api.act(job, "trials", trials=list(trials))["ids"]


def test_narrowing_marks_results_outside_and_widening_takes_that_back(api):
    job = api.create(laboratory())
    evaluate(api, job, 20)
    before = api.history(job)

    narrow = {"heat": {"high": 60}, "solvent": {"choices": ["acetone", "water"]}}
    answer = change(api, job, space=narrow)
    rows = api.rows(job)
    outside = [row["x"]["heat"] > 60 or row["x"]["solvent"] == "ethanol" for row in rows]
    assert [row["outside"] for row in rows] == outside
    assert [row["x"] for row in rows] == [row["x"] for row in before["evaluations"]]
    assert answer["warnings"] == [
        f"results that are now outside the space, and cannot be the best: {sum(outside)} of 20"
    ]
    assert answer["best"]["value"] == min(row["value"] for row in rows if not row["outside"])
    assert api.rows(job, "trace")[-1]["best"] == answer["best"]["value"]
    assert (answer["version"], answer["space_version"], answer["spec"]["space"]["heat"]["low"]) == (2, 2, 20)

    assert change(api, job, space=SPACE)["warnings"] == []
    assert api.history(job) == before
    assert [each["space"]["heat"]["high"] for each in spaces(api, job)] == [90, 60, 90]
    assert [each["first_trial"] for each in spaces(api, job)] == [0, 20, 20]


@pytest.mark.parametrize("name", sorted(set(algorithms()) - {"auto"}))
def test_every_algorithm_goes_on_with_trials_out_and_tries_what_is_new(api, name):
    bit = {"type": "bool"}
    space, new = (SPACE, {"heat": {"low": 80, "high": 200}, "stir": STIR})
    if name == "binary_pso":
        space, new = {f"bit{index}": bit for index in range(12)}, {"stir": bit | {"was": False}}
    f = cost if "heat" in space else lambda x: sum(x.values())
    sized = {"name": name} | ({"population": 10} if "population" in algorithms()[name].Parameters.model_fields else {})
    job = api.create(external(45, space=space, algorithm=sized, parallelism=4))
    evaluate(api, job, 12, f)
    out = api.ask(job, 3)
    change(api, job, space=new)
    assert api.tell(job, out, f)["accepted"] == len(out) > 0
    assert api.drive(job, f)["evaluations"] == 45
    xs, known = points(api, job), 12 + len(out)
    assert xs[12:known] == [trial["x"] | {"stir": new["stir"]["was"]} for trial in out]
    assert len({x["stir"] for x in xs[known:]}) > 1
    if "heat" in space:
        assert min(x["heat"] for x in xs[known:]) >= 80
        assert max(x["heat"] for x in xs[known:]) > 90


def test_a_trial_that_is_outside_takes_its_result_but_is_not_handed_out_again(api):
    job = api.create(external(6, space=GRID | {"f": {"type": "float", "low": 0, "high": 1}}))
    held, lost = add(api, job, *({"x": {"n": n, "c": "b", "f": 0.5}} for n in (1, 2)))
    api.ask(job, 2)
    assert "not handed out again: 2" in change(api, job, space={"c": {"choices": ["a"]}})["warnings"][0]
    api.act(job, "extend", ids=[lost], lease_seconds=0)
    api.act(job, "tell", results=[{"id": held, "value": -1}])

    ended = api.drive(job, lambda x: x["f"])
    assert (ended["evaluations"], ended["added_evaluations"]) == (6, 0)
    assert [x["c"] for x in points(api, job)] == ["b", *"aaaaa"]
    assert [(trial["id"], trial["x"]["c"], trial["outside"]) for trial in waiting(api, job)] == [(lost, "b", True)]
    assert len(api.get(f"/v1/jobs/{job}/sheet").text.splitlines()) == 1

    for each in (copy_of(api, job), job):
        assert api.act(each, "tell", results=[{"id": lost, "value": -2}])["accepted"] == 1
        row, now = api.rows(each)[lost], api.job(each)
        assert (row["x"]["c"], row["value"], row["outside"], row["added"]) == ("b", -2, True, True)
        assert (now["evaluations"], now["added_evaluations"], now["best"]) == (6, 1, ended["best"])


def test_an_exhausted_job_goes_on_with_only_the_new_points(api):
    job = api.create(external(space=GRID))
    assert api.drive(job, lambda x: x["n"])["stop_reason"] == "exhausted"
    assert change(api, job, space={"n": {"low": 0}, "c": {"choices": ["z", "b"]}})["status"] == "finished"
    api.act(job, "resume")
    assert api.drive(job, lambda x: x["n"])["stop_reason"] == "exhausted"
    expected = [*itertools.product(range(4), "zb"), *itertools.product((1, 2, 3), "a")]
    assert sorted((x["n"], x["c"]) for x in points(api, job)) == sorted(expected)


def test_a_job_ends_when_what_is_left_has_been_tried(api):
    job = api.create(external(space=GRID))
    add(api, job, {"x": {"n": 1, "c": "a"}, "value": 1}, {"x": {"n": 1, "c": "b"}, "value": 2})
    assert change(api, job, space={"n": {"high": 1}})["stop_reason"] == "exhausted"


def test_bounds_and_rules_change_and_patience_counts_from_there(api):
    job = api.create(external(stop={"evaluations": 100, "patience": 8}))
    evaluate(api, job, 7, lambda _: 1)
    change(api, job, bounds=[[0, 9], [-5, 5]], require=["x0 + x1 >= 1"])
    assert api.drive(job, lambda _: 1)["evaluations"] >= 7 + 8
    rows = api.rows(job)
    assert [row["outside"] for row in rows] == [row["x"][0] < 0 or sum(row["x"]) < 0.99 for row in rows]
    assert not any(row["outside"] for row in rows[7:])


def test_limits_decide_anew_what_is_feasible_and_what_has_failed(api):
    job = api.create(external(metrics=METRICS))
    measured = [(1, 7, 1), (2, 4, 3), (3, 1, 1), (0, None, 1)]
    add(
        api,
        job,
        *({"x": [row[0], 0], "metrics": dict(zip(("cost", "mass", "noise"), row, strict=True))} for row in measured),
    )
    assert api.job(job)["best"]["value"] == 2
    assert change(api, job, metrics=[{"name": "mass", "max": 8}])["best"]["value"] == 1
    assert change(api, job, metrics=[METRICS[0], {"name": "mass", "min": 2, "max": 5}])["best"]["value"] == 2
    unmet = change(api, job, metrics=[{"name": "noise", "max": 0}])["unmet"]
    assert (unmet[0]["name"], unmet[0]["closest"]) == ("noise", 1)
    assert change(api, job, metrics=[{"name": "mass"}, {"name": "noise"}])["best"]["value"] == 0
    assert [row["error"] for row in api.rows(job)] == [None] * 4
    assert "did not measure it: 3" in refusal(api, job, metrics=[{"name": "mass", "max": 5}])


def test_the_front_holds_only_what_is_inside(api):
    metrics = [{"name": "a", "direction": "minimize"}, {"name": "b", "direction": "minimize"}]
    job, single = api.create(external(metrics=metrics, algorithm="auto")), api.create(external())
    add(api, job, *({"x": [x, 0], "metrics": {"a": a, "b": b}} for x, a, b in ((1, 1, 3), (2, 3, 1), (3, 4, 2))))
    add(api, single, *({"x": [x, 0], "value": 1} for x in (1, 2, 3)))
    for bounds, ids, ties in (([2.5, 5], [2], [2]), ([0, 5], [0, 1], [0, 1, 2])):
        for each, expected in ((job, ids), (single, ties)):
            change(api, each, bounds=[bounds, [-5, 5]])
            assert [row["id"] for row in api.rows(each, "front")] == expected


def test_a_changed_condition_drops_no_value_and_invents_none(api):
    depth = {"type": "int", "low": 1, "high": 9, "when": {"c": ["a"]}}
    job = api.create(external(space={"c": GRID["c"], "depth": depth}))
    xs = [{"c": "a", "depth": 4}, {"c": "b"}]
    add(api, job, *({"x": x, "value": 1} for x in xs))
    assert change(api, job, space={"depth": {"when": {"c": ["b"]}}})["best"] is None
    assert [(row["x"], row["outside"]) for row in api.rows(job)] == [(x, True) for x in xs]
    change(api, job, space={"depth": {"when": None, "was": 2}})
    assert [(row["x"]["depth"], row["outside"]) for row in api.rows(job)] == [(4, False), (2, False)]


def test_a_result_with_a_removed_choice_can_still_be_corrected(api):
    job = api.create(laboratory())
    x = {"heat": 30, "passes": 2, "solvent": "ethanol"}
    add(api, job, {"x": x, "value": 1})
    change(api, job, space={"solvent": {"choices": ["water"]}})
    path = f"/v1/jobs/{job}/evaluations/0"
    row = api.call("PATCH", path, json={"x": {"heat": "35"}, "value": 2})
    assert (row["x"], row["outside"]) == (x | {"heat": 35}, True)
    assert "solvent" in row["warnings"][0]
    assert api.patch(path, json={"x": {"solvent": "oil"}}).status_code == 422
    assert not api.call("PATCH", path, json={"x": {"solvent": "water"}})["outside"]
    assert api.job(job)["best"]["x"] == x | {"heat": 35, "solvent": "water"}


def test_initial_points_go_on_as_trials_and_rows(api):
    x = {"heat": 30, "passes": 2, "solvent": "water"}
    initial = [{"x": x, "value": 1}, {"x": x | {"heat": 40}, "notes": "first"}, {"x": x | {"heat": 85}}]
    job = api.create(laboratory(initial=initial))
    assert change(api, job, space={"heat": {"high": 60}, "stir": STIR})["spec"]["initial"] == []
    assert spaces(api, job)[0]["initial"] == initial
    [trial] = api.ask(job, 5)
    assert (trial["x"], trial["notes"]) == (x | {"heat": 40, "stir": 2.5}, "first")
    api.tell(job, [trial], cost)
    assert all(each["x"]["heat"] <= 60 for each in evaluate(api, job, 5))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (
            {"space": {"stir": {"type": "float", "low": 0, "high": 1}}},
            "space.stir.was: is required for a new parameter",
        ),
        ({"space": {"stir": STIR | {"was": "fast"}}}, "space.stir.was: "),
        ({"space": {"heat": {"was": 30}}}, "is only for a new parameter"),
        ({"space": {"haet": {"high": 100}}}, "did you mean 'heat'?"),
        ({"space": {"heat": None}}, "cannot be removed"),
        ({"space": {"heat": {"high": 10}}}, "space.heat: low (20.0) is above high (10.0)"),
        ({"space": {"heat": {"step": 100}}}, "is larger than the range"),
        ({"space": {"heat": {"type": "bool"}}}, "cannot change from float to bool"),
        ({"space": {"heat": {"size": 3}}}, "so no result so far would fit it"),
        ({"space": {"tour": {"items": ["a", "b", "c"]}}}, "is an order of other items"),
        ({"space": {"heat": {"high": 99}}, "stop": {"evaluations": 10**12}}, "SWARMEDA_MAX_JOB_BYTES"),
        ({"require": ["heat + stir <= 1"]}, "require.0: "),
        ({"bounds": [[0, 1]]}, "send `space`"),
        ({"metrics": [{"name": "cost", "direction": "maximize"}]}, "only a metric's limits can"),
        ({"metrics": [{"name": "mas", "max": 1}]}, "did you mean 'mass'?"),
        ({"metrics": [{"name": "mass", "min": 2, "max": 1}]}, "metrics.0.min: is above max"),
    ],
)
def test_a_wrong_change_is_refused_with_its_cause(api, body, cause):
    job = api.create(external(space=SPACE | {"tour": {"type": "permutation", "items": ["a", "b"]}}, metrics=METRICS))
    assert cause in refusal(api, job, **body)


def test_jobs_whose_space_cannot_change_say_why(api):
    wider = {"bounds": [[-9, 9]] * 2}
    assert "keeps no evaluations" in refusal(api, api.create(external(trace="generations")), 409, **wider)
    assert "has 1 pairs" in refusal(api, api.create(external()), bounds=[[0, 1]])
    assert "brings its own space" in refusal(api, api.wait(api.create(benchmark(20)))["id"], 409, **wider)
    spec = {"algorithms": ["pso"], "objectives": [{"name": "sphere", "dimensions": 2}], "runs": 1}
    experiment = api.call("POST", "/v1/experiments", json=spec | {"stop": {"evaluations": 20}})["id"]
    [run] = api.call("GET", "/v1/jobs", params={"experiment": experiment})["items"]
    assert "is a run of experiment" in refusal(api, api.wait(run["id"])["id"], 409, **wider)


def test_a_stale_change_is_refused_and_a_repeated_one_changes_nothing(api):
    job = api.create(laboratory())
    body = {"space": {"stir": STIR}, "stop": {"evaluations": 50}}
    first = change(api, job, **body)
    stale = api.patch(f"/v1/jobs/{job}", json={"space": {"heat": {"low": 0}}}, headers={"If-Match": '"1"'})
    assert (first["version"], stale.status_code) == (2, 412)
    assert change(api, job, **body) == first


def test_a_reader_who_has_the_old_spec_cannot_misread_rows(service):
    job = service.api.create(laboratory())
    evaluate(service.api, job, 3)
    reader = EvaluationReader(service.store.redis, job, JobSpec(**service.api.job(job)["spec"]))
    change(service.api, job, space={"solvent": {"choices": ["acetone", "ethanol", "water"]}})
    with pytest.raises(SpaceChangedError):
        reader.latest(3)


def test_a_callback_gets_only_points_of_the_new_space_and_its_answers_under_way_count(api, callback):
    may_answer = threading.Event()
    server = callback(lambda request: may_answer.wait(60) and request.values(cost))
    job = api.create(server.spec(20, {"concurrency": 2}, space=SPACE))
    until(lambda: len(server.received) == 2)
    change(api, job, space={"heat": {"low": 95, "high": 120}, "stir": STIR})
    may_answer.set()
    assert api.wait(job)["evaluations"] == 20
    assert sorted(server.ids) == list(range(20))
    rows = api.rows(job)
    assert [row["outside"] for row in rows] == [True] * 2 + [False] * 18
    assert all(row["value"] == cost(row["x"]) for row in rows)


def test_a_callback_with_a_template_must_be_sent_a_new_parameter(api, callback):
    server = callback(lambda request: {"cost": cost(request.json)})
    request = {name: f"{{{name}}}" for name in SPACE}
    job = api.create(server.spec(3, {"request": request, "response": "/cost"}, space=SPACE))
    api.wait(job)
    assert "would never reach the callback" in refusal(api, job, space={"stir": STIR})
    change(api, job, space={"stir": STIR}, objective={"request": request | {"stir": "{stir}"}})
    api.act(job, "resume", stop={"evaluations": 12})
    api.wait(job)
    assert all(row["value"] == cost(row["x"]) for row in api.rows(job))
    assert len({x["stir"] for x in points(api, job)}) > 1


def test_the_client_changes_a_job_while_it_optimizes_it(service):
    with swarmeda.Client(service.url) as client:
        job, calls = client.create(external(30)), itertools.count(1)

        def f(x):
            if next(calls) == 12:
                job.change(bounds=[(6, 9), (-5, 5)])
            return sphere(x)

        assert job.optimize(f).best.x[0] >= 6
        assert [row.outside for row in job.evaluations()] == [True] * 12 + [False] * 18
        assert [each.bounds[0] for each in job.spaces()] == [(-5, 5), (6, 9)]


def test_a_fit_keeps_its_series_and_finds_an_optimum_beyond_the_old_bound(api):
    def run(job):
        while (answer := api.act(job, "ask", count=9, wait=30))["status"] == "running":
            lines = {
                each["id"]: [each["x"]["a"] * t + each["x"].get("b", 0) for t in range(4)] for each in answer["trials"]
            }
            api.act(job, "tell", results=[{"id": trial, "metrics": {"y": line}} for trial, line in lines.items()])
        return api.call("GET", f"/v1/jobs/{job}/evaluations", params={"series": True})["items"]

    unit = {"type": "float", "low": 0, "high": 1}
    job = api.create(external(8, space={"a": unit}, metrics=[{"name": "y", "match": [1, 3, 5, 7]}], algorithm="auto"))
    before = run(job)
    change(api, job, space={"a": {"high": 3}, "b": unit | {"high": 2, "was": 0}})
    api.act(job, "resume", stop={"evaluations": 30})
    assert [row["series"] for row in run(job)[:8]] == [row["series"] for row in before]
    assert api.job(job)["best"]["x"] == pytest.approx({"a": 2, "b": 1}, abs=0.1)


def test_a_noisy_job_that_learns_from_another_recommends_a_point_of_the_new_space(api):
    earlier = api.drive(api.create(laboratory(20)), cost)["id"]
    job = api.create(laboratory(20, algorithm="auto", noisy=True, early_stop=True, learn_from=[earlier], parallelism=4))
    evaluate(api, job, 8)
    out = api.ask(job, 2, wait=30)
    change(api, job, space={"heat": {"high": 40}, "solvent": {"choices": ["oil", "water"]}, "stir": STIR})
    assert not api.act(job, "report", id=out[0]["id"], step=1, value=5)["stop"]
    api.tell(job, out, cost)
    ended = api.drive(job, cost)
    assert (ended["evaluations"], len(ended["learned"]), ended["recommended"]["x"]["heat"] <= 40) == (20, 1, True)
    assert not any(row["outside"] for row in api.rows(job)[8 + len(out) :])
    assert api.get(f"/v1/jobs/{job}/importances").is_success
