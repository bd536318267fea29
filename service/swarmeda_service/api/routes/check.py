"""Checks a job's spec, and creates nothing."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import Field

from swarmeda.spec.answers import Answer, Fault
from swarmeda.spec.job import JobSpec
from swarmeda.spec.spaces import check_steps
from swarmeda_service.api.admission import admit
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response, read_post
from swarmeda_service.api.openapi import takes
from swarmeda_service.api.problems import pointer
from swarmeda_service.api.spec_faults import all_faults

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


class CheckAnswer(Answer):
    errors: list[Fault] = Field(description="Why the job would be refused; empty if the spec is valid")
    inherited: int | None = Field(description="How many results `initial_from` would bring; null if there are errors")


@router.post(
    "/check",
    response_model=CheckAnswer,
    openapi_extra=takes(JobSpec, two_errors={"objective": {"type": "external"}, "bounds": [[1, 0]], "require": ["y"]}),
)
async def check_job(request: Request) -> Response:
    """Creates nothing. It also lists the errors that `POST /v1/jobs` finds only after others are corrected."""
    (backend, owner), post = context(request), await read_post(request)
    inherited = 0

    def validate(document: Any) -> None:
        nonlocal inherited
        spec = JobSpec.model_validate(document)
        check_steps(spec.space)
        admit(spec, backend.settings)
        inherited = sum(point.has_result for point in backend.store.jobs.inherit(spec, owner))

    faults = await backend.call(all_faults, post.document, validate)
    errors = [{"pointer": pointer(path), "detail": text} for path, text in faults]
    return json_response({"errors": errors, "inherited": None if errors else inherited})
