"""One job as a file: export and import."""

import contextlib
import io
import tempfile
from collections.abc import AsyncGenerator
from typing import Any

from fastapi import APIRouter, Request, Response

from swarmeda.spec.answers import ENDED, JobInfo
from swarmeda.spec.job import JobSpec
from swarmeda.store import keys
from swarmeda.store.backup.file import BLOCK_BYTES, BackupError
from swarmeda.store.connection import clock
from swarmeda.store.replies import recall_creation
from swarmeda.store.transfer.contents import Contents
from swarmeda.store.transfer.export import SPOOL_BYTES, export_job
from swarmeda.store.transfer.importing import Destination, stage_import
from swarmeda_service.api.admission import admit, check_open_jobs
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import parse_document, read_upload
from swarmeda_service.api.openapi import takes_file
from swarmeda_service.api.problems import invalid
from swarmeda_service.api.queries import NO_QUERY
from swarmeda_service.api.routes.jobs import answer_created
from swarmeda_service.api.streams import Stream

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], dependencies=NO_QUERY)

_MEDIA_TYPE = "application/octet-stream"
_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {_MEDIA_TYPE: {}}}}


@router.get("/{job_id}/export", response_class=Response, responses=_FILE)
async def export_as_file(request: Request, job_id: str) -> Response:
    """Its spec, trace, results and waiting trials, as they were at one moment. The file holds no secrets."""
    backend, owner = context(request)
    await backend.call(backend.store.jobs.read, job_id, owner)
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(tempfile.SpooledTemporaryFile(SPOOL_BYTES))
        sees_all_jobs = request.scope["principal"].jobs is None
        await backend.call(export_job, backend.store.redis, job_id, file, sees_all_jobs)
        closing = stack.pop_all()

    async def blocks() -> AsyncGenerator[bytes]:
        with closing:
            file.seek(0)
            while block := await backend.call(file.read, BLOCK_BYTES):
                yield block

    headers = {"Content-Disposition": f'attachment; filename="{job_id}.swarmeda"', "Content-Length": str(file.tell())}
    return Stream(request, blocks(), _MEDIA_TYPE, headers)


@router.post("/import", status_code=201, response_model=JobInfo, openapi_extra=takes_file(_MEDIA_TYPE))
async def import_from_file(request: Request) -> Response:
    """Makes a new job from an export, whole or not at all. Its algorithm starts again from the results."""
    (backend, owner), (data, receipt) = context(request), await read_upload(request)
    store, settings = backend.store, backend.settings

    def check() -> tuple[bytes, Destination]:
        contents = Contents(io.BytesIO(data))
        spec = JobSpec.model_validate(parse_document(contents.spec_json, settings, "the file's spec"))
        admit(spec, settings)
        check_open_jobs(store, owner, contents.standing.status not in ENDED, settings)
        reply = keys.creation_reply(receipt.digest) if receipt else None
        destination = Destination(owner, clock(store.redis), settings.personal, reply, settings.max_job_bytes)
        return spec.model_dump_json().encode(), destination

    if not (body := await backend.call(recall_creation, store.redis, receipt)):
        try:
            spec_json, destination = await backend.call(check)
            commit, body, queue = await backend.pool.run(owner, "import", stage_import, data, spec_json, destination)
        except BackupError as error:
            raise invalid([((), str(error))]) from None
        body = await backend.call(store.jobs.commit_new, commit, receipt, body, queue)
    return await answer_created(request, body)
