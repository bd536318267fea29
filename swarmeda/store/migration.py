"""Reads a checkpoint of format 1. It is replaced, in one commit, when its job next changes.

Everything else that format 1 stored is read as it is.
"""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.scores import Scores
from swarmeda.core.state import StateError, unpack
from swarmeda.search import Search
from swarmeda.search.repeats import Memory
from swarmeda.search.results import Results
from swarmeda.search.trials import OUTSIDE
from swarmeda.spec.job import JobSpec

OLD_FIELDS = ("tally", "engine")
LATEST_RESULTS = 20_000  # so many are learnt from again
_REDRAWN = ("auto",)  # their state has changed, so they start again from the job's results


def from_format_1(spec: JobSpec, fields: dict[str, bytes], latest: Results, memory: Memory, handed_out: int) -> Search:
    small, engine = (unpack(fields.get(name, b"")) for name in OLD_FIELDS)
    search = Search.blank(spec, memory)
    try:
        _restore_trials(search, engine["trials"], small["told"], small["scores"])
        _restore_results(search, small["tally"], latest)
        _restore_proposer(search, engine, handed_out)
    except (KeyError, TypeError, ValueError) as error:
        raise StateError(f"it does not fit the job ({error!r})") from error
    return search


def _numbers(spec: JobSpec, scores: Scores) -> Floats:
    """Format 1 kept only the sum of the violations, which stands in for the first constraint."""
    numbers = np.zeros((len(scores), len(spec.measures.names) + 1))
    numbers[:, 0] = spec.sign * scores.imag
    if spec.constraints:
        numbers[:, 1] = scores.real
    return numbers


def _restore_trials(search: Search, old: dict[str, Any], told: Any, scores: Scores) -> None:
    if len(old["ids"]):
        search.trials.restore(old | {"told": told, "scores": scores, "numbers": _numbers(search.spec, scores)})


def _restore_results(search: Search, old: dict[str, Any], latest: Results) -> None:
    trials = search.trials
    search.learn_initial()
    is_unheard = np.isin(latest.ids, trials.ids)
    search.learn(latest.pick(~is_unheard), paid=True)
    if len(unheard := latest.pick(is_unheard)):
        search.books.enter(unheard)
        trials.numbers[trials.rows_of(unheard.ids), 1:-1] = unheard.others
    tally = search.tally
    if old["best_settings"] is not None and (tally.best_settings is None or tally.best_score != old["best_score"]):
        tally.best_others = _numbers(search.spec, np.array([old["best_score"]]))[0, 1:-1]
    tally.restore(tally.state() | old)
    search.proposer.history.spent = tally.evaluations - int(trials.told.sum())


def _restore_proposer(search: Search, engine: dict[str, Any], handed_out: int) -> None:
    proposer, trials = search.proposer, search.trials
    proposer.next_id, proposer.moves, proposer.diagnostics = engine["next_id"], engine["moves"], engine["diagnostics"]
    if proposer.repeats and engine["repeats"] is not None:
        proposer.repeats.restore(engine["repeats"])
    elif proposer.repeats:
        proposer.repeats.claim(np.vstack((search.space.convert(proposer.history.points), trials.settings)))
    if engine["warming_up"]:
        trials.slots, proposer.has_outsiders = np.full(len(trials.ids), OUTSIDE), True
    elif search.spec.algorithm["name"] in _REDRAWN:
        search.restart(max(handed_out, int(trials.ids[trials.told].max(initial=-1)) + 1))
    else:
        proposer.algorithm.restore(engine["algorithm"])
        proposer.waiting = False
