"""Checks a job's spec, and creates nothing."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import Field

from swarmeda.search.earlier.keeping import first_learned
from swarmeda.spec.answers import Answer, Fault, Learned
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
    learned: list[Learned] = Field([], description="What `learn_from` would bring. Absent without it, or with errors")


@router.post(
    "/check",
    response_model=CheckAnswer,
    openapi_extra=takes(JobSpec, two_errors={"objective": {"type": "external"}, "bounds": [[1, 0]], "require": ["y"]}),
)
async def check_job(request: Request) -> Response:
    """Creates nothing. It also lists the errors that `POST /v1/jobs` finds only after others are corrected."""
    (backend, owner), post = context(request), await read_post(request)
    brought: dict[str, Any] = {}

    def validate(document: Any) -> None:
        spec = JobSpec.model_validate(document)
        check_steps(spec.space)
        admit(spec, backend.settings)
        brought["inherited"] = sum(point.has_result for point in backend.store.jobs.inherit(spec, owner))
        if spec.learn_from:
            brought["learned"] = first_learned(backend.store.jobs.learn(spec, owner).data)

    faults = await backend.call(all_faults, post.document, validate)
    errors = [{"pointer": pointer(path), "detail": text} for path, text in faults]
    return json_response({"errors": errors, **({"inherited": None} if errors else brought)})
