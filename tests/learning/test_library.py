"""`learn_from` in `minimize`: what it gains, what it drops, and that no earlier value is ever taken as true."""

import pickle

import numpy as np
import pytest

import swarmeda
from swarmeda.algorithms.registry import algorithms
from swarmeda.models.gp import GaussianProcess
from swarmeda.search import Search
from swarmeda.search.earlier.keeping import keep
from tests.learning.helpers import SPACE, bowl, misleading, related, rows, weights

TWO = [{"name": name, "direction": "minimize"} for name in "fg"]


def minimize(f=bowl, earlier=(), evaluations=10, **fields):
    return swarmeda.minimize(f, learn_from=earlier, evaluations=evaluations, **{"space": SPACE, "seed": 1} | fields)


def test_a_related_job_leads_to_the_optimum_and_a_misleading_one_is_dropped():
    result = minimize(earlier=[rows(misleading), rows(related)], evaluations=14)
    bad, good = weights(result.learned)
    assert result.value < 0.3 and bad < 0.1 and good > 0.6
    alone = minimize(earlier=[rows(misleading)], evaluations=25)
    assert alone.value < 3 and weights(alone.learned)[0] < 0.1
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_result_and_its_history_give_the_same_points():
    earlier = minimize(related, algorithm="pso", evaluations=300)
    assert (
        minimize(earlier=[earlier], evaluations=5).history[-1].x
        == minimize(earlier=[earlier.history], evaluations=5).history[-1].x
    )


@pytest.mark.parametrize("name", [name for name in algorithms() if name not in ("auto", "binary_pso")])
def test_every_algorithm_starts_from_it_and_reports_only_its_own_results(name):
    space = SPACE | {"order": {"type": "permutation", "items": [1, 2, 3]}}
    result = minimize(earlier=[rows(related, 200)], evaluations=250, space=space, algorithm=name, target=-1)
    assert bowl(result.history[0].x) < 5 and result.stop_reason == "evaluations"
    assert all(row.value == bowl(row.x) and not row.added for row in result.history) and len(result.history) == 250
    assert result.value == result.recommended.value == min(row.value for row in result.history)


def test_a_large_budget_goes_on_with_the_other_solvers():
    result = minimize(earlier=[rows(related)], evaluations=2000, target=1e-12)
    assert result.trace[0]["part"] == "learn" and result.stop_reason == "target" and weights(result.learned)[0] > 0.5


def test_earlier_metrics_meet_the_new_limits():
    def measure(x):
        return {"f": bowl(x), "mass": x["a"] + x["b"]}

    earlier = [{"x": row["x"], "metrics": measure(row["x"]) | {"f": row["value"]}} for row in rows(related, 80)]
    result = minimize(measure, [earlier], 14, metrics=[TWO[0], {"name": "mass", "max": 0}])
    assert result.history[0].feasible and result.feasible and 8 <= result.value < 9.5


def test_a_front_starts_from_the_earlier_one_and_holds_only_new_results():
    def measure(x):
        return {"f": bowl(x), "g": bowl(x, 3)}

    earlier = minimize(lambda x: {name: 3 * value - 900 for name, value in measure(x).items()}, (), 60, metrics=TWO)
    result = minimize(measure, [earlier], 12, metrics=TWO)
    assert len(result.front) >= 3 and all(row.metrics == measure(row.x) for row in result.front)
    assert np.median([sum(row.metrics.values()) for row in result.front]) < 8


def test_noise_does_not_bring_an_earlier_value_into_the_recommendation():
    rng = np.random.default_rng(0)
    result = minimize(lambda x: bowl(x) + rng.normal(0, 0.5), [rows(related)], 16, noisy=True)
    assert -3 < result.recommended.value < 6


def test_a_fit_starts_from_the_earlier_fit():
    def simulate(x):
        return {"y": [x["a"], x["a"] * x["b"], np.sin(x["c"]) + x["c"]]}

    earlier = minimize(simulate, (), 60, metrics=[{"name": "y", "match": [2.1, 4.1, 3]}])
    fitted = [{"name": "y", "match": [2, 4, 2.9]}]
    as_series = [{"x": row.x, "metrics": simulate(row.x)} for row in earlier.history]
    for entry in (earlier, as_series):
        assert minimize(simulate, [entry], 4, metrics=fitted).value < 3


def test_parameters_choices_and_items_may_have_been_added_or_dropped():
    def cost(x):
        return bowl(x | {"c": 2}) + 30 * (x["kind"] != "q") + x.get("new", 0)

    kinds = [row | {"x": row["x"] | {"kind": "pqz"[at % 3]}} for at, row in enumerate(rows(related, 90))]
    earlier = [{"x": row["x"], "value": cost(row["x"])} for row in kinds]
    space = {
        "a": SPACE["a"],
        "b": SPACE["b"],
        "new": SPACE["c"],
        "kind": {"type": "categorical", "choices": list("spq")},
    }
    result = minimize(cost, [earlier], 14, space=space)
    assert result.value < -2 and result.learned[0]["results"] == 60 and "'z' is not a choice" in result.warnings[0]

    earlier = [
        {"x": {"tour": list(order), "on": ["z", "b"]}, "value": at} for at, order in enumerate(("dzbca", "abcdz"))
    ]
    space = {
        "tour": {"type": "permutation", "items": list("abcde")},
        "on": {"type": "subset", "items": list("abc"), "size": [1, 2]},
    }
    assert minimize(lambda x: 1.0, [earlier], 3, space=space).history[0].x == {"tour": list("dbcae"), "on": ["b"]}


def test_failed_excluded_and_stopped_rows_are_not_used():
    marks = [{"error": "crashed"}, {"excluded": True}, {"stopped_at_step": 0}, {"value": None}, {"value": np.nan}, {}]
    earlier = [row | mark for row, mark in zip(rows(related, 6), marks, strict=True)]
    assert minimize(earlier=[earlier, []], evaluations=2).learned[0]["results"] == 1


@pytest.mark.parametrize("seed", range(12))
def test_any_numbers_in_any_job(seed):
    rng = np.random.default_rng(seed)
    pool = [
        [0.0],
        [0.0, 1.0],
        [1e308, -1e308, 1.0],
        [1e-300, 2e-300, 0.0],
        [1.0, 2.0, 3.0, 1e30],
        [np.nan, np.inf, 1.0, 5.0],
    ]

    def numbers():
        own = pool[rng.integers(len(pool))]
        return lambda: float(rng.choice(own))

    def earlier():
        value, limit, size = numbers(), numbers(), rng.choice([0.0, 5, 1e200])
        points = rng.uniform(-size, size, (rng.choice([1, 4, 30]), rng.integers(1, 4)))
        return [{"x": x, "value": value(), "constraints": [limit()]} for x in points]

    value, limit, calls = numbers(), numbers(), []

    def f(x):
        calls.append(x)
        return (value(), [limit()]) if len(calls) > 1 else (1.0, [0.0])

    fields = {"constraints": 1, "parallelism": int(rng.choice([1, 3])), "require": ["x0 <= x1"], "space": None}
    result = minimize(f, [earlier() for _ in range(rng.integers(1, 4))], 9, bounds=[(-5, 5)] * 2, **fields)
    assert result.evaluations == 9 and all(0 <= weight <= 1 for weight in weights(result.learned))
    assert all(-5 <= a <= b <= 5 for a, b in calls)


@pytest.mark.parametrize(
    ("algorithm", "parallelism"), [("auto", 1), ("auto", 3), ({"name": "pso", "population": 4}, 1)]
)
def test_saved_state_resumes_exactly(algorithm, parallelism):
    fields = {"algorithm": algorithm, "parallelism": parallelism, "stop": {"evaluations": 5000}, "seed": 1}
    spec = swarmeda.JobSpec(objective={"type": "external"}, bounds=[(-5, 5)] * 2, **fields)
    entry = [{"x": [row["x"]["a"], row["x"]["b"]], "value": row["value"]} for row in rows(related, 20)]
    kept = keep(spec.model_copy(update={"learn_from": [entry]}), None).data
    steady, restored = Search(spec, earlier=kept), Search(spec, earlier=kept)
    while steady.progress.evaluations < 26:
        restored = Search(spec, restored.save(), earlier=kept)
        for search in (steady, restored):
            ids, params = search.next_batch()
            search.tell(ids[:2], np.square(params[:2] - 2).sum(axis=1))
        assert np.array_equal(steady.trials.params, restored.trials.params)
    assert steady.algorithm.has_handed_over and steady.suggester.earlier_weights == restored.suggester.earlier_weights


@pytest.mark.parametrize(
    ("earlier", "text"),
    [
        (["0123456789abcdef01234567"], "learn_from.0: names a job on a server"),
        (rows(related, 1), "learn_from.0: is a single row"),
        ([[{"x": [1, 2, 3], "value": 1}]], "learn_from.0: has no parameter in common"),
        ([[{"x": {"a": 1, "gone": object()}, "value": 1}]], "not made of numbers, text and lists"),
        ([[]] * 21, "at most 20"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_cause(earlier, text):
    with pytest.raises(swarmeda.SpecError, match=text):
        minimize(earlier=earlier)


def test_the_gradients_of_the_kernel_agree_with_differences():
    rng = np.random.default_rng(0)
    known, units, factors = rng.random((9, 3)), rng.random((2, 3)), rng.normal(size=9)
    process = GaussianProcess(known, rng.random(9), np.arange(3)).fit()
    kernel, gradients = process.correlations_and_gradients(units, known, factors)
    differences = [(process.correlations(units + step, known) - kernel) @ factors / 1e-7 for step in 1e-7 * np.eye(3)]
    assert gradients == pytest.approx(np.transpose(differences), abs=1e-4)
