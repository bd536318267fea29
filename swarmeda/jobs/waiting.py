"""What is known about trials that wait for a result: notes, attributes and learning curves."""

import math

from swarmeda.spec.annotations import merge_patch
from swarmeda.spec.outcomes import Details

MAX_REPORTS = 200  # of one trial. A longer curve is thinned


class WaitingDetails:
    """By trial id. The store writes only those in `changed`."""

    def __init__(self, details: dict[int, Details]) -> None:
        self._details = details
        self.changed: set[int] = set()

    def __len__(self) -> int:
        return len(self._details)

    def ids(self) -> list[int]:
        return list(self._details)

    def get(self, trial: int) -> Details:
        """Do not change it: call `update`."""
        return self._details.get(trial, {})

    def update(self, trial: int, fields: Details) -> None:
        """An empty field is removed."""
        new = {name: item for name, item in (self.get(trial) | fields).items() if item}
        if new != self.get(trial):
            self._details[trial] = new
            self.changed.add(trial)

    def pop(self, trial: int) -> Details:
        if trial in self._details:
            self.changed.add(trial)
        return self._details.pop(trial, {})

    def add_report(self, trial: int, step: int, value: float) -> None:
        """A step that goes back means that the trial was started again, so the later reports are dropped."""
        if math.isfinite(value):
            earlier = [pair for pair in self.get(trial).get("reports", ()) if pair[0] < step]
            if len(earlier) >= MAX_REPORTS:
                # Dropping the report with the closest neighbours keeps the rest evenly spread.
                del earlier[min(range(1, len(earlier) - 1), key=lambda at: earlier[at + 1][0] - earlier[at - 1][0])]
            self.update(trial, {"reports": [*earlier, [step, value]]})


def pass_on(waiting: Details, told: Details) -> Details:
    """The details of an evaluation, from those of its trial and those of its result. No note is lost."""
    details = {name: item for name, item in waiting.items() if name != "edits"} | told
    if "notes" in waiting and waiting["notes"] not in details["notes"]:
        details["notes"] = f"{waiting['notes']}\n{told['notes']}"
    if "attributes" in waiting and "attributes" in told:
        details["attributes"] = merge_patch(waiting["attributes"], told["attributes"])
    return details
