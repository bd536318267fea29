"""Generators, and the rule that stops them."""

import pytest

from swarmeda import SpecError, minimize
from swarmeda.search.early_stop import EarlyStop
from tests.library.functions import BOX, bowl, training

QUICK = {"algorithm": "cma", "evaluations": 40, "seed": 1}


def stops_at(rule, trial, value, steps=range(1, 28), usable=True):
    step = next((step for step in steps if rule.is_hopeless(trial, step, value)), None)
    rule.close(trial, step is not None, value if usable else None)
    return step


def test_only_the_best_third_passes_a_rung():
    rule = EarlyStop()
    assert [stops_at(rule, *each) for each in enumerate([5, 6, 7, 4, 8, 4.5, 5])] == [None, None, 1, None, 1, 3, 1]


def test_neither_the_first_steps_of_a_long_run_nor_its_last_stop_it():
    rule = EarlyStop()
    assert [stops_at(rule, trial, trial, range(1, 1001)) for trial in range(3)] == [None, None, 27]
    rule = EarlyStop()
    assert [stops_at(rule, trial, trial, [27, 30]) for trial in range(9)] == [None] * 9


def test_trials_that_ended_infeasible_stop_no_others():
    rule = EarlyStop()
    stops_at(rule, 0, 5)
    assert [stops_at(rule, trial, -trial, usable=False) for trial in range(1, 9)] == [None] * 8
    assert stops_at(rule, 9, 4) is None


@pytest.mark.parametrize(("first", "last", "stopped", "guess"), [(2, 0.2, 3, 0.3), (-0.5, -0.9, -0.3, -0.7)])
def test_a_stopped_trial_is_taken_to_go_on_as_those_that_ended(first, last, stopped, guess):
    rule = EarlyStop()
    assert rule.guess(1, stopped) == stopped
    rule.is_hopeless(0, 1, first)
    rule.close(0, False, last)
    assert rule.guess(1, stopped) == pytest.approx(guess)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_stopped_generator_is_closed_and_is_neither_a_failure_nor_the_best(sign):
    last_steps = []

    def f(x):
        try:
            for step in range(1, 28):
                yield sign * (bowl(x) + step)  # early values look better than any final one
        finally:
            last_steps.append(step)

    result = minimize(f, BOX, early_stop=True, direction="minimize" if sign > 0 else "maximize", **QUICK)
    assert last_steps == [row.stopped_at_step or 27 for row in result.history]
    assert sum(last_steps) < 40 * 27 * 0.6
    assert result.failed_evaluations == 0
    assert result.value == sign * (bowl(result.x) + 27)


def test_without_early_stop_a_generator_runs_to_its_end():
    assert minimize(training, BOX, **QUICK) == minimize(lambda x: bowl(x) + 1 / 27, BOX, **QUICK)


def test_a_generator_may_return_its_full_result():
    def f(x):
        yield from training(x)
        return {"loss": bowl(x), "size": x[0]}

    metrics = [{"name": "loss", "direction": "minimize"}, {"name": "size", "max": 0}]
    result = minimize(f, BOX, metrics=metrics, early_stop=True, **QUICK)
    assert result.feasible
    assert result.metrics == {"loss": bowl(result.x), "size": result.x[0]}


def test_a_generator_that_raises_or_yields_nothing_has_failed():
    def f(x):
        if x[0] > -1:
            yield bowl(x)
            yield 1 / (x[0] > 0).item()

    history = minimize(f, BOX, **QUICK).history
    assert [row.value is None for row in history] == [row.x[0] <= 0 for row in history]


def test_it_does_not_go_with_vectorized():
    with pytest.raises(SpecError, match="vectorized does not go with early_stop"):
        minimize(training, BOX, early_stop=True, vectorized=True)
