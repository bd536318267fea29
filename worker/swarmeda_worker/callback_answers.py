"""Reads the results in a callback's answer."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from swarmeda.parsing.documents import DocumentError, decode_text, parse_json
from swarmeda.parsing.validation import explain, faults_of, quote
from swarmeda.spec.callback_templates import follow_pointer
from swarmeda.spec.metrics import MetricSchema
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.spec.outcomes import check_outcomes
from swarmeda.spec.requests import Tell, TrialResult
from swarmeda_worker.retries import DeliveryError

_SHAPES = 'answer {"values": [...]} or {"results": [{"id": ..., "value": ...}]}, or set `response` in the objective'


class _UnreadableError(Exception):
    pass


def read_answer(
    body: bytes, ids: Sequence[int], objective: CallbackObjective, metric_schema: MetricSchema, max_nesting: int
) -> list[TrialResult]:
    """Results for some or all of `ids`."""
    try:
        answer = parse_json(decode_text(body), max_nesting)
        if objective.response:
            given = [{"id": ids[0]} | _at_pointers(answer, objective.response, metric_schema)]
        else:
            given = _as_results(answer, ids, metric_schema)
        results = Tell.model_validate({"results": given}).results
        check_outcomes(results, metric_schema, ("results",))
    except _UnreadableError as error:
        raise malformed(str(error), body) from None
    except DocumentError as error:  # this message and the next may quote the answer
        raise malformed(objective.without_secrets(f"it {error}"), body) from None
    except ValidationError as error:
        faults = [(path[2:] if objective.response else path, text) for path, text in faults_of(error)]
        raise malformed(objective.without_secrets(explain(faults)), body) from None
    if unknown := {result.id for result in results} - set(ids):
        raise malformed(f"it has a result for trial {min(unknown)}, which was not in the request", body)
    return results


def malformed(cause: str, body: bytes) -> DeliveryError:
    return DeliveryError(f"gave a malformed answer: {cause}", answer=body)


def _at_pointers(answer: Any, pointers: Mapping[str, str], metric_schema: MetricSchema) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for name, pointer in pointers.items():
        try:
            found = follow_pointer(pointer, answer)
        except LookupError:
            raise _UnreadableError(f"it has nothing at {pointer}, the pointer for {quote(name)}") from None
        if name in ("value", "constraints") and name not in metric_schema.columns:
            result[name] = [found] if name == "constraints" and not isinstance(found, list) else found
        else:
            result.setdefault("metrics", {})[name] = found
    return result


def _as_results(answer: Any, ids: Sequence[int], metric_schema: MetricSchema) -> list[Any]:
    match answer:
        case {"results": list(results)}:  # a handler may add the value to the trial that it was sent
            return [{k: v for k, v in each.items() if k != "x"} if isinstance(each, dict) else each for each in results]
        case {"values": list(values)} if len(metric_schema.required) > 1 and any(value is not None for value in values):
            kind, fields = (
                ("metrics", '"metrics"') if metric_schema.named else ("constraints", '"value", "constraints"')
            )
            raise _UnreadableError(f'"values" cannot carry {kind}: answer {{"results": [{{"id", {fields}}}]}}')
        case {"values": list(values)} if len(values) == len(ids):
            return [{"id": trial, "value": value} for trial, value in zip(ids, values, strict=True)]
        case {"values": list(values)}:
            raise _UnreadableError(f"it has {len(values)} values for {len(ids)} trials")
    raise _UnreadableError(_SHAPES)
