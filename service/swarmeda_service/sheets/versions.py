"""A trial as a sheet sees it: a value for each column, in each of its versions."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from swarmeda.jobs import ask_tell
from swarmeda.jobs.state import JobState
from swarmeda_service.sheets.columns import ERROR, EXCLUDED, NOTES, Column, Columns

Version = dict[Column, Any]
Fingerprints = dict[str, Any]  # by the column's full name

UPLOADS = "sheets"  # the key in a trial's details under which its `uploads` are stored


@dataclass
class Trial:
    columns: Columns
    shown: dict[str, Any]  # as the API answers it: an `Evaluation`, or a `WaitingTrial`
    uploads: dict[str, Fingerprints]  # by sheet: what its row said when it was last uploaded

    @property
    def id(self) -> int:
        return int(self.shown["id"])

    @property
    def waits(self) -> bool:
        return "before" not in self.shown

    @property
    def now(self) -> Version:
        return self.versions[-1]

    @cached_property
    def versions(self) -> list[Version]:
        """The oldest first."""
        versions: list[Version] = []
        attributes: dict[str, Any] = {}
        for row in (self.shown, *reversed(self.shown.get("before", ()))):
            # An earlier version has attributes only if they differ from those of the next.
            attributes = attributes if row.get("attributes") is None else row["attributes"]
            versions.append(self._version(row | {"attributes": attributes}))
        return versions[::-1]

    def _version(self, row: dict[str, Any]) -> Version:
        columns = self.columns
        version = columns.cells_of(row["x"])
        if not self.waits:
            version |= dict.fromkeys(columns.results) | {ERROR: row["error"], EXCLUDED: row.get("excluded", False)}
            if columns.objective.kind != "metrics":
                version |= dict(zip(columns.results, (row["value"], *row["constraints"]), strict=False))
            version |= {Column("metrics", name): number for name, number in row["metrics"].items()}
        return version | annotations_of(row)


def annotations_of(row: dict[str, Any]) -> Version:
    return {NOTES: row["notes"]} | {Column("attributes", name): item for name, item in row["attributes"].items()}


def load_trials(job: JobState, columns: Columns, ids: Iterable[int]) -> dict[int, Trial]:
    """Those of these ids that wait or have a result."""
    wanted = {trial for trial in ids if trial < job.record.handed_out}
    waiting = [trial for trial in ask_tell.waiting(job) if trial in wanted]
    results = job.evaluations.read(sorted(wanted.difference(waiting)))
    details = results.details | {trial: job.waiting_details.get(trial) for trial in waiting}
    rows = [*results.rows(job.spec), *ask_tell.show_waiting(job, waiting)]
    return {row["id"]: Trial(columns, row, details.get(row["id"], {}).get(UPLOADS, {})) for row in rows}
