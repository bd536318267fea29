"""`auto` on a fit: it reaches the minimum in few evaluations, whatever is in the way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmeda
from swarmeda.search import Search
from swarmeda.search.fit import report_fit, sample_fit
from swarmeda.search.results import Results
from swarmeda.spec.outcomes import Outcome
from tests.fitting.cases import CASES, SPACE, TIMES, TRUTH, case, decay
from tests.searching import BOX, MIXED, assert_valid, job, quick, reloaded

BUDGETS = {"basins": 1500, "penalty": 400, "integer": 300, "choice": 300}  # a run ends as soon as it has a good fit


@pytest.mark.parametrize("clients", [1, 8])
@pytest.mark.parametrize("name", CASES)
def test_it_fits_better_than_the_truth(name, clients):
    f, options, goal = CASES[name]
    budget = BUDGETS.get(name, 100) * (1 if clients == 1 else 2)
    result = swarmeda.minimize(f, evaluations=budget, target=goal, parallelism=clients, seed=5, **options)
    assert (result.stop_reason, result.feasible) == ("target", True)


def test_compressed_residuals_lead_to_the_true_minimum():
    basis = np.vander(np.linspace(-1, 1, 5000), 4)
    data = basis @ [1, -2, 0.5, 1] + np.random.default_rng(0).normal(size=5000)
    least = np.linalg.lstsq(basis, data)[1].item()
    metrics = [{"name": "y", "match": data}]
    result = swarmeda.minimize(lambda x: basis @ x, [(-5, 5)] * 4, metrics=metrics, evaluations=100, seed=1)
    assert result.value - least < 0.1  # a tenth of one observation's variance


def test_eight_clients_need_far_fewer_rounds():
    f, options, goal = CASES["log scales"]

    def rounds(clients):
        runs = (swarmeda.minimize(f, target=goal, parallelism=clients, seed=seed, **options) for seed in range(4))
        return sum(run.evaluations for run in runs) / clients

    assert rounds(8) < rounds(1) / 2


def test_more_clients_than_the_history_has_rows():
    f, options, goal = case(lambda x: decay(x, np.linspace(0, 6, 600)))
    assert swarmeda.minimize(f, evaluations=4000, target=goal, parallelism=250, seed=1, **options).value <= goal


def test_a_noisy_simulator_is_noticed_and_still_fitted():
    rng = np.random.default_rng(0)
    f, options, _ = case(f=lambda x: decay(x) + 0.01 * rng.normal(size=len(TIMES)))
    result = swarmeda.minimize(f, evaluations=200, seed=1, **options)
    assert "settle" in {row["part"] for row in result.trace}
    assert result.recommended.x == pytest.approx(TRUTH, abs=0.1)


def test_a_named_algorithm_searches_on_the_sum():
    f, options, _ = case()
    [metric] = options["metrics"]
    on_sum = swarmeda.minimize(
        lambda x: np.square((f(x) - metric["match"]) / metric["sigma"]).sum(),
        space=SPACE,
        algorithm="pso",
        evaluations=90,
        seed=1,
    )
    assert swarmeda.minimize(f, algorithm="pso", evaluations=90, seed=1, **options).x == on_sum.x


SPOILERS = [lambda y: y, np.zeros_like, np.round, lambda y: y * 1e150, lambda y: y * 1e-170, lambda y: y * np.nan]


def drive(spec, spoilers, seed, reloads):
    """Tells some of the open trials at a time, in any order. Returns all results."""
    search, rng, blocks = Search(spec), np.random.default_rng(seed), []
    while not search.stop_reason():
        ids = np.sort(rng.permutation(search.open_ids())[: rng.integers(1, 5)])
        params, outcomes = search.params_of(ids), []
        for x in params:
            y = spoilers[rng.integers(len(spoilers))](np.sin(np.outer(TIMES, x / (1 + np.abs(x))).sum(axis=1)))
            outcomes.append(Outcome(metrics={"y": y, "cost": float(y[3])}))
        blocks.append(Results.read(spec, ids, 1, params, outcomes))
        search.record(blocks[-1], 0)
        search = reloaded(search) if reloads and len(blocks) % 4 == 0 else search
    return Results.join(spec, blocks)


@quick(15)
@given(
    space=st.sampled_from([BOX, MIXED, {"bounds": [[0, 1]]}, {"space": {"n": {"type": "int", "low": 0, "high": 30}}}]),
    spoilers=st.lists(st.sampled_from(SPOILERS), min_size=1, max_size=3),
    limit=st.sampled_from([{}, {}, {"max": 0.1}, {"min": 9}]),
    clients=st.sampled_from([1, 3, 20]),
    seed=st.integers(0, 99),
)
def test_whatever_comes_back_it_goes_on_resumes_exactly_and_reports(space, spoilers, limit, clients, seed):
    metrics = [{"name": "y", "match": np.sin(TIMES / 2).round(1).tolist()}, {"name": "cost"} | limit]
    spec = job("auto", 50, metrics=metrics, parallelism=clients, seed=seed, **space)
    results = drive(spec, spoilers, seed, reloads=False)
    assert_valid(spec, results.params)
    np.testing.assert_array_equal(drive(spec, spoilers, seed, reloads=True).params, results.params)
    fit = report_fit(spec, sample_fit(spec, results))
    assert swarmeda.Fit.model_validate_json(fit.model_dump_json()).model_dump() == fit.model_dump()
    assert fit.warnings or all(each.determined for each in fit.parameters)
