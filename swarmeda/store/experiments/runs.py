"""What an experiment keeps of a run that has ended, so that its statistics never read a job or a trace again."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

import orjson

from swarmeda.jobs.summary import JobSummary
from swarmeda.store import keys
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.trace import TraceReader

# The numbers of evaluations at which a curve is kept. They are the same for every run, and part of the stored format.
MARKS = [step * 10**power for power in range(15) for step in (10, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90)]

_SHORT_TRACE_ROWS = 256  # up to here, reading it whole is the cheapest


@dataclass(frozen=True)
class Run:
    """The field names are a stored format. A new field needs a default."""

    place: int
    status: str
    evaluations: int
    value: float | None = None  # with several objectives, this and the curve are hypervolumes
    goal_evaluations: int | None = None
    curve: list[float | None] = field(default_factory=list)  # the best value at each mark below `evaluations`
    format: int = keys.FORMAT

    @classmethod
    def of(cls, connection: Redis, record: JobSummary, place: int) -> "Run":
        if record.status != "finished" or record.best is None:
            return cls(place, record.status, record.evaluations)
        curve = _curve(TraceReader(connection, record), marks_below(record.evaluations))
        value = record.best["value"] if record.hypervolume is None else record.hypervolume
        return cls(place, record.status, record.evaluations, value, record.goal_evaluations, curve)

    @classmethod
    def from_json(cls, text: bytes) -> "Run":
        fields = orjson.loads(text)
        check_format(fields["format"])
        return cls(**fields)


def marks_below(evaluations: int) -> list[int]:
    return MARKS[: bisect_left(MARKS, evaluations)]


def _curve(trace: TraceReader, marks: list[int]) -> list[float | None]:
    """The best value, or the hypervolume, in the last row at or before each mark.

    Rows are stored by generation, and generations may differ in size. So each round reads the rows on both sides of a
    guess, which is right at once where they do not, and later rounds also halve the gap.
    """
    known: dict[int, tuple[int, float | None]] = {0: (0, None)}  # the evaluations and the best, by generation
    is_short = trace.length <= _SHORT_TRACE_ROWS
    rows = [row for batch in trace.batches() for row in batch] if is_short else trace.at([trace.length])
    halving = False
    while rows:
        known |= {row["generation"]: (row["evaluations"], row.get("hypervolume", row["best"])) for row in rows}
        generations = sorted(known)
        counts = [known[generation][0] for generation in generations]
        wanted = set()
        for mark in marks:
            at = bisect_right(counts, mark)
            if at < len(counts) and counts[at - 1] < mark:
                low, high = generations[at - 1], generations[at]
                guess = low + (high - low) * (mark - counts[at - 1]) // (counts[at] - counts[at - 1])
                wanted |= {guess, guess + 1, (low + high) // 2 if halving else guess}
        rows, halving = trace.at(sorted(wanted - known.keys())), True
    ordered = [known[generation] for generation in sorted(known)]
    return [ordered[bisect_right(ordered, mark, key=lambda row: row[0]) - 1][1] for mark in marks]
