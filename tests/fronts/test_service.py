"""Jobs with several objectives, through a real service."""

import contextlib
import csv
import json

import psutil
import pytest
from typer.testing import CliRunner

from swarmeda_service.cli.root import app
from tests.rig import benchmark, external, until

METRICS = [
    {"name": "cost", "direction": "minimize"},
    {"name": "gain", "direction": "maximize"},
    {"name": "load", "max": 4},
]


def measure(x):
    return {"cost": x[0] ** 2 + x[1] ** 2, "gain": -((x[0] - 3) ** 2) - x[1] ** 2, "load": x[0] + 1.5}


def tell(api, job, trials):
    api.act(
        job, "tell", results=[{"id": each["id"], "metrics": measure(each["x"]), "notes": "seen"} for each in trials]
    )


def drive(api, job):
    while (answer := api.act(job, "ask", count=100, wait=5))["status"] == "running":
        tell(api, job, answer["trials"])
    return api.job(job)


def front(api, job, **query):
    return api.call("GET", f"/v1/jobs/{job}/front", params=query)


def undominated(rows):
    costs = {row["id"]: (row["metrics"]["cost"], -row["metrics"]["gain"]) for row in rows if row["feasible"]}
    beaten = {i for i, p in costs.items() for q in costs.values() if q != p and q[0] <= p[0] and q[1] <= p[1]}
    return sorted((row for row in rows if row["id"] in costs.keys() - beaten), key=lambda row: costs[row["id"]])


@pytest.fixture(scope="module")
def ended(service):
    return drive(service.api, service.api.create(external(200, metrics=METRICS, algorithm="pareto_swarm")))


def test_the_front_is_the_undominated_rows_in_order(api, ended):
    answer = front(api, ended["id"])
    assert len(answer["items"]) > 20 and answer["items"] == undominated(api.rows(ended["id"]))
    assert answer["items"] == api.rows(ended["id"], "front")
    assert ended["best"]["evaluation"] in [row["id"] for row in answer["items"]]
    volumes = [row["hypervolume"] for row in api.rows(ended["id"], "trace")]
    assert volumes == sorted(volumes) and volumes[-1] == answer["hypervolume"] == ended["hypervolume"] > 0


def test_it_is_paged_thinned_and_exported(api, ended):
    whole, paged, cursor = front(api, ended["id"])["items"], [], ""
    while cursor is not None:
        answer = front(api, ended["id"], limit=7, cursor=cursor)
        paged, cursor = paged + answer["items"], answer["next_cursor"]
    assert paged == whole
    few = front(api, ended["id"], points=5)["items"]
    assert len(few) == 5 and (few[0], few[-1]) == (whole[0], whole[-1]) and all(row in whole for row in few)
    sheet = csv.DictReader(api.get(f"/v1/jobs/{ended['id']}/front?format=csv&points=5").text.splitlines())
    assert [float(row["metrics.gain"]) for row in sheet] == [row["metrics"]["gain"] for row in few]


def test_initial_points_count_and_a_correction_moves_it(api):
    given = {"x": [0, 0], "metrics": measure([0, 0])}
    job = drive(api, api.create(external(30, metrics=METRICS, algorithm="auto", initial=[given])))["id"]
    first, second, *_ = front(api, job)["items"]
    assert (first["id"], first["x"], first["metrics"]) == (0, given["x"], given["metrics"])
    api.call("PATCH", f"/v1/jobs/{job}/evaluations/{second['id']}", json={"metrics": {"cost": -1, "gain": 1}})
    assert [row["id"] for row in front(api, job)["items"]] == [second["id"]]


def test_it_is_empty_until_a_result_is_feasible(api):
    job = api.create(external(metrics=METRICS, algorithm="auto"))
    assert front(api, job, points=5) == {"items": [], "next_cursor": None, "hypervolume": 0, "reference": None}
    api.act(job, "tell", results=[{"id": api.ask(job)[0]["id"], "metrics": measure([5, 0])}])
    assert front(api, job)["items"] == api.rows(job, "front") == []
    assert api.get(f"/v1/jobs/{job}/front?format=csv").text.count("\n") == 1


def test_with_one_objective_it_is_the_best_and_its_ties(api):
    job = api.create(external(40))
    assert front(api, job) == {"items": [], "next_cursor": None, "hypervolume": None, "reference": None}
    api.drive(job, lambda x: float(x[0] > 0))
    ties = [row for row in api.rows(job) if row["value"] == 0]
    assert len(ties) > 2 and front(api, job)["items"] == ties
    assert front(api, job, points=2)["items"] == [ties[0], ties[-1]]


def test_an_algorithm_for_one_objective_names_another(api):
    refusal = api.post("/v1/jobs", json=external(metrics=METRICS))
    assert refusal.status_code == 422 and "pso takes one objective, and this job has 2: use auto" in refusal.text


def test_compare_ranks_by_hypervolume(service):
    algorithms = ["pareto_swarm", {"name": "pareto_swarm", "population": 300, "label": "chance"}]  # one generation
    spec = {"algorithms": algorithms, "objectives": ["disc_brake"], "runs": 6, "stop": {"evaluations": 300}, "seed": 1}
    printed = CliRunner().invoke(app, ["compare", "-", "--format", "json", "--url", service.url], json.dumps(spec))
    experiment = json.loads(printed.stdout)
    swarm, chance = experiment["results"]
    assert swarm["measure"] == "hypervolume" and swarm["best"] == max(swarm["values"]) > chance["best"]
    assert swarm["values"] == [front(service.api, job)["hypervolume"] for job in swarm["jobs"]]
    assert swarm["curve"]["median"] == sorted(swarm["curve"]["median"])
    assert [each["better"] for each in experiment["comparisons"]] == ["pareto_swarm"]


def test_the_same_seed_gives_the_same_front_across_a_kill(api, rig):
    asked = external(50, metrics=METRICS, algorithm="auto")
    worked = benchmark(6000, objective={"type": "benchmark", "name": "dtlz2"}, algorithm="pareto_swarm")
    expected = [api.create(worked), drive(api, api.create(asked))["id"]]
    api.wait(expected[0])

    doomed = rig.up(recovery_seconds=1)
    jobs = [None, doomed.api.create(asked)]
    for _ in range(15):
        tell(doomed.api, jobs[1], doomed.api.ask(jobs[1], 100))
    jobs[0] = doomed.api.create(worked)
    assert until(lambda: doomed.api.job(jobs[0])["evaluations"]) < 6000
    for process in [*doomed.process.descendants(), doomed.process.popen]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    doomed.store.kill()
    doomed.store.start()

    again = rig.up(doomed.store, recovery_seconds=1).api
    drive(again, jobs[1])
    again.wait(jobs[0])
    for job, unharmed in zip(jobs, expected, strict=True):
        assert [(row["id"], row["x"], row["metrics"]) for row in again.rows(job, "front")] == [
            (row["id"], row["x"], row["metrics"]) for row in api.rows(unharmed, "front")
        ]
        assert again.job(job)["hypervolume"] == api.job(unharmed)["hypervolume"]


def test_the_hypervolume_can_be_measured_from_any_reference_point(api):
    points = [(1, 1), (2, 3), (4, 9)]
    initial = [{"x": [cost, 0], "metrics": {"cost": cost, "gain": gain, "load": 0}} for cost, gain in points]
    job = api.create(external(metrics=METRICS, algorithm="pareto_swarm", initial=initial))
    own = front(api, job)
    assert own["reference"] == pytest.approx({"cost": 4.3, "gain": 0.2})
    same = front(api, job, reference=[f"{name}={number}" for name, number in own["reference"].items()])
    assert same["hypervolume"] == pytest.approx(own["hypervolume"])
    other = front(api, job, reference=["gain=-1", "cost=3"], points=2)
    assert (other["hypervolume"], other["reference"]) == (pytest.approx(1 * 2 + 1 * 4), {"cost": 3, "gain": -1})

    wrong = {"cost=3": "each objective once", "load=3": "no objective", "cost=inf": "finite", "cost=": "a number"}
    for reference, cause in wrong.items():
        refusal = api.get(f"/v1/jobs/{job}/front", params={"reference": reference})
        assert (refusal.status_code, cause in refusal.text) == (422, True), refusal.text
    single = api.get(f"/v1/jobs/{api.create(external())}/front?reference=value=1")
    assert "several objectives" in single.json()["detail"]
