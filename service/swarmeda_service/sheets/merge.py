"""A three-way merge of one row, cell by cell: what the sheet had, what it says now, and what the job has now."""

from dataclasses import dataclass
from typing import Any, Literal

from swarmeda.space.choices import identity
from swarmeda_service.sheets.codes import Code
from swarmeda_service.sheets.columns import ERROR, EXCLUDED, NOTES, Column
from swarmeda_service.sheets.entries import Entry, fingerprint
from swarmeda_service.sheets.rows import Entries
from swarmeda_service.sheets.versions import Fingerprints, Trial, Version

Verdict = Literal["edit", "clash", "outdated", "rounded", "unused"]


@dataclass(frozen=True)
class Difference:
    verdict: Verdict
    trial: int | None
    entry: Entry
    recorded: Any
    reason: str | None = None


@dataclass(frozen=True)
class Base:
    """What the row said before this upload."""

    said: list[Fingerprints]  # when the sheet was handed out, and when it was uploaded
    expected: Fingerprints  # what the job must still have, or an edit clashes
    is_dated: bool = False  # the sheet says which version it held, so a return to an earlier one is surely meant


def base_of_export(trial: Trial, version: int) -> Base:
    """All exports of one version are alike, so each earlier upload may have been this copy's, or someone else's."""
    held = _fingerprints(trial.versions[version - 1]) if 0 < version <= len(trial.versions) else {}
    uploads = [cells for key, cells in trial.uploads.items() if key.startswith(f"export {version}:")]
    return Base([held, *uploads], held, is_dated=True)


def base_of_sheet(trial: Trial, code: Code | None, entries: Entries, uploaded: Fingerprints) -> Base:
    """For a sheet that we handed out. The row held the asked point, and the texts whose fingerprints its code has."""
    held = _asked(trial)
    for column in (column for column in entries if column == NOTES or column.kind == "attributes"):
        found = (fingerprint(column, value) for value in (entries[column].value, trial.now.get(column)))
        held[column.full_name] = next((each for each in found if code and each in code.held), None)
    return Base([held, uploaded], held | uploaded)


def base_of_unknown(trial: Trial, uploaded: Fingerprints) -> Base:
    """A row with no code may have been written a moment ago, so it is taken to know the trial as it is now."""
    return Base([_asked(trial), uploaded], _fingerprints(trial.now) | uploaded)


def compare(trial: Trial, entries: Entries, base: Base) -> list[Difference]:
    """The cells that differ from what the job has."""
    differences = []
    for column, entry in entries.items():
        recorded = trial.now.get(column)
        if (column.kind == "x" and column not in trial.now) or not entry.matches(fingerprint(column, recorded)):
            verdict, reason = _judge(trial, column, entries, base)
            differences.append(Difference(verdict, trial.id, entry, recorded, reason))
    return differences


def _judge(trial: Trial, column: Column, entries: Entries, base: Base) -> tuple[Verdict, str | None]:
    entry, name = entries[column], column.full_name
    if trial.waits and column.kind == "x":
        return "edit", None
    if entry.rounds(trial.now.get(column)):
        return "rounded", "it only rounds the recorded number: to correct that, write more digits, or correct the trial"
    corrected_since = f"trial {trial.id} has been corrected since it read like this"
    if any(name in each and (entry.matches(each[name]) or entry.rounds(each[name])) for each in base.said):
        return "outdated", corrected_since
    is_undo = not base.is_dated and column != EXCLUDED
    if is_undo and any(column in each and entry.matches(fingerprint(column, each[column])) for each in trial.versions):
        return "outdated" if column == NOTES else "clash", corrected_since
    if _has_changed(trial, column, base) or _contradicts(trial, column, entries, base):
        is_first = len(trial.versions) == 1 and not trial.waits and (column.is_result or column == ERROR)
        who = trial.shown.get("told_by") if is_first else (trial.shown.get("before") or [{}])[-1].get("corrected_by")
        return (
            "clash",
            f"trial {trial.id} was {'told' if is_first else 'changed'} {f'by {who}' if who else 'elsewhere'} meanwhile",
        )
    return "edit", None


def _has_changed(trial: Trial, column: Column, base: Base) -> bool:
    return identity(fingerprint(column, trial.now.get(column))) != identity(base.expected.get(column.full_name))


def _contradicts(trial: Trial, column: Column, entries: Entries, base: Base) -> bool:
    """A result's numbers and its error go together: a change of the one clashes with a change of the other."""
    needed = trial.columns.needed
    if column == ERROR:
        changed = (each for each in needed if trial.now.get(each) is not None and _has_changed(trial, each, base))
        return any(each not in entries or not entries[each].matches(trial.now[each]) for each in changed)
    had_gap = any(base.expected.get(each.full_name, 0) is None for each in needed)  # which gives an error by itself
    return column in needed and not had_gap and bool(trial.now.get(ERROR)) and _has_changed(trial, ERROR, base)


def _fingerprints(version: Version) -> Fingerprints:
    return {column.full_name: fingerprint(column, value) for column, value in version.items()}


def _asked(trial: Trial) -> Fingerprints:
    return {column.full_name: value for column, value in trial.versions[0].items() if column.kind == "x"}
