"""What a run's results add up to, whatever the algorithm: the counts, the best point, the front and the trace."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import FAILED, Scores, make_scores, with_violations
from swarmeda.core.state import Stateful
from swarmeda.search.early import EarlyStop
from swarmeda.search.front import Front
from swarmeda.search.obstacles import Obstacles
from swarmeda.search.results import Results
from swarmeda.search.rows import Row, Rows, summarize
from swarmeda.search.tally import GIVEN, Tally
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.job import JobSpec

_BEHIND = 1e-6  # how far a trial that was stopped early stays behind the best at least, as a share of its value


class Books(Stateful):
    saved = ("tally", "front", "obstacles", "added_ids")

    def __init__(self, spec: JobSpec) -> None:
        self.spec = spec
        self.measures = measures = spec.measures
        self.tally = Tally(None if spec.goal is None else spec.sign * spec.goal)
        self.front = None
        if len(measures.signs) > 1:
            frame = spec.objective.frame() if isinstance(spec.objective, BenchmarkObjective) else None
            self.front = Front(measures.worst_acceptable, frame)
        self.obstacles = Obstacles(measures) if measures.limited else None
        self.added_ids: Ints = np.empty(0, np.int64)  # of the results that users added, which use no budget
        self.rows = Rows(spec.sign)

    @property
    def improved_id(self) -> int:
        return max(self.front.improved_id if self.front else self.tally.best_id, GIVEN)  # an empty front is false

    def enter(self, results: Results, paid: bool = True, early: EarlyStop | None = None) -> Scores:
        """Returns the scores that guide the algorithm."""
        measures, tally, values = self.measures, self.tally, results.values
        values = values if measures.sign == 1 else -values
        constraints = measures.constraints(results.values, results.others) if self.obstacles else None
        if self.front is not None:
            objectives = measures.objectives(results.values, results.others)
            values = np.where(np.isfinite(objectives).all(axis=1), values, np.nan)
        scores = make_scores(values, constraints)
        stopped = np.flatnonzero(results.having("stopped_at_step")) if results.details else ()
        if len(stopped):
            scores[stopped] = FAILED

        tally.consider(results, scores)
        if paid:
            tally.count(scores, len(stopped))
        else:
            self.added_ids = np.union1d(self.added_ids, results.ids[results.ids > GIVEN])
        if self.front is not None and (feasible := scores.real == 0).any():
            payload = np.column_stack((results.values, results.others, results.settings))
            self.front.add(results.ids[feasible], objectives[feasible], payload[feasible])
        if self.obstacles and constraints is not None:
            if tally.best_score.real:
                self.obstacles.add(np.column_stack((results.values, results.others)), constraints)
            scores = with_violations(scores, constraints)
        if len(stopped) and (best := tally.best_score) != FAILED:
            behind = np.nextafter(best.imag + _BEHIND * abs(best.imag), np.inf)
            steps = [results.details[trial]["stopped_at_step"] for trial in results.ids[stopped].tolist()]
            guesses = list(map(early.guess, steps, values[stopped].tolist())) if early else values[stopped]
            scores.real[stopped], scores.imag[stopped] = best.real, np.maximum(guesses, behind)
        return scores

    def leader(self) -> tuple[int, Floats, Floats] | None:
        """The id, the numbers and the settings of the best result: with several objectives, the balanced one."""
        tally, front, split = self.tally, self.front, len(self.measures.names)
        if front is not None and len(front.ids):
            row = front.balanced()
            return int(front.ids[row]), front.payload[row, :split], front.payload[row, split:]
        if tally.best_settings is None:
            return None
        numbers = np.concatenate(([self.measures.sign * tally.best_score.imag], tally.best_others))
        return tally.best_id, numbers, tally.best_settings

    def best(self) -> dict[str, Any] | None:
        if (leader := self.leader()) is None:
            return None
        trial, numbers, settings = leader
        further = self.tally.best_further if trial == self.tally.best_id else {}
        return {
            "x": self.spec.search_space.show(settings[None])[0],
            "value": numbers.item(0),
            "feasible": self.tally.best_score.real == 0,
            "evaluation": trial if trial > GIVEN else None,
            "metrics": self.measures.show(numbers.tolist()) | further,
        }

    def front_results(self, rows: Ints) -> Results:
        """These rows of the front, with what it keeps of them: no generation, times or details."""
        assert self.front is not None
        if not len(rows):  # an empty front does not know how wide its rows are
            return Results.join(self.spec, [])
        payload, split = self.front.payload[rows], len(self.measures.names)
        return Results(self.front.ids[rows], 0, payload[:, split:], payload[:, 0], payload[:, 1:split])

    def unmet(self) -> list[dict[str, Any]]:
        if self.obstacles is None or self.tally.best_score.real == 0:
            return []
        leader = self.leader()
        return self.obstacles.unmet(leader and self.measures.constraints(leader[1][:1], leader[1][None, 1:]))

    def goal_evaluations(self) -> int | None:
        trial = self.tally.goal_id
        return None if trial is None else trial + 1 - int(self.added_ids.searchsorted(trial, "right"))

    def open_row(self, seconds: float, diagnostics: Row) -> Row | None:
        """The trace row of an incomplete generation. It is never appended, because a resumed job completes it."""
        if not len(self.tally.values):
            return None
        row = self._row(seconds, diagnostics)
        summarize((row,), self.tally.values[None], self.measures.sign)
        return row

    def close_initial(self) -> None:
        """The results that came with the spec have no trace row."""
        if self.front is not None:
            self.front.close_generation()

    def close_generation(self, seconds: float, diagnostics: Row) -> None:
        if self.front is not None:
            self.front.close_generation()
        self.rows.add(self._row(seconds, diagnostics), self.tally.values)
        self.tally.close_generation()

    def enter_generations(self, results: Results, seconds: list[float], diagnostics: list[Row]) -> None:
        """As `enter` and `close_generation` for each of several of one size, in a job with one metric."""
        tally, sign = self.tally, self.measures.sign
        before, earlier_best = tally.evaluations, tally.best_score.imag
        values = self.enter(results).imag.reshape(len(seconds), -1)
        bests = np.minimum.accumulate(np.minimum(values.min(axis=1), earlier_best)).tolist()
        rows = [
            {
                "generation": tally.generation + number,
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
        tally.close_generation(len(rows))

    def _row(self, seconds: float, diagnostics: Row) -> Row:
        """Before its statistics are filled in."""
        tally = self.tally
        row = {
            "generation": tally.generation + 1,
            "evaluations": tally.evaluations,
            "best": None if tally.best_settings is None else self.measures.sign * tally.best_score.imag,
            "mean": None,
            "spread": None,
            "seconds": seconds,
        }
        if self.front is not None:
            row["hypervolume"] = self.front.hypervolume
        row.update(diagnostics)
        return row
