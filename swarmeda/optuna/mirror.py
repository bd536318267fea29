"""A search that follows a study. The study holds all that matters, so this can be thrown away and built again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial
from pydantic import ValidationError

from swarmeda.core.arrays import Floats
from swarmeda.errors import SpecError
from swarmeda.optuna.layout import Layout, Point
from swarmeda.parsing.validation import explain, faults_of
from swarmeda.search.changes import add_points, move_trial, search_from_results
from swarmeda.spec.job import JobSpec, Stop
from swarmeda.spec.points import KnownPoint

POINT_KEY = "swarmeda:point"  # a system attribute, which shows a trial's point before the objective has asked for it

_MAX_PARALLELISM = 10_000


class Mirror:
    def __init__(self, layout: Layout, finished: Sequence[FrozenTrial], **fields: Any) -> None:
        self.layout = layout
        try:
            spec = JobSpec(objective={"type": "external"}, trace="generations", **layout.fields(), **fields)
        except ValidationError as error:
            raise SpecError(f"swarmeda cannot search this study: {explain(faults_of(error))}") from None
        self._space = spec.search_space
        params, results = self._inside([layout.result(trial, None) for trial in finished])
        self._search = search_from_results(_with_budget_left(spec, len(finished)), params, results)
        self._next_id = len(results)
        self._running: dict[int, tuple[int, Point]] = {}  # by Optuna's number: the search's own id, and the point
        self._taken: set[bytes] = set()  # the points of other workers

    @property
    def parallelism(self) -> int:
        return self._search.spec.parallelism

    def ask(self, number: int) -> Point | None:
        """The point for this trial of the study. None if every point of the space has been tried."""
        search = self._search
        if (spec := _with_budget_left(search.spec, self._next_id)) is not search.spec:
            search.change_spec(spec, self._next_id)
        if not search.is_open(self._next_id) and not search.suggester.exhausted:
            # More trials run at once than planned. A change restarts the algorithm, so it grows by at least half.
            wider = min(max(len(self._running) + 1, self.parallelism * 3 // 2), _MAX_PARALLELISM)
            search.change_spec(search.spec.model_copy(update={"parallelism": wider}), self._next_id)
        if not search.is_open(self._next_id):
            return None
        self._next_id += 1
        return self._assign(number, self._next_id - 1)

    def avoid(self, others: Sequence[FrozenTrial]) -> None:
        """Keeps the points of other workers' trials from being suggested."""
        params = self._inside([self._point_of(trial) for trial in others if trial.number not in self._running])[0]
        self._taken.update(row.tobytes() for row in params)
        self._search.suggester.claim(params)

    def recheck(self, number: int) -> Point:
        """The trial's point, or one nearby if another worker has taken it since."""
        return self._assign(number, self._running[number][0])

    def tell(self, finished: Sequence[FrozenTrial]) -> None:
        """The trials must fit the layout."""
        others = [trial for trial in finished if trial.number not in self._running]
        self.avoid(others)
        if own := [trial for trial in finished if trial.number in self._running]:
            self._tell_own(sorted(own, key=lambda trial: self._running[trial.number][0]))
        params, results = self._inside([self.layout.result(trial, None) for trial in others])
        if results:
            add_points(self._search, self._next_id, params, results)
            self._next_id += len(results)
        self._search.take_rows()

    def _point_of(self, trial: FrozenTrial) -> KnownPoint | None:
        announced = trial.system_attrs.get(POINT_KEY)
        return self.layout.result(trial, None) or (KnownPoint(x=announced) if announced else None)

    def _assign(self, number: int, own_id: int) -> Point:
        search = self._search
        params, repeats = search.params_of(np.array([own_id])), search.suggester.repeats
        while repeats and params.tobytes() in self._taken:
            repeats.claim(params)
            if not len(unused := repeats.replace(params)[0]):
                break
            move_trial(search, own_id, (params := unused)[0])
        [x] = self._space.show(params)
        assert isinstance(x, dict)  # a study's parameters have names
        self._running[number] = own_id, x
        return x

    def _tell_own(self, finished: Sequence[FrozenTrial]) -> None:
        search, ids, results = self._search, [], []
        for trial in finished:
            own_id, x = self._running.pop(trial.number)
            result = self.layout.result(trial, x)
            params = self._inside([result])[0]
            if result is None or not len(params):
                result = KnownPoint(x=x, error="it was run outside the space")
            elif result.x != x:  # the user has fixed a parameter
                move_trial(search, own_id, params[0])
            ids.append(own_id)
            results.append(result)
        search.record(search.read(np.array(ids), results))

    def _inside(self, results: Sequence[KnownPoint | None]) -> tuple[Floats, list[KnownPoint]]:
        """Leaves out those that lie outside the space, as after a range was narrowed."""
        rows, kept = [], []
        for result in filter(None, results):
            try:
                rows.append(self._space.read(result.x))
            except ValueError:
                continue
            kept.append(result)
        return np.array(rows, float).reshape(len(rows), len(self._space.axes)), kept


def _with_budget_left(spec: JobSpec, spent: int) -> JobSpec:
    """A study may have more trials than its sampler was told."""
    return spec if spent < spec.budget else spec.with_stop(Stop(evaluations=2 * spent))
