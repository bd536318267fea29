"""Every error leaves as RFC 9457 problem details."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from swarmeda.algorithms.plugins.loading import PluginError
from swarmeda.core.state import StateError
from swarmeda.jobs.errors import ConflictError, NotFoundError, SpaceChangedError, StaleVersionError
from swarmeda.jobs.summary import to_json
from swarmeda.parsing.validation import Path, explain, faults_of, reword
from swarmeda.store.errors import NewerFormatError, NotPrimaryError, RedisError, UnconfirmedError, is_forbidden, is_full
from swarmeda_worker.process_pool import PoolError

log = logging.getLogger("swarmeda")

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "1"}


class HttpProblem(Exception):
    def __init__(
        self,
        status: int,
        detail: str,
        headers: Mapping[str, str] | None = None,
        faults: Sequence[tuple[Path, str]] = (),
    ) -> None:
        super().__init__(detail)
        self.status, self.detail, self.headers, self.faults = status, detail, headers, faults

    def response(self) -> Response:
        title = HTTPStatus(self.status).phrase
        body = {"type": "about:blank", "title": title, "status": self.status, "detail": self.detail}
        if self.faults:
            body["errors"] = [{"pointer": pointer(path), "detail": text} for path, text in self.faults]
        return Response(to_json(body), self.status, self.headers, MEDIA_TYPE)


def pointer(path: Path) -> str:
    return "#" + "".join("/" + quote(str(part).replace("~", "~0").replace("/", "~1")) for part in path)


def invalid(faults: Sequence[tuple[Path, str]]) -> HttpProblem:
    return HttpProblem(422, explain(faults), faults=faults)


def store_is_down() -> HttpProblem:
    return HttpProblem(503, "the store does not answer: repeat the request shortly", RETRY_SOON)


def as_problem(request: Request, error: Exception) -> HttpProblem:
    match error:
        case HttpProblem():
            return error
        case ValidationError():
            return invalid(faults_of(error))
        case RequestValidationError():  # each path begins with where it was, such as the query
            return invalid([(tuple(e["loc"][1:]), reword(e["msg"])) for e in error.errors()])
        case NotFoundError():
            return HttpProblem(404, str(error))
        case SpaceChangedError():
            return HttpProblem(503, str(error), RETRY_SOON)
        case ConflictError() | PluginError():
            return HttpProblem(409, str(error))
        case StaleVersionError():
            return HttpProblem(412, str(error))
        case StateError():
            return HttpProblem(409, f"the job cannot be loaded: {error}")
        case NewerFormatError() | PoolError():
            return HttpProblem(503, str(error))
        case RedisError() if is_full(error):
            return HttpProblem(507, "the store is full: delete jobs or give it more room, then repeat the request")
        case NotPrimaryError() | UnconfirmedError():
            return HttpProblem(503, f"{error}: repeat the request shortly", RETRY_SOON)
        case RedisError() if is_forbidden(error):
            log.error("the store refuses its user: %s", error)
            return HttpProblem(503, "the store refuses this server's user: the server's log says what it lacks")
        case RedisError():
            log.warning("the store failed: %s", error, extra={"job": request.path_params.get("job_id")})
            return store_is_down()
        case ClientDisconnect():
            return HttpProblem(400, "the body broke off")
        case HTTPException():
            detail = f"{error.detail}: there is no route {request.method} {quote(request.scope['path'])}, see /docs"
            headers = {"Allow": _allowed_methods(request)} if error.status_code == 405 else error.headers
            return HttpProblem(error.status_code, detail, headers)
    return HttpProblem(500, "an internal error, which is in the server's log")


def _allowed_methods(request: Request) -> str:
    """Each method has a route of its own, and Starlette names only the first that it meets."""
    scope = {"type": "http", "path": request.scope["path"], "headers": []}
    methods = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"]
    if own := request.app.openapi()["paths"].get(scope["path"]):  # /v1/jobs/check is not a job with the id "check"
        methods = [method for method in methods if method.lower().replace("head", "get") in own]
    return ", ".join(
        method
        for method in methods
        if any(route.matches(scope | {"method": method})[0] is Match.FULL for route in request.app.routes)
    )


async def _answer(request: Request, error: Exception) -> Response:
    return as_problem(request, error).response()


def answer_errors_as_problems(app: FastAPI) -> None:
    for kind in (
        *(HttpProblem, ValidationError, RequestValidationError, HTTPException, ClientDisconnect),
        *(
            NotFoundError,
            ConflictError,
            StaleVersionError,
            StateError,
            PluginError,
            NewerFormatError,
            PoolError,
            RedisError,
            Exception,
        ),
    ):
        app.add_exception_handler(kind, _answer)
