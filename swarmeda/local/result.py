"""What `minimize` returns."""

import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import InitVar, dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmeda.local.frames import to_dataframe
from swarmeda.search import Search
from swarmeda.search.advice import advise
from swarmeda.search.earlier.keeping import first_learned, with_weights
from swarmeda.search.fit import report_fit, sample_fit
from swarmeda.search.results import Results, table_width
from swarmeda.spec.algorithm import STORED
from swarmeda.spec.answers import Advice, Evaluation
from swarmeda.spec.fit import Fit
from swarmeda.spec.job import JobSpec

if TYPE_CHECKING:
    import pandas

log = logging.getLogger("swarmeda")

_MAX_HISTORY_BYTES = (
    2**29
)  # unless the user asks for all of it: a run of a billion evaluations must not fill the memory
_BLOCK_BYTES = 700  # the memory that a batch needs besides its numbers


class _Comparable:
    """Compares by value, even if `x` is an array. Fields with `compare=False` hold timings."""

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if type(other) is type(self) else NotImplemented

    def _key(self) -> list[Any]:
        items = (getattr(self, each.name) for each in fields(self) if each.compare)  # type: ignore[arg-type]
        return [item.tolist() if isinstance(item, np.ndarray) else item for item in items]


@dataclass(frozen=True, eq=False)
class Recommendation(_Comparable):
    x: Any
    value: float
    uncertainty: float | None
    metrics: dict[str, float | None]


@dataclass
class _Tables:
    """Keeps results as arrays. `Evaluation` objects cost a hundred times more, so they are made only when read."""

    spec: JobSpec
    blocks: list[Results]
    front: Results
    recommended: Recommendation
    best: dict[str, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"spec": self.spec.model_dump(mode="json", exclude={"initial"})}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, spec=JobSpec.model_validate(state["spec"], context=STORED))

    @cached_property
    def all(self) -> Results:
        return Results.join(self.spec, self.blocks)

    def evaluations(self, results: Results) -> list[Evaluation]:
        return [Evaluation.model_validate(row) for row in results.rows(self.spec)]


@dataclass(frozen=True, eq=False, repr=False)
class Result(_Comparable):
    """What `minimize` found. See also `recommended`, `history`, `front`, `advice` and `fit`.

    Attributes:
        x: The best point, as the function takes it: an array for `bounds`, or a dict for a `space`.
        value, metrics: The results at that point.
        feasible: If false, no point met the constraints, and `x` is the one that came closest.
        unmet: While no point is feasible, the constraints that are not met.
        evaluations, failed_evaluations: How many were made, and how many of them failed.
        stop_reason: `evaluations`, `target`, `seconds`, `patience`, `exhausted` (every point was tried), `callback`
            or `interrupted`. Inside a callback it is `running`.
        seed: Pass it to `minimize` to repeat the run.
        trace: A dict for each generation, with the best value so far and the algorithm's diagnostics.
        hypervolume: Of the front, if there are several objectives.
        goal_evaluations: How many evaluations it took to reach `goal`, if it was reached.
        warnings: Which `initial` results lie outside the space. These are never the best.
        learned: For each entry of `learn_from`, a dict with the `results` that were used and its `weight`, from 0 to 1.

    Example:
        print(result.x, result.value, result.stop_reason)
    """

    x: Any
    value: float
    feasible: bool
    evaluations: int
    failed_evaluations: int
    stop_reason: str
    seed: int
    trace: list[dict[str, Any]] = field(compare=False)
    metrics: dict[str, float | None]
    unmet: list[dict[str, Any]]
    hypervolume: float | None
    goal_evaluations: int | None
    warnings: list[str]
    learned: list[dict[str, Any]]
    tables: InitVar[_Tables]  # no field, so that `dataclasses.asdict` gives plain data

    if TYPE_CHECKING:
        _tables: _Tables = field(init=False)

    def __post_init__(self, tables: _Tables) -> None:
        vars(self)["_tables"] = tables

    @property
    def recommended(self) -> Recommendation:
        """The `x` to use, with the `value`, `uncertainty` and `metrics` to expect there."""
        return self._tables.recommended

    @cached_property
    def history(self) -> list[Evaluation]:
        """Every evaluation, in order of id."""
        return self._tables.evaluations(self._tables.all)

    @cached_property
    def front(self) -> list[Evaluation]:
        """The feasible evaluations that no other dominates, from the best in the first objective on."""
        tables = self._tables
        wanted = np.isin(tables.all.ids, tables.front.ids)
        if self.hypervolume is None and self.feasible:  # with one objective, those that tie for the best
            wanted |= (tables.all.values == self.value) & ~tables.all.having("stopped_at_step")
        in_full = {row.id: row for row in tables.evaluations(tables.all.pick(wanted)) if _counts(row)}
        return [in_full.pop(row.id, row) for row in tables.evaluations(tables.front)] + list(in_full.values())

    @cached_property
    def fit(self) -> Fit | None:
        """How well each parameter is known, with warnings. None unless a metric has `match`."""
        spec = self._tables.spec
        return None if spec.metric_schema.observations is None else report_fit(spec, sample_fit(spec, self._tables.all))

    @cached_property
    def advice(self) -> list[Advice]:
        """Whether the best point presses on a bound, or the `initial` results disagree with the new ones."""
        tables, results = self._tables, self._tables.all
        if not len(results):
            return []
        added, end = results.ids[results.having("added")], int(results.ids[-1]) + 1
        found = advise(tables.spec, tables.best, added, end, lambda ids: results.pick(np.isin(results.ids, ids)))
        return [Advice(**each) for each in found]

    def to_dataframe(self) -> "pandas.DataFrame":
        """Put the history into a pandas DataFrame. This needs the extra `pandas`.

        Returns:
            A row for each evaluation, with columns such as `x.0`, `value` and `metrics.price`.

        Example:
            print(result.to_dataframe().sort_values("value").head())
        """
        return to_dataframe(self.history)

    def __repr__(self) -> str:
        failed = f" ({self.failed_evaluations:,} failed)" if self.failed_evaluations else ""
        lines = {"x": _shown(self.x), "value": _shown(self.value)}
        if self.metrics:
            lines["metrics"] = _shown(self.metrics)
        lines["feasible"] = str(self.feasible)
        if self.unmet:
            lines["unmet"] = ", ".join(each["name"] for each in self.unmet)
        if (advised := self.recommended).uncertainty:
            lines["recommended"] = f"{_shown(advised.x)}, expect {advised.value:.6g} ± {advised.uncertainty:.2g}"
        if self.hypervolume is not None:
            lines["front"] = f"{len(self._tables.front):,} points, hypervolume {self.hypervolume:.6g}"
        lines |= {
            "evaluations": f"{self.evaluations:,}{failed}",
            "stop_reason": self.stop_reason,
            "seed": str(self.seed),
        }
        if self.advice:
            lines["advice"] = "; ".join(each.text for each in self.advice)
        width = max(map(len, lines))
        return "\n".join(f"{name:>{width}}: {text}" for name, text in lines.items())


def _counts(row: Evaluation) -> bool:
    return bool(row.feasible) and not (row.excluded or row.outside)


def _shown(item: Any) -> str:
    if isinstance(item, dict):
        return "{" + ", ".join(f"{name!r}: {_shown(part)}" for name, part in item.items()) + "}"
    if isinstance(item, np.ndarray):
        return np.array2string(item, 10**6, separator=", ", threshold=20, formatter={"float_kind": _shown})
    if isinstance(item, list):
        return f"[{', '.join(map(_shown, item))}]"
    return f"{item:.6g}" if isinstance(item, float) else repr(item)


class Recorder:
    """Collects a search's results and trace, and can make a `Result` of them at any time."""

    def __init__(self, search: Search, bounded: bool, warnings: Sequence[str] = ()) -> None:
        self._search = search
        self._blocks: deque[Results] = deque()
        self._trace: list[dict[str, Any]] = []
        self._row_bytes = 8 * (table_width(search.spec) + len(search.spec.metric_schema.observations or ()))
        self._bytes_left = _MAX_HISTORY_BYTES if bounded else float("inf")
        self._has_dropped = False
        self._warnings = [*search.spec.warnings(), *warnings]
        self._learned = first_learned(search.suggester.earlier)
        for warning in self._warnings:
            log.warning("%s", warning)

    def collect(self) -> None:
        for block in self._search.take_results():
            self._blocks.append(block)
            self._bytes_left -= _BLOCK_BYTES + self._row_bytes * len(block.ids)
        while self._bytes_left < 0 and (oldest := self._oldest_to_drop()) is not None:
            self._bytes_left += _BLOCK_BYTES + self._row_bytes * len(self._blocks[oldest])
            del self._blocks[oldest]
            if not self._has_dropped:
                self._has_dropped = True
                log.warning(
                    'The history is long, so only the latest evaluations are kept. trace="evaluations" keeps all.'
                )

    def _oldest_to_drop(self) -> int | None:
        """The report of a fit needs the evaluations that were made just before and after the best."""
        problem, best = self._search.suggester.problem, self._search.progress.best_id
        if not problem.residuals:
            return 0
        distances = (np.abs(block.ids - best).min() for block in self._blocks)
        return next((place for place, each in enumerate(distances) if each > 4 * problem.dimensions + 20), None)

    def result(self, stop_reason: str, seconds: float) -> Result | None:
        """None until an evaluation has succeeded."""
        search, spec, progress = self._search, self._search.spec, self._search.progress
        if (best := search.best()) is None:
            return None
        self.collect()
        self._trace += search.take_rows()
        last_row, advised = search.open_row(seconds), search.recommended() or best
        x, metrics = self._argument(advised["x"]), advised.get("metrics", {})
        recommended = Recommendation(x, advised["value"], advised.get("uncertainty"), metrics)
        assert spec.seed is not None
        return Result(
            x=self._argument(best["x"]),
            value=best["value"],
            feasible=best["feasible"],
            evaluations=progress.evaluations,
            failed_evaluations=progress.failures,
            stop_reason=stop_reason,
            seed=spec.seed,
            trace=self._trace + ([last_row] if last_row else []),
            metrics=best["metrics"],
            unmet=search.statistics.unmet(),
            hypervolume=None if search.front is None else search.front.hypervolume,
            goal_evaluations=search.statistics.goal_evaluations(),
            warnings=self._warnings,
            learned=with_weights(self._learned, search.suggester.earlier_weights),
            tables=_Tables(spec, list(self._blocks), self._front(best["feasible"]), recommended, best),
        )

    def _argument(self, x: Any) -> Any:
        return x if self._search.spec.space else np.array(x, float)

    def _front(self, feasible: bool) -> Results:
        """Only the numbers of its points. Their other fields are in the history, if that is kept."""
        search = self._search
        if not feasible or (leader := search.statistics.leader()) is None:
            return Results.join(search.spec, [])
        if search.front is not None:
            return search.statistics.front_results(search.front.ordered())
        trial, numbers, params = leader
        return Results(np.array([trial]), 0, params[None], numbers[:1], numbers[None, 1:])
