"""Whole studies, through Optuna's own interface. Random search would miss each of these bars."""

import pickle
import threading

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

from swarmeda import SpecError
from swarmeda.optuna import Sampler
from swarmeda.optuna.layout import Layout

MANY = 5000  # announced, so that `auto` skips its model and the test is quick


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xyz")


def run(objective, trials, sampler=None, catch=(), **options):
    study = optuna.create_study(sampler=sampler or Sampler(seed=1, evaluations=MANY), **options)
    study.optimize(objective, trials, catch=catch)
    return study


def points(study):
    return [tuple(trial.params.items()) for trial in study.trials]


def space_of(study):
    return Layout(study.trials, study.directions).fields()["space"]


def test_few_trials_are_enough_and_the_study_may_go_past_them():
    study = run(bowl, 25, Sampler(seed=1, evaluations=20))
    assert study.best_value < 0.3
    assert len(set(points(study))) == 25


def test_a_seed_repeats_a_study_and_another_does_not():
    first, again, other = (points(run(bowl, 12, Sampler(seed=seed, evaluations=MANY))) for seed in (1, 1, 2))
    assert first == again
    assert set(first).isdisjoint(other)


def test_maximizing_mirrors_minimizing():
    assert points(run(lambda trial: -bowl(trial), 40, direction="maximize")) == points(run(bowl, 40))


def test_conditions_are_read_from_the_trials():
    def objective(trial):
        if trial.suggest_categorical("model", ["tree", None, "net"]) != "net":
            return 1 + trial.suggest_float("depth", 0, 1)
        layers = trial.suggest_int("layers", 1, 3)
        return sum((trial.suggest_float(f"width {at}", 0, 1) - 0.3) ** 2 for at in range(layers)) + abs(layers - 2)

    study = run(objective, 150)
    assert study.best_value < 1e-4
    space = space_of(study)
    assert space["_depth"]["when"] == {"_model": [0, 1]}
    assert space["_width 1"]["when"] == {"_layers": [2, 3]}


def test_a_parameter_may_hang_on_a_float():
    def objective(trial):
        x = trial.suggest_float("x", -1, 1)
        return (x - 0.4) ** 2 + ((trial.suggest_float("y", 0, 9) - 7) ** 2 / 50 if x > 0 else 1)

    assert run(objective, 120).best_value < 1e-5


def test_a_range_may_hang_on_another_parameter():
    def objective(trial):
        outer = trial.suggest_float("outer", 1, 10)
        return (outer - 4) ** 2 + (trial.suggest_float("inner", 0, outer) - 3) ** 2

    assert run(objective, 120).best_value < 1e-4


def test_a_narrowed_range_is_searched():
    study = run(bowl, 20)
    study.optimize(lambda trial: sum((trial.suggest_float(name, 2, 4) - 3) ** 2 for name in "xyz"), 60)
    assert min(trial.value for trial in study.trials[20:]) < 1e-5


@pytest.mark.parametrize("way", ["set_constraint", "constraints_func"])
def test_constraints(way):
    def excess(trial):
        return sum(trial.params.values())

    def objective(trial):
        value = bowl(trial)
        if way == "set_constraint":
            trial.set_constraint("sum", excess(trial))
        return value

    given = {"constraints_func": lambda trial: [excess(trial)]} if way == "constraints_func" else {}
    best = run(objective, 200, Sampler(seed=1, evaluations=MANY, **given)).best_trial
    assert excess(best) <= 0
    assert best.value == pytest.approx(3, abs=0.1)


def test_several_objectives():
    def objective(trial):
        x, off = trial.suggest_float("x", 0, 1), sum(trial.suggest_float(name, -3, 3) ** 2 for name in "abc")
        return x + off, x - off

    front = [trial.values for trial in run(objective, 400, directions=["minimize", "maximize"]).best_trials]
    near = [cost for cost, gain in front if cost - gain < 0.1]
    assert len(near) >= 10
    assert max(near) - min(near) > 0.6


@pytest.mark.parametrize("pruner", [optuna.pruners.MedianPruner(), optuna.pruners.HyperbandPruner(1, 9)])
def test_pruned_trials(pruner):
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value + 1 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = run(objective, 150, pruner=pruner, study_name="brackets follow the name")
    assert study.get_trials(states=[TrialState.PRUNED])
    assert study.best_value < 0.05


def test_failed_trials_even_before_they_have_all_parameters():
    def objective(trial):
        if trial.number < 2 or trial.suggest_float("x", -5, 5) < -2:
            raise ValueError
        return float("inf") if trial.suggest_float("y", -5, 5) > 4 else bowl(trial)

    assert run(objective, 120, catch=[ValueError]).best_value < 1e-3


def test_enqueued_trials_are_run_and_learnt_from():
    def needle(trial):
        return min(bowl(trial), 0.1)

    study = optuna.create_study(sampler=Sampler(seed=1, evaluations=MANY))
    study.enqueue_trial({"x": 1.1, "y": 0.9, "z": 1.1})
    study.optimize(needle, 10)
    study.enqueue_trial({"x": -4.0})
    study.enqueue_trial({"x": 4.0, "y": 4.0, "z": 4.0})
    study.optimize(needle, 150)
    assert [study.trials[number].params["x"] for number in (0, 10, 11)] == [1.1, -4, 4]
    assert study.best_value < 1e-3


def test_threads_get_distinct_points():
    together = threading.Barrier(4, timeout=60)

    def objective(trial):
        value = bowl(trial)
        together.wait()
        return value

    study = optuna.create_study(sampler=Sampler(seed=1, evaluations=MANY))
    study.optimize(objective, 200, n_jobs=4)
    assert len(set(points(study))) == 200
    assert study.best_value < 1e-2


def test_a_study_goes_on_from_its_storage_and_two_samplers_share_it(tmp_path):
    def load():
        storage = JournalStorage(JournalFileBackend(str(tmp_path / "journal")))
        sampler = Sampler(seed=1, evaluations=MANY)
        return optuna.create_study(storage=storage, study_name="kept", load_if_exists=True, sampler=sampler)

    load().optimize(bowl, 10)
    studies = load(), load()
    for _ in range(35):
        trials = [study.ask() for study in studies]
        values = [bowl(trial) for trial in trials]
        for study, trial, value in zip(studies, trials, values, strict=True):
            study.tell(trial, value)
    assert len(set(points(load()))) == 80
    assert load().best_value < 1e-2


@pytest.mark.parametrize("seeds", [[1] * 4, range(4)])
@pytest.mark.parametrize("asks_at_once", [False, True])
def test_four_workers_on_one_storage_do_not_run_the_same_point(seeds, asks_at_once):
    """With `asks_at_once`, all four have drawn one parameter before any draws the others."""

    def distance(trial):
        return sum((trial.suggest_int(name, 0, 11) - 7) ** 2 for name in "abc")

    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(storage=storage, study_name="shared")
    studies = [
        optuna.load_study(storage=storage, study_name="shared", sampler=Sampler(seed=seed, evaluations=40))
        for seed in seeds
    ]
    for _ in range(10):
        trials = [study.ask() for study in studies]
        for trial in trials if asks_at_once else ():
            trial.suggest_int("a", 0, 11)
        for study, trial, value in zip(studies, trials, list(map(distance, trials)), strict=True):
            study.tell(trial, value)
    found = points(studies[0])
    assert len(set(found) - set(found[:4])) == 36, "only the first four are drawn at random"


def test_a_pickled_study_goes_on():
    study = pickle.loads(pickle.dumps(run(bowl, 10)))
    study.optimize(bowl, 60)
    assert study.best_value < 1e-4


def test_a_small_space_is_tried_whole_before_any_point_comes_again():
    study = run(lambda trial: trial.suggest_int("n", 1, 4) + trial.suggest_categorical("c", [0.5, 7]), 12)
    assert len(set(points(study)[:8])) == 8


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(SpecError, match=r"^evaluations"):
        Sampler(evaluations=0)
