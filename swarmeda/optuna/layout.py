"""A study's space and metrics, as its trials show them. Optuna declares neither beforehand."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from swarmeda.optuna import ranges
from swarmeda.spec.points import KnownPoint

_MAX_EDITS = 2  # a range that changes more often depends on other parameters, and was not merely edited
_MAX_PARENT_LEVELS = 32

Point = dict[str, Any]


class Layout:
    def __init__(self, trials: Sequence[FrozenTrial], directions: Sequence[StudyDirection]) -> None:
        seen = defaultdict[str, list[BaseDistribution]](list)
        for trial in trials:
            for name, distribution in trial.distributions.items():
                seen[name].append(distribution)
        self._objectives = {f"value {index}": each.name.lower() for index, each in enumerate(directions)}
        self._constraints = list(dict.fromkeys(name for trial in trials for name in constraints_of(trial)))
        self._latest = {name: each[-1] for name, each in seen.items()}
        self._variable_range = {  # these are searched as a fraction of their current range
            name
            for name, each in seen.items()
            if sum(one != other for one, other in pairwise(each)) > _MAX_EDITS or not ranges.as_parameter(each[-1])
        }
        self.distributions = {
            name: each for name, each in self._latest.items() if name in self._variable_range or not each.single()
        }
        self._conditions: dict[str, tuple[str, list[int]]] = {}
        self._optional: set[str] = set()  # absent from some trials, and no condition explains that
        whole = [trial for trial in trials if _has_all_parameters(trial)]
        for name in self.distributions:
            if any(name not in trial.params for trial in whole):
                self._infer_condition(name, [trial for trial in trials if name in trial.params], whole)

    def fields(self) -> dict[str, Any]:
        """Of a job's spec. Names get a prefix there, because Optuna takes any text for one."""
        space = {}
        for name, distribution in self.distributions.items():
            parameter = ranges.SHARE if name in self._variable_range else ranges.as_parameter(distribution)
            parent, values = self._conditions.get(name, ("", []))
            space[_key(name)] = {**(parameter or {}), "when": {_key(parent): values} if values else None}
        objectives = [{"name": name, "direction": direction} for name, direction in self._objectives.items()]
        limits = [{"name": f"constraint {index}", "max": 0} for index in range(len(self._constraints))]
        return {"space": space, "metrics": objectives + limits}

    def is_fixed(self, name: str) -> bool:
        """Whether it has one range in every trial."""
        return name not in self._variable_range

    def fits(self, trial: FrozenTrial) -> bool:
        """Whether it has no new parameter, range, condition or constraint."""
        if any(
            self._latest.get(name) != each and name not in self._variable_range
            for name, each in trial.distributions.items()
        ):
            return False
        expected, used = self._params(trial, {}).keys(), trial.params.keys() & self.distributions.keys()
        missing = expected - used - self._optional if _has_all_parameters(trial) else ()
        return used <= expected and not missing and constraints_of(trial).keys() <= set(self._constraints)

    def value(self, x: Point, name: str, distribution: BaseDistribution) -> tuple[Any] | None:
        """The point's value for a parameter, if it has one. It is in a tuple, because None may be a choice."""
        if (setting := x.get(_key(name))) is None:
            return None
        if name in self._variable_range:
            return (ranges.value_at(setting, distribution),)
        return (distribution.to_external_repr(setting),) if distribution._contains(setting) else None

    def result(self, trial: FrozenTrial, proposed: Point | None) -> KnownPoint | None:
        """None if the trial does not have all of its parameters, as when it failed early."""
        params = self._params(trial, proposed or {})
        if proposed is None and not _has_all_parameters(trial) and params.keys() - self._optional - trial.params.keys():
            return None
        return KnownPoint(x={_key(name): setting for name, setting in params.items()}, **self._outcome(trial))

    def _params(self, trial: FrozenTrial, proposed: Point) -> Point:
        """The values of the active parameters."""
        params: Point = {}
        for name, distribution in self.distributions.items():
            parent, values = self._conditions.get(name, ("", []))
            if values and params.get(parent) not in values:
                continue
            own = trial.distributions.get(name, distribution)
            value = trial.params.get(name, ranges.value_at(0.5, own))
            if _key(name) in proposed and (name not in trial.params or self.value(proposed, name, own) == (value,)):
                params[name] = proposed[_key(name)]
            else:
                params[name] = (ranges.share_of if name in self._variable_range else ranges.setting_of)(value, own)
        return params

    def _outcome(self, trial: FrozenTrial) -> dict[str, Any]:
        if trial.state == TrialState.COMPLETE:
            given = constraints_of(trial)  # Optuna counts one that is left out as met
            limits = [given.get(name, 0.0) for name in self._constraints]
            metrics = {f"constraint {at}": 0.0 if limit == -math.inf else limit for at, limit in enumerate(limits)}
            return {"metrics": dict(zip(self._objectives, trial.values, strict=True)) | metrics}
        if trial.state == TrialState.PRUNED and trial.last_step is not None and len(self._objectives) == 1:
            return {"value": trial.intermediate_values[trial.last_step], "stopped_at_step": trial.last_step}
        return {"error": trial.state.name}

    def _infer_condition(self, name: str, having: Sequence[FrozenTrial], whole: Sequence[FrozenTrial]) -> None:
        """Looks for an earlier parameter whose values separate the trials that have `name` from the others."""
        names = list(self.distributions)
        earlier = [each for each in names[: names.index(name)] if each not in self._variable_range]
        for parent in sorted(earlier, key=lambda each: len(ranges.levels(self._latest[each]))):
            distribution = self._latest[parent]
            values = ranges.levels(distribution)
            if not 1 < len(values) <= _MAX_PARENT_LEVELS or any(parent not in trial.params for trial in having):
                continue
            lacking = [trial for trial in whole if name not in trial.params and parent in trial.params]
            off, on = (
                {ranges.setting_of(trial.params[parent], distribution) for trial in each} for each in (lacking, having)
            )
            if off.isdisjoint(on) and on <= set(values):  # a value that was never tried counts as on
                self._conditions[name] = parent, [value for value in values if value not in off]
                if parent in self._optional:
                    self._optional.add(name)
                return
        self._optional.add(name)


def constraints_of(trial: FrozenTrial) -> Mapping[str, float]:
    if hasattr(trial, "constraints"):
        return trial.constraints
    return {str(index): limit for index, limit in enumerate(trial.system_attrs.get("constraints") or ())}  # Optuna 4


def _has_all_parameters(trial: FrozenTrial) -> bool:
    return trial.state == TrialState.COMPLETE or bool(trial.intermediate_values)


def _key(name: str) -> str:
    return f"_{name}"
