import pytest

from swarmeda.spec.experiment import ExperimentSpec
from tests.experiments.calls import PATH, experiment

WIDE = [{"name": "sphere", "dimensions": 10_000, "label": str(number)} for number in range(13)]


@pytest.mark.parametrize(
    ("fields", "pointer", "cure"),
    [
        ({"algorithms": []}, "algorithms", "at least 1"),
        ({"algorithms": "pso"}, "algorithms", "list"),
        ({"algorithms": ["pso", "edpos"]}, "algorithms/1", "did you mean 'edpso'"),
        ({"algorithms": ["pso", 3]}, "algorithms/1", "must be a name"),
        ({"algorithms": ["pso", "PSO"]}, "algorithms/1", "a label of its own"),
        ({"algorithms": [{"name": "pso", "inertia": 9}]}, "algorithms/0/inertia", "2"),
        ({"algorithms": [{"name": "pso", "label": 1}]}, "algorithms/0/label", "string"),
        ({"algorithms": ["pso", "binary_pso"]}, "algorithms/1", "binary_pso on sphere"),
        ({"objectives": ["sphere", "spere"]}, "objectives/1", "did you mean 'sphere'"),
        ({"objectives": [None]}, "objectives/0", "must be an object"),
        ({"objectives": [{"name": "sphere", "type": "external"}]}, "objectives/0/type", "benchmark"),
        ({"objectives": [{"name": "sphere", "gaol": 1}]}, "objectives/0/gaol", "did you mean 'goal'"),
        ({"objectives": ["step", {"name": "sphere", "label": "step"}]}, "objectives/1", "like objectives.0"),
        ({"objectives": ["step", {"name": "sphere", "dimensions": 10_001}]}, "objectives/1/dimensions", "MAX_DIM"),
        ({"objectives": WIDE}, "objectives", "split"),
        ({"runs": 0}, "runs", "1"),
        ({"runs": 10**15}, "runs", "lower it to 1,250"),
        ({"stop": {"evaluations": 10**14}}, "stop/evaluations", "SWARMEDA_MAX_JOB_BYTES"),
        ({"seed": -1}, "seed", "0"),
    ],
)
def test_bad_input_is_pointed_at_and_stores_nothing(api, fields, pointer, cure):
    def newest():
        return [[item["id"] for item in api.call("GET", f"{path}?limit=1")["items"]] for path in (PATH, "/v1/jobs")]

    before, response = newest(), api.post(PATH, json=experiment(**fields))
    assert response.status_code == 422
    fault = response.json()["errors"][0]
    assert fault["pointer"] == f"#/{pointer}"
    assert cure in fault["detail"]
    assert newest() == before


def test_namesakes_are_labelled_by_what_differs():
    spec = ExperimentSpec.model_validate(
        {
            "algorithms": ["pso", {"name": "pso", "topology": "ring"}, {"name": "pso", "c1": 1, "label": "shy"}, "eda"],
            "objectives": ["sphere", {"name": "sphere", "dimensions": 3}, "ackley"],
        }
    )
    assert [each["label"] for each in spec.algorithms] == ["pso topology=star", "pso topology=ring", "shy", "eda"]
    assert [each.label for each in spec.objectives] == ["sphere dimensions=10", "sphere dimensions=3", "ackley"]


def test_every_cell_gets_a_run_before_any_gets_a_second_and_seeds_stay_valid():
    spec = ExperimentSpec.model_validate(experiment(runs=2, seed=2**53))
    line = [job for _, job in sorted(spec.jobs(), key=lambda pair: pair[0])]
    assert [job.seed for job in line] == [2**53] * 4 + [0] * 4
    assert len({job.name for job in line[:4]}) == 4


def test_the_default_budget_follows_each_objective():
    spec = ExperimentSpec.model_validate(experiment(stop={}))
    assert [spec.job(cell).budget for cell in range(4)] == [3000, 3000, 4000, 4000]
