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
from swarmeda.search import Search
from swarmeda.search.changes import add_points
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec, Stop
from swarmeda.spec.points import KnownPoint

_MAX_PARALLELISM = 10_000


class Mirror:
    def __init__(self, layout: Layout, finished: Sequence[FrozenTrial], **fields: Any) -> None:
        self.layout = layout
        try:
            spec = JobSpec(objective={"type": "external"}, trace="generations", **layout.fields(), **fields)
        except ValidationError as error:
            raise SpecError(f"swarmeda cannot search this study: {explain(faults_of(error))}") from None
        self._search = search = Search.blank(_with_room(spec, len(finished)), None)
        self._out: dict[int, tuple[int, Point]] = {}  # by Optuna's number: the search's own id, and the point
        params, results = self._placed([layout.result(trial, None) for trial in finished])
        self._handed_out = search.suggester.next_id = len(results)
        search.learn(Results.read(search.spec, np.arange(len(results)), 0, params, results), paid=True)
        if search.suggester.repeats:
            search.suggester.repeats.claim(params)
        search.begin()

    @property
    def parallelism(self) -> int:
        return self._search.spec.parallelism

    def hand_out(self, number: int) -> Point | None:
        """None if every point of the space has been tried."""
        search = self._search
        if (spec := _with_room(search.spec, self._handed_out)) is not search.spec:
            search.change_spec(spec, self._handed_out)
        if not search.is_open(self._handed_out) and not search.suggester.exhausted:
            # More trials run at once than were planned for. A change restarts the algorithm, so it is by half at least.
            wider = min(max(len(self._out) + 1, self.parallelism * 3 // 2), _MAX_PARALLELISM)
            search.change_spec(search.spec.model_copy(update={"parallelism": wider}), self._handed_out)
        if not search.is_open(self._handed_out):
            return None
        [x] = search.space.show(search.params_of(np.array([self._handed_out])))
        assert isinstance(x, dict)  # a study's parameters have names
        self._out[number] = self._handed_out, x
        self._handed_out += 1
        return x

    def hear(self, finished: Sequence[FrozenTrial]) -> None:
        """Of trials that fit the layout."""
        strangers = [self.layout.result(trial, None) for trial in finished if trial.number not in self._out]
        if own := sorted(
            (trial for trial in finished if trial.number in self._out), key=lambda each: self._out[each.number][0]
        ):
            self._tell(own)
        params, results = self._placed(strangers)
        if results:
            add_points(self._search, self._handed_out, params, results)
            self._handed_out += len(results)
        self._search.take_rows()

    def _tell(self, finished: Sequence[FrozenTrial]) -> None:
        search, ids, results = self._search, [], []
        for trial in finished:
            own_id, x = self._out.pop(trial.number)
            result = self.layout.result(trial, x)
            params = self._placed([result])[0]
            if result is None or not len(params):
                result = KnownPoint(x=x, error="it was run outside the space")
            elif result.x != x:  # the user fixed a parameter, so the point comes back moved
                row = search.trials.ids.searchsorted(own_id)
                search.trials.params[row], search.trials.points[row] = (
                    params[0],
                    search.suggester.coordinates(params)[0],
                )
            ids.append(own_id)
            results.append(result)
        search.enter(search.read(np.array(ids), results))

    def _placed(self, results: Sequence[KnownPoint | None]) -> tuple[Floats, list[KnownPoint]]:
        """Leaves out those from before a range was narrowed that lie outside it now."""
        space, rows, kept = self._search.space, [], []
        for result in filter(None, results):
            try:
                rows.append(space.read(result.x))
            except ValueError:
                continue
            kept.append(result)
        return np.array(rows, float).reshape(len(rows), len(space.axes)), kept


def _with_room(spec: JobSpec, spent: int) -> JobSpec:
    """A study may go on past what was announced."""
    return spec if spent < spec.budget else spec.with_stop(Stop(evaluations=2 * spent))
