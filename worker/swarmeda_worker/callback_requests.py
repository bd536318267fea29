"""Builds the request that a callback gets for some trials."""

import json
import zlib
from collections.abc import Sequence

from swarmeda.jobs import ask_tell
from swarmeda.jobs.summary import to_json
from swarmeda.spec.callback_templates import Entries, fill_body, fill_url, most_entries, names_in, split_index
from swarmeda.spec.job import JobSpec
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.store.job import StoredJob
from swarmeda_worker.sender import Message


def parameter_names(spec: JobSpec) -> list[str]:
    return list(spec.space or map(str, range(len(spec.bounds or ()))))


def list_lengths(spec: JobSpec) -> dict[str, int]:
    """For each order, subset and list, how many entries its value can have."""
    lengths = {name: most_entries(vars(parameter)) for name, parameter in (spec.space or {}).items()}
    return {name: most for name, most in lengths.items() if most is not None}


def build_message(job: StoredJob, objective: CallbackObjective, ids: Sequence[int]) -> Message:
    trials = ask_tell.show_trials(job, ids)
    values = {"job": job.id, "id": ids[0]}
    if "{" in objective.url or objective.request is not None:
        x, names = trials[0]["x"], parameter_names(job.spec)
        # An inactive parameter is not in the point, and becomes None.
        values |= {name: x.get(name) for name in names} if isinstance(x, dict) else dict(zip(names, x, strict=True))
        if lists := list_lengths(job.spec):
            values |= {name: Entries(x[name]) for name in lists if name in x}
            for word in names_in([objective.url, objective.request]):
                name, index = split_index(word)
                if name in lists and index is not None:  # a subset may be too short to have it
                    values[word] = x[name][index] if index < len(x.get(name, ())) else None
    if objective.sends_trials:
        body = to_json({"job": job.id, "trials": trials})
    elif objective.request is None:
        body = b""
    else:
        body = json.dumps(fill_body(objective.request, values), ensure_ascii=False).encode()
    message_id = f"{job.id}-{ids[0]}-{zlib.crc32(body):08x}"
    # A trial that was accepted with a 202 and then lost is a new message. A receiver would drop it under the old id.
    if deferrals := sum(job.leases.deferrals.get(trial, 0) for trial in ids):
        message_id += f"-{deferrals}"
    return Message(message_id, fill_url(objective.url, values), body, objective.method)


def can_tell_later(objective: CallbackObjective) -> bool:
    """Whether a 202 promises a result through `tell`. A service that is never sent the job's id cannot keep that."""
    return objective.sends_trials or not objective.response or "job" in names_in([objective.url, objective.request])
