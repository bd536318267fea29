"""Metrics, reports and changes to a job, through the client."""

import numpy as np
import pandas as pd
import pytest

from swarmeda import SpecError, minimize
from tests.library.functions import BOX, bowl, training

METRICS = [{"name": "mass", "direction": "minimize"}, {"name": "width", "min": 0}]


@pytest.fixture
def create(client):
    def create(evaluations=30, **fields):
        space = {} if "space" in fields else {"bounds": BOX}
        spec = {"objective": {"type": "external"}, "algorithm": "cma", "seed": 1, "stop": {"evaluations": evaluations}}
        return client.create(spec | space | fields)

    return create


def test_results_are_told_added_and_corrected(create):
    job = create(metrics=METRICS)
    first, second = job.ask(2)
    job.tell(first, metrics=pd.Series({"mass": 5.2, "width": 1}), notes="a typo")
    [waiting] = job.trials()
    assert (waiting.id, waiting.x) == (second.id, second.x)
    job.tell(waiting, metrics={"mass": np.array([3.0]), "width": pd.NA})

    known = job.add(np.array([1, 2]), metrics={"mass": 2, "width": 1})
    wanted = job.add([3, 4])
    assert (job.best.evaluation, job.recommended.x) == (known, [1, 2])
    assert [(trial.id, trial.x) for trial in job.ask()] == [(wanted, [3, 4])]

    row = job.correct(first, metrics={"mass": 0.52}, x=[0, 0.5])
    assert (row.metrics, row.notes, row.before[0].value) == ({"mass": 0.52, "width": 1}, "a typo", 5.2)
    assert (job.best.x, job.best.value) == ([0, 0.5], 0.52)
    job.correct(row, error=ValueError("the scale was off"))
    assert job.best.evaluation == known

    table = job.to_dataframe()
    assert table["id"].tolist() == [first.id, second.id, known]
    assert table["error"].tolist()[:2] == ["ValueError: the scale was off", "width was not measured"]


def test_a_tell_can_ask_again(create):
    job = create(evaluations=9)
    trials = job.ask()
    while trials:
        trials = job.tell(trials[0], 1.0, ask=1).trials
    assert (job.status, len(job.evaluations())) == ("finished", 9)


def test_a_point_of_a_space_may_be_a_series(create):
    job = create(space={name: {"type": "float", "low": 0, "high": 9} for name in "ab"})
    job.add(pd.Series({"b": 2.0, "a": 1.0}), 0.5)
    assert job.best.x == {"a": 1, "b": 2}


def test_what_a_change_leaves_out_stays(create):
    job = create(name="first", notes="on Monday")
    info = job.change(name="second", stop={"evaluations": 7})
    assert (info.name, info.notes, info.spec["stop"]["evaluations"]) == ("second", "on Monday", 7)
    assert job.change(notes=None).notes is None
    with pytest.raises(SpecError, match="evaluations"):
        job.change(stop={"evaluations": 0})


def test_who_asks_for_more_than_the_job_plans_is_told_once_how_to_get_them(create, caplog):
    job = create(algorithm="auto")
    assert len(job.ask(20) + job.ask(20)) < 20
    assert caplog.text.count("job.change(parallelism=20)") == 1
    job.change(parallelism=20)
    job.ask(20)
    assert len(job.trials()) >= 20


def test_a_report_says_when_to_stop(create):
    job = create(early_stop=True)
    good, fair, hopeless = job.ask(3)
    for trial, value in ((good, 1), (fair, 2)):
        assert not any(job.report(trial, step, value) for step in np.arange(1, 10))
        job.tell(trial, value)
    assert job.report(hopeless, 1, 3)
    assert [row.stopped_at_step for row in job.evaluations()] == [None, None, 1]


def test_a_generator_is_stopped_as_it_is_in_minimize(create):
    job = create(early_stop=True, evaluations=20)
    job.optimize(training)
    local = minimize(training, BOX, early_stop=True, algorithm="cma", evaluations=20, seed=1).history
    served, local = ([(row.x, row.value, row.stopped_at_step) for row in rows] for rows in (job.evaluations(), local))
    assert served == local
    assert any(step for *_, step in served)


def test_importances(create):
    job = create(metrics=METRICS, evaluations=40)
    job.optimize(lambda x: {"mass": bowl(x[1:]), "width": x[0] + 9})
    assert (list(job.importances()), list(job.importances("width"))) == (["1", "0"], ["0", "1"])
    assert sum(job.importances().values()) == pytest.approx(1)


def test_the_front_is_that_of_minimize(create):
    def f(x):
        return {"near": bowl(x), "far": -bowl(x + 2)}

    fields = {
        "metrics": [{"name": "near", "direction": "minimize"}, {"name": "far", "direction": "maximize"}],
        "algorithm": "auto",
    }
    job = create(evaluations=20, **fields)
    job.optimize(f)
    front = minimize(f, BOX, evaluations=20, seed=1, **fields).front
    assert [(row.id, row.metrics) for row in job.front()] == [(row.id, row.metrics) for row in front]
    assert len(front) > 2
    assert job.front(points=2) == [job.front()[0], job.front()[-1]]
