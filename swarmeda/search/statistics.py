"""What a run's results add up to, whatever the algorithm: the counts, the best point, the front and the trace."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import FAILED, Scores, make_scores, with_violations
from swarmeda.core.state import Stateful
from swarmeda.search.constraint_statistics import ConstraintStatistics
from swarmeda.search.early_stop import EarlyStop
from swarmeda.search.front import Front
from swarmeda.search.progress import GIVEN, RunProgress
from swarmeda.search.results import Results
from swarmeda.search.rows import Row, Rows, summarize
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.job import JobSpec

_NO_ROWS: Ints = np.empty(0, np.int64)
_BEHIND = 1e-6  # how far a trial that was stopped early stays behind the best at least, as a share of its value


class RunStatistics(Stateful):
    saved = ("progress", "front", "constraint_statistics", "added_ids")
    stored_as = {"progress": "tally", "constraint_statistics": "obstacles"}

    def __init__(self, spec: JobSpec) -> None:
        self.spec = spec
        self.metric_schema = metric_schema = spec.metric_schema
        self.progress = RunProgress(None if spec.goal is None else spec.sign * spec.goal)
        self.front = None
        if len(metric_schema.signs) > 1:
            frame = spec.objective.frame() if isinstance(spec.objective, BenchmarkObjective) else None
            self.front = Front(metric_schema.worst_acceptable, frame)
        self.constraint_statistics = ConstraintStatistics(metric_schema) if metric_schema.limited else None
        self.added_ids: Ints = np.empty(0, np.int64)  # of added results and withdrawn trials, which use no budget
        self.first_trial = 0  # of the present version of the space. Patience counts from there
        self.rows = Rows(spec.sign)

    def state(self) -> dict[str, Any]:
        return super().state() | {"first_trial": self.first_trial}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.first_trial = state.get("first_trial", 0)  # format 2 has none

    @property
    def improved_id(self) -> int:
        improved = self.front.improved_id if self.front else self.progress.best_id  # an empty front is false
        return max(improved, self.first_trial - 1)

    def record(self, results: Results, uses_budget: bool = True, early: EarlyStop | None = None) -> Scores:
        """Returns the scores that guide the algorithm."""
        metric_schema, progress, values = self.metric_schema, self.progress, results.values
        values = values if metric_schema.sign == 1 else -values
        constraints = metric_schema.constraints(results.values, results.others) if self.constraint_statistics else None
        if self.front is not None:
            objectives = metric_schema.objectives(results.values, results.others)
            values = np.where(np.isfinite(objectives).all(axis=1), values, np.nan)
        scores = make_scores(values, constraints)
        ranked, stopped, uncounted = scores, _NO_ROWS, None
        if results.details:
            is_stopped, is_excluded = results.having("stopped_at_step"), results.having("excluded")
            stopped, uncounted = np.flatnonzero(is_stopped), is_stopped | is_excluded
            scores[uncounted] = FAILED
            ranked = np.where(results.having("outside"), FAILED, scores)

        progress.consider(results, ranked)
        if uses_budget:
            progress.count(scores, 0 if uncounted is None else int(uncounted.sum()))
        else:
            self.added_ids = np.union1d(self.added_ids, results.ids[results.ids > GIVEN])
        if self.front is not None and (feasible := ranked.real == 0).any():
            payload = np.column_stack((results.values, results.others, results.params))
            self.front.add(results.ids[feasible], objectives[feasible], payload[feasible])
        if self.constraint_statistics and constraints is not None:
            if progress.best_score.real:
                kept = ~(results.having("excluded") | results.having("outside"))
                self.constraint_statistics.add(
                    np.column_stack((results.values, results.others))[kept], constraints[kept]
                )
            scores = with_violations(scores, constraints)
        if len(stopped) and (best := progress.best_score) != FAILED:
            behind = np.nextafter(best.imag + _BEHIND * abs(best.imag), np.inf)
            steps = [results.details[trial]["stopped_at_step"] for trial in results.ids[stopped].tolist()]
            guesses = list(map(early.guess, steps, values[stopped].tolist())) if early else values[stopped]
            scores.real[stopped], scores.imag[stopped] = best.real, np.maximum(guesses, behind)
        return scores

    def leader(self) -> tuple[int, Floats, Floats] | None:
        """The id, the numbers and the params of the best result: with several objectives, the balanced one."""
        progress, front, split = self.progress, self.front, len(self.metric_schema.names)
        if front is not None and len(front.ids):
            row = front.balanced()
            return int(front.ids[row]), front.payload[row, :split], front.payload[row, split:]
        if progress.best_params is None:
            return None
        numbers = np.concatenate(([self.metric_schema.sign * progress.best_score.imag], progress.best_others))
        return progress.best_id, numbers, progress.best_params

    def best(self) -> dict[str, Any] | None:
        if (leader := self.leader()) is None:
            return None
        trial, numbers, params = leader
        further = self.progress.best_further if trial == self.progress.best_id else {}
        best = {
            "x": self.spec.search_space.show(params[None])[0],
            "value": numbers.item(0),
            "feasible": self.progress.best_score.real == 0,
            "evaluation": trial if trial > GIVEN else None,
            "metrics": self.metric_schema.show(numbers.tolist()) | further,
        }
        if (observations := self.metric_schema.observations) is not None:
            series = self.progress.best_series if trial == self.progress.best_id else None
            best["series"] = None if series is None else observations.show(series)
        return best

    def front_results(self, rows: Ints) -> Results:
        """These rows of the front, with what it keeps of them: no generation, times or details."""
        assert self.front is not None
        if not len(rows):  # an empty front does not know how wide its rows are
            return Results.join(self.spec, [])
        payload, split = self.front.payload[rows], len(self.metric_schema.names)
        return Results(self.front.ids[rows], 0, payload[:, split:], payload[:, 0], payload[:, 1:split])

    def unmet(self) -> list[dict[str, Any]]:
        if self.constraint_statistics is None or self.progress.best_score.real == 0:
            return []
        leader = self.leader()
        return self.constraint_statistics.unmet(
            leader and self.metric_schema.constraints(leader[1][:1], leader[1][None, 1:])
        )

    def goal_evaluations(self) -> int | None:
        trial = self.progress.goal_id
        return None if trial is None else trial + 1 - int(self.added_ids.searchsorted(trial, "right"))

    def open_row(self, seconds: float, diagnostics: Row) -> Row | None:
        """The trace row of an incomplete generation. It is never appended, because a resumed job completes it."""
        if not len(self.progress.values):
            return None
        row = self._row(seconds, diagnostics)
        summarize((row,), self.progress.values[None], self.metric_schema.sign)
        return row

    def close_initial(self) -> None:
        """The results that came with the spec get no trace row of their own."""
        if self.front is not None:
            self.front.close_generation()

    def close_generation(self, seconds: float) -> tuple[Row, Floats]:
        """Returns its trace row and its values, for `add_trace_row` once the algorithm has been told them."""
        if self.front is not None:
            self.front.close_generation()
        closed = self._row(seconds, {}), self.progress.values
        self.progress.close_generation()
        return closed

    def add_trace_row(self, closed: tuple[Row, Floats] | None, diagnostics: Row) -> None:
        if closed is not None:
            self.rows.add(closed[0] | diagnostics, closed[1])

    def record_generations(self, results: Results, seconds: list[float], diagnostics: list[Row]) -> None:
        """As `record` and `close_generation` for each of several of one size, in a job with one metric."""
        progress, sign = self.progress, self.metric_schema.sign
        before, earlier_best = progress.evaluations, progress.best_score.imag
        values = self.record(results).imag.reshape(len(seconds), -1)
        bests = np.minimum.accumulate(np.minimum(values.min(axis=1), earlier_best)).tolist()
        rows = [
            {
                "generation": progress.generation + number,
                "evaluations": before + number * values.shape[1],
                "best": sign * best if best < np.inf else None,
                "mean": None,
                "spread": None,
                "seconds": time,
                **own,
            }
            for number, (best, time, own) in enumerate(zip(bests, seconds, diagnostics, strict=True), 1)
        ]
        self.rows.add_many(rows, values)
        progress.close_generation(len(rows))

    def _row(self, seconds: float, diagnostics: Row) -> Row:
        """Before its statistics are filled in."""
        progress = self.progress
        row = {
            "generation": progress.generation + 1,
            "evaluations": progress.evaluations,
            "best": None if progress.best_params is None else self.metric_schema.sign * progress.best_score.imag,
            "mean": None,
            "spread": None,
            "seconds": seconds,
        }
        if self.front is not None:
            row["hypervolume"] = self.front.hypervolume
        row.update(diagnostics)
        return row
