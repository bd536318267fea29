"""Reads a checkpoint of format 1. It is replaced, in one commit, when its job next changes.

Everything else that format 1 stored is read as it is.
"""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.scores import Scores
from swarmeda.core.state import StateError, unpack
from swarmeda.search import Search
from swarmeda.search.changes import learn, learn_initial_of_older_job
from swarmeda.search.repeats import SeenSet
from swarmeda.search.results import Results
from swarmeda.search.trials import EXTERNAL
from swarmeda.spec.job import JobSpec

OLD_FIELDS = ("tally", "engine")
LATEST_RESULTS = 20_000  # so many are learnt from again


def from_format_1(spec: JobSpec, fields: dict[str, bytes], latest: Results, memory: SeenSet, handed_out: int) -> Search:
    small, engine = (unpack(fields.get(name, b"")) for name in OLD_FIELDS)
    search = Search.blank(spec, memory, defers=spec.objective.type != "benchmark")
    try:
        _restore_trials(search, engine["trials"], small["told"], small["scores"])
        _restore_results(search, small["tally"], latest)
        _restore_suggester(search, engine, handed_out)
    except (KeyError, TypeError, ValueError) as error:
        raise StateError(f"it does not fit the job ({error!r})") from error
    return search


def _numbers(spec: JobSpec, scores: Scores) -> Floats:
    """Format 1 kept only the sum of the violations, which stands in for the first constraint."""
    numbers = np.zeros((len(scores), len(spec.metric_schema.names) + 1))
    numbers[:, 0] = spec.sign * scores.imag
    if spec.constraints:
        numbers[:, 1] = scores.real
    return numbers


def _restore_trials(search: Search, old: dict[str, Any], told: Any, scores: Scores) -> None:
    if len(old["ids"]):
        search.trials.restore(old | {"told": told, "scores": scores, "numbers": _numbers(search.spec, scores)})


def _restore_results(search: Search, old: dict[str, Any], latest: Results) -> None:
    trials = search.trials
    learn_initial_of_older_job(search)
    is_unheard = np.isin(latest.ids, trials.ids)
    learn(search, latest.pick(~is_unheard), uses_budget=True)
    if len(unheard := latest.pick(is_unheard)):
        search.statistics.record(unheard)
        trials.numbers[trials.rows_of(unheard.ids), 1:-1] = unheard.others
    progress = search.progress
    if old["best_settings"] is not None and (progress.best_params is None or progress.best_score != old["best_score"]):
        progress.best_others = _numbers(search.spec, np.array([old["best_score"]]))[0, 1:-1]
    progress.restore(progress.state() | old)
    search.suggester.history.spent = progress.evaluations - int(trials.told.sum())


def _restore_suggester(search: Search, engine: dict[str, Any], handed_out: int) -> None:
    suggester, trials = search.suggester, search.trials
    suggester.next_id, suggester.moves, suggester.diagnostics = (
        engine["next_id"],
        engine["moves"],
        engine["diagnostics"],
    )
    if suggester.repeats and engine["repeats"] is not None:
        suggester.repeats.restore(engine["repeats"])
    elif suggester.repeats:
        suggester.repeats.claim(np.vstack((search.space.convert(suggester.history.points), trials.params)))
    if engine["warming_up"]:
        trials.slots = np.full(len(trials.ids), EXTERNAL)
    elif search.algorithm.state_version > 1:
        search.restart(max(handed_out, int(trials.ids[trials.told].max(initial=-1)) + 1))
    else:
        suggester.algorithm.restore(engine["algorithm"])
        suggester.waiting = False
