"""`learn_from` in `minimize`: earlier results, and lists of rows."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from swarmeda.errors import SpecError
from swarmeda.local.result import Result
from swarmeda.local.values import by_name
from swarmeda.parsing.validation import explain, faults_of, refuse
from swarmeda.search.earlier.keeping import Kept, keep
from swarmeda.search.earlier.sources import Source, of_results
from swarmeda.spec.answers import Evaluation
from swarmeda.spec.job import JobSpec
from swarmeda.spec.learn_from import EarlierRow


class EarlierRuns:
    """A `Result` takes the place of a job, whose table is read without making a row of each evaluation."""

    def __init__(self, given: Any, has_names: bool) -> None:
        self._results: dict[int, Result] = {}
        self.entries = given  # for the spec, which refuses what is left as it is
        if _is_list(given) or isinstance(given, Result):
            entries = [given] if isinstance(given, Result) else list(given)
            self._results = {place: entry for place, entry in enumerate(entries) if isinstance(entry, Result)}
            self.entries = ["" if isinstance(entry, Result) else _rows(entry, has_names) for entry in entries]

    def keep(self, spec: JobSpec) -> Kept:
        def find(place: int, _id: str) -> Source:
            if place not in self._results:
                refuse(("learn_from", place), "names a job on a server: here, give `job.evaluations()` in its place")
            tables = self._results[place]._tables
            return of_results(spec, tables.spec, tables.all if len(tables.all) else tables.front)

        try:
            return keep(spec, find)
        except ValidationError as error:
            raise SpecError(explain(faults_of(error))) from None


def _is_list(item: Any) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, Mapping | str | Evaluation)


def _rows(entry: Any, has_names: bool) -> Any:
    if hasattr(entry, "columns"):
        raise SpecError('learn_from takes no DataFrame: give rows such as {"x": …, "value": …}')
    return [_row(row, has_names) for row in entry] if _is_list(entry) else _row(entry, has_names)


def _row(row: Any, has_names: bool) -> Any:
    if isinstance(row, Evaluation):
        return {name: getattr(row, name) for name in EarlierRow.__annotations__}
    if has_names and isinstance(row, dict) and not isinstance(row.get("x", {}), dict):
        return row | {"x": by_name(row["x"])}  # it may be a Series
    return row
