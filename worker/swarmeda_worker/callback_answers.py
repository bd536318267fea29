"""Reads a callback's 200 answer."""

from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from swarmeda.parsing.documents import DocumentError, decode_text, parse_json
from swarmeda.parsing.validation import explain, faults_of
from swarmeda.spec.metrics import MetricSchema
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.spec.outcomes import check_outcomes
from swarmeda.spec.requests import Tell, TrialResult
from swarmeda_worker.retries import DeliveryError

_SHAPES = 'answer {"values": [...]} or {"results": [{"id": ..., "value": ...}]}'


def read_answer(
    body: bytes, ids: Sequence[int], objective: CallbackObjective, metric_schema: MetricSchema, max_nesting: int
) -> list[TrialResult]:
    """Results for some or all of `ids`. Only the errors caught here quote the answer, so only they are masked."""
    try:
        answer = parse_json(decode_text(body), max_nesting)
        results = Tell.model_validate({"results": _as_results(answer, ids, metric_schema)}).results
        check_outcomes(results, metric_schema, ("results",))
    except DocumentError as error:
        raise malformed(objective.without_secrets(f"it {error}")) from None
    except ValidationError as error:
        raise malformed(objective.without_secrets(explain(faults_of(error)))) from None
    if strangers := {result.id for result in results} - set(ids):
        raise malformed(f"it has a result for trial {min(strangers)}, which was not in the request")
    return results


def malformed(cause: str) -> DeliveryError:
    return DeliveryError(f"gave a malformed answer: {cause}")


def _as_results(answer: Any, ids: Sequence[int], metric_schema: MetricSchema) -> list[Any]:
    match answer:
        case {"results": list(results)}:  # a handler may well add the value to the trial that it was sent
            return [{k: v for k, v in each.items() if k != "x"} if isinstance(each, dict) else each for each in results]
        case {"values": list(values)} if len(metric_schema.required) > 1 and any(value is not None for value in values):
            kind, fields = (
                ("metrics", '"metrics"') if metric_schema.named else ("constraints", '"value", "constraints"')
            )
            raise malformed(f'"values" cannot carry {kind}: answer {{"results": [{{"id", {fields}}}]}}')
        case {"values": list(values)} if len(values) == len(ids):
            return [{"id": trial, "value": value} for trial, value in zip(ids, values, strict=True)]
        case {"values": list(values)}:
            raise malformed(f"it has {len(values)} values for {len(ids)} trials")
    raise malformed(_SHAPES)
