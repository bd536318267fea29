import pytest

from swarmeda.config.settings import Settings
from swarmeda.spec.experiment import ExperimentSpec
from swarmeda_service.api.admission import admit
from swarmeda_service.papers import edpso, gbest_eda, pepso, pseda
from swarmeda_service.papers.agreement import Mean, figures, means_disagree
from swarmeda_service.papers.study import Published, Row, Study


@pytest.mark.parametrize(
    ("study", "cells"),
    [(edpso.STUDY, 30), (pseda.STUDY, 18), (gbest_eda.STUDY, 20), *((pepso.study(each), 26) for each in pepso.FIGURES)],
)
def test_each_paper_fits_a_default_server(study, cells):
    specs = [ExperimentSpec.model_validate(spec) for spec in study.experiments(study.runs)]
    assert sum(spec.cells for spec in specs) == cells
    assert 0 < len(study.quickly().rows) < len(study.rows)
    for spec in specs:
        assert spec.cells * spec.runs <= Settings().max_experiment_jobs
        for cell in range(spec.cells):
            admit(spec.job(cell), Settings())


def test_the_published_qm_is_the_quotient_of_the_published_parts():
    reached = [each for row in pseda.STUDY.rows for each in row.published if each.success_rate]
    quotients = [each.evaluations_to_goal / each.success_rate for each in reached]
    assert [each.qm for each in reached] == pytest.approx(quotients, rel=0.005)


@pytest.mark.parametrize(
    ("ours", "deviation", "disagree"),
    [(120, 0, False), (130, 0, True), (130, 40, False), (150, 40, True), (990, 1e6, False), (9, 1e6, True)],
)
def test_means_disagree_when_the_gap_is_large_and_beyond_chance(ours, deviation, disagree):
    assert means_disagree(Mean(100, deviation, 25), Mean(ours, deviation, 25)) is disagree


def test_values_that_a_paper_prints_as_zero_agree():
    assert not means_disagree(Mean(0, 0, 30), Mean(1e-27, 1e-28, 30), zero=1e-6)
    assert not means_disagree(Mean(0, 0, 30), Mean(0, 0, 30))
    assert means_disagree(Mean(0, 0, 30), Mean(1e-27, 1e-28, 30))


@pytest.mark.parametrize(
    ("counts", "marked"),
    [
        ([1000] * 27 + [None] * 3, set()),
        ([2000] * 30, {"evaluations_to_goal", "qm"}),
        ([1000] * 15 + [None] * 15, {"success_rate", "qm"}),
        ([None] * 30, {"evaluations_to_goal", "success_rate", "qm"}),
    ],
)
def test_each_figure_is_marked_for_its_own_reason(counts, marked):
    row = Row("f", {}, {}, (Published(evaluations_to_goal=1000, success_rate=1, qm=1000),))
    study = Study("s", "", "", 30, {"a": {}}, [row], ("evaluations_to_goal", "success_rate", "qm"))
    cell = {"objective": "f", "algorithm": "a", "runs": 30, "goal_evaluations": counts}
    cell |= {"evaluations_to_goal": counts[0], "success_rate": None, "qm": None}
    assert {figure.measure for figure in figures(study, [cell]) if figure.disagrees} == marked
