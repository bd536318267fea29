"""The sampler: it reads the study before each trial, and hands out the next point of a search that mirrors it."""

import math
import threading
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState
from pydantic import ValidationError

from swarmeda.errors import SpecError
from swarmeda.optuna.layout import Layout, Point
from swarmeda.optuna.mirror import POINT_KEY, Mirror
from swarmeda.optuna.ranges import value_at
from swarmeda.parsing.validation import explain, faults_of
from swarmeda.spec.job import JobSpec

_NEAR_CENTRE = (0.4, 0.6)  # of the first trial, because people choose a range around the value that they expect


@dataclass
class _Position:
    """How far one study has been read."""

    study: tuple[object, int] | None = None  # its storage, and its id there
    count: int = 0
    unfinished: list[int] = field(default_factory=list)
    mirror: Mirror | None = None
    points: dict[int, tuple[Layout | None, Point]] = field(default_factory=dict)  # of running trials, by number

    def unread(self, trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
        """Those that are new, or had not finished."""
        return [trials[index] for index in (*self.unfinished, *range(self.count, len(trials)))]


class Sampler(BaseSampler):
    """An Optuna sampler that chooses a study's points with swarmeda's default algorithm. It needs no server.

    Args:
        seed: Makes a study with one worker repeatable.
        evaluations: How many trials the study will have in all. The search plans for that. It does not stop the study.
        noisy: The same parameters can give different values.
        constraints_func: As for Optuna's own samplers: it gets a trial, and returns numbers that must be at most 0.

    Example:
        import optuna

        study = optuna.create_study(sampler=swarmeda.optuna.Sampler(seed=1, evaluations=5))
        study.optimize(lambda trial: trial.suggest_float("x", -5, 5) ** 2, n_trials=5)
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        evaluations: int | None = None,
        noisy: bool = False,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        self._fields: dict[str, Any] = {"stop": {"evaluations": evaluations}, "noisy": noisy}
        try:  # now, and not in the second trial
            spec = JobSpec(objective={"type": "external"}, bounds=[(0, 1)], seed=seed, **self._fields)
        except ValidationError as error:
            raise SpecError(explain(faults_of(error)).replace("stop.", "")) from None
        self._seed = spec.seed or 0
        self._constraints_func = constraints_func
        self._lock, self._position = threading.Lock(), _Position()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_position": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock(), _position=_Position())

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Only the parameters that this trial's point has."""
        with self._lock:
            layout, x = self._point(study, trial)
        known = layout.distributions.items() if layout else ()
        return {name: each for name, each in known if layout and layout.is_fixed(name) and layout.value(x, name, each)}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {name: self.sample_independent(study, trial, name, each) for name, each in search_space.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """A parameter that the search does not know yet is drawn at random."""
        with self._lock:
            layout, x = self._point(study, trial)
        if layout and (known := layout.value(x, param_name, param_distribution)):
            return known[0]
        rng = np.random.default_rng([self._seed, trial.number, zlib.crc32(ascii(param_name).encode())])
        is_first = trial.number == 0 and not isinstance(param_distribution, CategoricalDistribution)
        return value_at(rng.uniform(*_NEAR_CENTRE) if is_first else rng.random(), param_distribution)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        if self._constraints_func and state in (TrialState.COMPLETE, TrialState.PRUNED):
            limits = [float(limit) for limit in self._constraints_func(trial)]
            limits = [math.inf if math.isnan(limit) else limit for limit in limits]  # or Optuna's `max` may miss it
            study._storage.set_trial_system_attr(trial._trial_id, "constraints", limits)

    def _point(self, study: Study, trial: FrozenTrial) -> tuple[Layout | None, Point]:
        if self._position.study != (study._storage, study._study_id):
            self._position = _Position((study._storage, study._study_id))
        position = self._position
        if trial.number not in position.points:
            self._read_study(study, trial.number)
            mirror = position.mirror
            position.points[trial.number] = (mirror.layout, self._ask(mirror, study, trial)) if mirror else (None, {})
        return position.points[trial.number]

    def _ask(self, mirror: Mirror, study: Study, trial: FrozenTrial) -> Point:
        """Announces its point first and then looks at the others', so of two workers at least one sees the other."""
        x, announced = mirror.ask(trial.number), None
        while x and x != announced:
            study._storage.set_trial_system_attr(trial._trial_id, POINT_KEY, announced := x)
            mirror.avoid(self._position.unread(_all_trials(study)))
            x = mirror.recheck(trial.number)
        return x or {}

    def _read_study(self, study: Study, number: int) -> None:
        position, trials = self._position, _all_trials(study)
        fresh = position.unread(trials)
        finished = [trial for trial in fresh if trial.state.is_finished()]
        mirror, position.mirror = position.mirror, None  # if this is interrupted, the next trial builds it again
        position.count, position.unfinished = (
            len(trials),
            [each.number for each in fresh if not each.state.is_finished()],
        )
        for trial in finished:
            position.points.pop(trial.number, None)
        if mirror and all(map(mirror.layout.fits, finished)):
            mirror.tell(finished)
        else:
            finished = [trial for trial in trials if trial.state.is_finished()]
            layout = Layout(finished, study.directions)
            # With the trial's number in it, processes that share a study and a seed still try different points.
            seed = int(np.random.SeedSequence([self._seed, number]).generate_state(1)[0])
            fields = self._fields | {"seed": seed, "parallelism": mirror.parallelism if mirror else 1}
            mirror = Mirror(layout, finished, **fields) if layout.distributions else None
        position.mirror = mirror


def _all_trials(study: Study) -> list[FrozenTrial]:
    """From the storage, because under Hyperband a sampler's study shows only the trials of one bracket."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)
