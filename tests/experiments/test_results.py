"""What an experiment reports, against figures worked out from its jobs."""

import statistics

import pytest
import schemathesis
from scipy import stats

from swarmeda.store.experiments.runs import MARKS, _curve
from tests.experiments.calls import PATH, create, experiment, outcome, wait


@pytest.fixture(scope="module")
def ended(service):
    algorithms = [{"name": "pso", "population": 7, "model": "cognition_only"}, {"name": "edpso", "population": 10}]
    return wait(service.api, create(service.api, name="two", algorithms=algorithms, runs=8))


def quartiles_from_traces(api, cell):
    traces = [api.rows(job, "trace") for job in cell["jobs"]]
    bests = [
        [[row["best"] for row in trace if row["evaluations"] <= mark][-1] for trace in traces]
        for mark in cell["curve"]["evaluations"]
    ]
    return list(zip(*(statistics.quantiles(each, method="inclusive") for each in bests), strict=True))


def check_curve(api, cell):
    expected = quartiles_from_traces(api, cell)
    for name, column in zip(("lower_quartile", "median", "upper_quartile"), expected, strict=True):
        assert cell["curve"][name] == pytest.approx(column, rel=1e-12, abs=0)


def test_it_reads_back_with_its_progress_and_times(ended):
    assert (ended["name"], ended["error"]) == ("two", None)
    counts = {"runs": 32, "ended": 32, "finished": 32, "failed": 0, "cancelled": 0, "evaluations": 32 * 300}
    assert ended["progress"] == counts
    assert ended["created_at"] <= ended["started_at"] <= ended["finished_at"]
    assert [(cell["objective"], cell["algorithm"]) for cell in ended["results"]] == [
        ("sphere", "pso"),
        ("sphere", "edpso"),
        ("rastrigin", "pso"),
        ("rastrigin", "edpso"),
    ]


def test_the_statistics_are_those_of_the_jobs(api, ended):
    for cell in ended["results"]:
        jobs = [api.job(job) for job in cell["jobs"]]
        values = [job["best"]["value"] for job in jobs]
        assert cell["values"] == values
        assert cell["goal_evaluations"] == [job["goal_evaluations"] for job in jobs]
        assert [cell[name] for name in ("mean", "deviation", "median", "best", "worst")] == pytest.approx(
            [statistics.mean(values), statistics.stdev(values), statistics.median(values), min(values), max(values)]
        )
        assert cell["curve"]["evaluations"] == [mark for mark in MARKS if mark <= 300]
        check_curve(api, cell)


def test_the_goal_is_recorded_and_stops_nothing(api, ended):
    never, often, no_goal, _ = ended["results"]
    counts = [count for count in often["goal_evaluations"] if count]
    assert len(counts) == sum(value <= 1 for value in often["values"]) > 0
    assert often["success_rate"] == len(counts) / 8
    assert often["evaluations_to_goal"] == pytest.approx(statistics.mean(counts))
    assert often["qm"] == pytest.approx(statistics.mean(counts) * 8 / len(counts))
    assert {api.job(job)["evaluations"] for job in often["jobs"]} == {300}
    assert (never["success_rate"], never["evaluations_to_goal"], never["qm"]) == (0, None, None)
    assert no_goal["success_rate"] is None


def test_seeds_are_paired_and_each_run_can_be_repeated_alone(api, ended):
    for cell in ended["results"]:
        assert [api.job(job)["spec"]["seed"] for job in cell["jobs"]] == list(range(5, 13))
        assert len(set(cell["values"])) == 8
    alone = api.wait(api.create(api.job(cell["jobs"][3])["spec"]))
    assert (alone["best"]["value"], alone["experiment"]) == (cell["values"][3], None)


def test_algorithms_are_compared_on_each_objective(ended):
    cells, comparisons = ended["results"], ended["comparisons"]
    p_values = [stats.wilcoxon(cells[at]["values"], cells[at + 1]["values"]).pvalue for at in (0, 2)]
    assert [each["p_value"] for each in comparisons] == pytest.approx(p_values)
    assert min(each["adjusted_p_value"] for each in comparisons) == pytest.approx(2 * min(p_values))
    assert [(each["first"], each["second"], each["pairs"], each["better"]) for each in comparisons] == [
        ("pso", "edpso", 8, "edpso")
    ] * 2


def test_the_spec_that_it_shows_gives_the_same_results(api, ended):
    again = wait(api, api.call("POST", PATH, json=ended["spec"])["id"])
    assert again["spec"] == ended["spec"]
    assert outcome(again) == outcome(ended)


def test_curves_of_long_runs_that_stop_at_different_times(api):
    fields = {"algorithms": [{"name": "pso", "population": 7}], "objectives": [{"name": "sphere", "dimensions": 3}]}
    (cell,) = wait(api, create(api, **fields, stop={"evaluations": 20_000, "target": 1e-30}))["results"]
    lengths = {api.job(job)["evaluations"] for job in cell["jobs"]}
    assert len(lengths) == 3 and min(lengths) > 7 * 256
    assert cell["curve"]["evaluations"][-1] == max(lengths)
    check_curve(api, cell)


def test_a_curve_is_exact_when_generations_differ_in_size():
    class Trace:
        counts = [*range(5, 50_000, 5), *range(50_000, 10**6, 9_000)]
        length, rows_read = len(counts), 0

        def at(self, generations):
            self.rows_read += len(generations)
            return [{"generation": g, "evaluations": self.counts[g - 1], "best": -g} for g in generations]

    trace, marks = Trace(), [mark for mark in MARKS if mark < 900_000]
    assert _curve(trace, marks) == [-sum(count <= mark for count in trace.counts) for mark in marks]
    assert trace.rows_read < trace.length / 10


def test_ties_and_runs_without_a_value_are_strict_json(api):
    overflowing = {"name": "sphere", "range": [1e200, 1e201], "goal": 0}
    ended = wait(api, create(api, objectives=[{"name": "step", "range": [-0.1, 0.1]}, overflowing], runs=2))
    flat, _, empty, _ = ended["results"]
    assert (flat["mean"], flat["deviation"]) == (0, 0)
    assert (empty["runs"], empty["values"], empty["median"], empty["success_rate"]) == (2, [None, None], None, 0)
    assert empty["curve"]["evaluations"] == []
    assert [(each["adjusted_p_value"], each["better"]) for each in ended["comparisons"]] == [(1, None)] * 2


def test_every_answer_is_inside_the_openapi_document(api, ended):
    document = schemathesis.openapi.from_dict(api.call("GET", "/openapi.json"))
    route, one = PATH + "/{experiment_id}", f"{PATH}/{ended['id']}"
    for path, response in (
        (PATH, api.post(PATH, json=experiment(runs=1))),
        (PATH, api.get(PATH)),
        (route, api.get(one)),
        (route, api.get(one, params={"statistics": "false"})),
        (f"{route}/cancel", api.post(f"{one}/cancel")),
    ):
        assert response.is_success
        document[path][response.request.method].validate_response(response)
