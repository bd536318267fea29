"""Checks the requests that a job would send. The API calls this for a new or changed job, never for a stored one."""

import re
from urllib.parse import urlsplit

from swarmeda.config.settings import Settings
from swarmeda.parsing.validation import Path, quote, refuse, suggest
from swarmeda.spec.callback_templates import index_fault, names_in, split_index
from swarmeda.spec.job import JobSpec
from swarmeda.spec.objectives import CallbackObjective
from swarmeda_worker.callback_requests import list_lengths, parameter_names
from swarmeda_worker.outbound import Policy, RefusedError


def check_outbound(spec: JobSpec, settings: Settings) -> None:
    """Host names are not looked up here. The worker that connects does that, and checks the addresses."""
    urls: dict[Path, str | None] = {
        ("notify_url",): spec.notify_url,
        ("notify", "url"): spec.notify.url if spec.notify else None,
    }
    if isinstance(objective := spec.objective, CallbackObjective):
        urls["objective", "url"] = objective.url
        _check_placeholders(spec, objective)
        _check_pointers(spec, objective)
    for path, url in urls.items():
        try:
            if url:
                Policy.of(settings, settings.personal).check_url(url)
        except RefusedError as error:
            refuse(path, str(error))


def _check_placeholders(spec: JobSpec, objective: CallbackObjective) -> None:
    parameters, lists = parameter_names(spec), list_lengths(spec)
    known = dict.fromkeys([*parameters, "id", "job"])
    if "{" in urlsplit(objective.url).netloc:
        refuse(("objective", "url"), "may have {name} only in its path and query, and not in its host or port")
    for field in ("url", "request"):
        for name in names_in(getattr(objective, field)):
            whole, index = split_index(name)
            if lists and index is not None and name not in known:
                if whole not in lists and re.fullmatch(r"[\w.-]+", whole):
                    refuse(("objective", field), f"has {{{name}}}, and {whole} is no list: {suggest(whole, lists)}")
                if whole in lists and (fault := index_fault(whole, index, lists[whole])):
                    refuse(("objective", field), f"has {{{name}}}, whose index {fault}")
            if name not in known and re.fullmatch(r"[\w.-]+", name):  # other braces are text, as in GraphQL
                text = f"has {{{name}}}, which is not a parameter (to send the braces, write {{{{{name}}}}})"
                refuse(("objective", field), f"{text}: {suggest(name, list(known)[:100])}")
    in_url = {whole if (whole := split_index(name)[0]) in lists else name for name in names_in(objective.url)}
    if objective.batch_size > 1 and in_url & {*parameters, "id"}:
        refuse(("objective", "batch_size"), "must be 1 with {name} in the url: raise `concurrency` instead")


def _check_pointers(spec: JobSpec, objective: CallbackObjective) -> None:
    schema, given = spec.metric_schema, objective.response
    if given is None:
        return
    needed = ["value", "constraints"] if spec.constraints else ["value"]
    if schema.named:
        needed = [schema.names[column] for column in schema.required if column or "value" not in given]
    if schema.observations is not None:
        needed = [*schema.observations.slices, *(schema.names[column] for column in schema.required[1:])]
    for name in needed:
        if name not in given:
            refuse(("objective", "response"), f"has no pointer for {quote(name)}: add one")
