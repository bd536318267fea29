import csv
import io
import json

import pytest
from typer.testing import CliRunner

from swarmeda_service.cli.root import app
from tests.experiments.calls import ENDLESS, PATH, create, experiment, read, wait


@pytest.fixture
def run(service):
    def run(line, code=0, stdin=None):
        result = CliRunner().invoke(app, [*line.split(), "--url", service.url], input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.stderr
        return result

    return run


def experiment_ids(api):
    return [item["id"] for item in api.call("GET", PATH)["items"]]


def test_compare_builds_an_experiment_from_flags(api, run):
    flags = "-a pso,edpso -o sphere -o ackley --dimensions 3 --shift --goal 1e-2 --runs 2 --evaluations 4e2 --seed 7"
    result = run(f"compare {flags} --format json")
    ended = json.loads(result.stdout)
    assert ended == read(api, ended["id"])
    spec = ended["spec"]
    assert [(each["name"], each["dimensions"], each["shift"], each["goal"]) for each in spec["objectives"]] == [
        ("sphere", 3, True, 0.01),
        ("ackley", 3, True, 0.01),
    ]
    assert (len(spec["algorithms"]), spec["runs"], spec["stop"]["evaluations"], spec["seed"]) == (2, 2, 400, 7)
    assert ended["id"] in result.stderr and "8/8 runs" in result.stderr


def test_compare_reads_a_spec_which_flags_override(run):
    result = run("compare - --runs 1 --evaluations 50 --format json -q", stdin=json.dumps(experiment()))
    assert json.loads(result.stdout)["progress"]["evaluations"] == 4 * 50
    assert result.stderr == ""


def test_compare_prints_an_existing_experiment_as_a_table_and_as_csv(api, run):
    algorithms = [{"name": "pso", "model": "cognition_only", "label": "=lost\x1b"}, {"name": "pso", "population": 10}]
    ended = wait(api, create(api, algorithms=algorithms, objectives=[{"name": "sphere", "goal": 1e9}], runs=6))
    lost, found = ended["results"]

    table = [line.split() for line in run(f"compare {ended['id']}").stdout.splitlines()]
    assert dict(zip(table[0], table[1], strict=True)) == {
        "objective": "sphere",
        "algorithm": "=lost\\x1b",
        "runs": "6",
        **{name: f"{lost[name]:.6g}" for name in ("mean", "deviation", "median")},
        **dict.fromkeys(("success_rate", "evaluations_to_goal", "qm"), "1"),
    }
    assert table[-1][-3:] == ["0.03125", "0.03125", "pso"]

    first, second = csv.DictReader(io.StringIO(run(f"compare {ended['id']} --format csv").stdout))
    assert (first["algorithm"], first["better_than"]) == ("'=lost\x1b", "")
    assert (float(second["mean"]), second["better_than"]) == (found["mean"], "'=lost\x1b")


def test_compare_says_when_runs_were_cancelled(api, run):
    created = create(api, stop=ENDLESS)
    api.call("POST", f"{PATH}/{created}/cancel")
    assert "12 of 12 runs were cancelled" in run(f"compare {created}", code=5).stderr


@pytest.mark.parametrize(
    ("line", "code", "cure"),
    [
        ("compare", 2, "give a spec file"),
        ("compare missing.yaml", 2, "cannot read"),
        ("compare -a pos -o sphere", 2, "did you mean 'pso'"),
        (f"compare {'0' * 24}", 1, "there is no experiment"),
        (f"compare {'0' * 24} --runs 3", 2, "cannot be changed"),
        ("reproduce edpos", 2, "did you mean 'edpso'"),
        ("reproduce pepso --generations 2000", 2, "1000, 3000, 5000"),
    ],
)
def test_mistakes_get_a_line_with_the_cure(run, line, code, cure):
    result = run(line, code)
    assert cure in result.stderr and result.stdout == ""


def test_reproduce_prints_the_paper_beside_ours_and_leaves_nothing(api, run):
    before = experiment_ids(api)
    output = run("reproduce pseda --quick --runs 2").stdout
    row = next(line.split() for line in output.splitlines() if line.startswith("sphere"))
    assert (row[2], row[3], row[5], row[6]) == ("pseda", "66,788", "1.00", "1.00")
    assert 40_000 < int(row[4].replace(",", "")) < 100_000
    assert "2 runs per cell" in output and "of 24 figures disagree" in output
    assert experiment_ids(api) == before


def test_reproduce_says_when_there_is_no_table_and_can_keep_its_experiment(api, run):
    report = json.loads(run("reproduce gbest_eda --quick --runs 2 --keep --format json").stdout)
    assert "no table" in report["note"] and report["figures"] == []
    assert report["experiments"] == [read(api, experiment_ids(api)[0])]
