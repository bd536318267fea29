"""What each kind of key may do. Every request under /v1 passes `authorize` before it reaches its route."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from starlette.routing import compile_path

from swarmeda.spec.keys import Access
from swarmeda.store.experiments.catalogue import no_such_experiment
from swarmeda.store.writer import no_such_job
from swarmeda_service.api.problems import HttpProblem

_LEVELS: tuple[Access, ...] = get_args(Access)


@dataclass(frozen=True)
class Principal:
    """Who makes a request."""

    owner: str
    name: str | None  # the key's. None on a server without keys
    access: Access = "write"
    jobs: frozenset[str] | None = None  # None: all of the owner's
    key_id: str | None = None  # None for a key in SWARMEDA_API_KEYS
    manages_keys: bool = False

    def require(self, access: Access, action: str) -> None:
        """For a route whose body decides what it does. `action` completes "may not …"."""
        if _LEVELS.index(self.access) < _LEVELS.index(access):
            raise HttpProblem(403, f"this key has {self.access} access, and may not {action}: that needs {access}")


@dataclass(frozen=True)
class Rule:
    needs: Access | Literal["manage keys"]
    logged_as: str | None = None  # the log's message after it has succeeded
    needs_all_jobs: bool = False  # so a key that is limited to some jobs is refused


_READ, _EVALUATE = Rule("read"), Rule("evaluate")
_JOB, _EXPERIMENT = "/v1/jobs/{job_id}", "/v1/experiments/{experiment_id}"
_READS_OF_JOB = ("best", "trace", "evaluations", "events", "front", "trials", "importances", "slices", "contour")

# They are tried in order, so the busiest come first.
RULES: dict[tuple[str, str], Rule] = {
    **{("POST", f"{_JOB}/{action}"): _EVALUATE for action in ("tell", "ask", "extend", "report")},
    ("GET", _JOB): _READ,
    **{("GET", f"{_JOB}/{part}"): _READ for part in (*_READS_OF_JOB, "spaces", "fit", "export")},
    ("GET", f"{_JOB}/sheet"): _EVALUATE,
    ("POST", f"{_JOB}/sheet"): Rule("evaluate", "sheet uploaded"),  # to add or correct results, it requires write
    ("POST", f"{_JOB}/sheet/preview"): _EVALUATE,
    ("PATCH", f"{_JOB}/trials/{{trial}}"): Rule("evaluate", "trial changed"),
    ("POST", f"{_JOB}/trials"): Rule("write", "trials added"),
    ("PATCH", f"{_JOB}/evaluations/{{trial}}"): Rule("write", "evaluation corrected"),
    ("PATCH", _JOB): Rule("write", "job changed"),
    ("POST", f"{_JOB}/cancel"): Rule("write", "job cancel requested"),
    ("POST", f"{_JOB}/resume"): Rule("write", "job resumed"),
    ("DELETE", _JOB): Rule("write", "job deleted"),
    ("GET", "/v1/jobs"): _READ,  # the route lists only `Principal.jobs`
    ("POST", "/v1/jobs"): Rule("write", "job created", needs_all_jobs=True),
    ("POST", "/v1/jobs/check"): Rule("write", needs_all_jobs=True),
    ("POST", "/v1/jobs/import"): Rule("write", "job imported", needs_all_jobs=True),
    ("GET", "/v1/experiments"): _READ,  # empty for a key that is limited to some jobs
    ("POST", "/v1/experiments"): Rule("write", "experiment created", needs_all_jobs=True),
    ("GET", _EXPERIMENT): _READ,
    ("POST", f"{_EXPERIMENT}/cancel"): Rule("write", "experiment cancel requested"),
    ("DELETE", _EXPERIMENT): Rule("write", "experiment deleted"),
    **{("GET", f"/v1/{name}"): _READ for name in ("algorithms", "benchmarks", "me")},
    ("GET", "/metrics"): Rule("read", needs_all_jobs=True),
    ("GET", "/v1/keys"): Rule("manage keys"),
    ("POST", "/v1/keys"): Rule("manage keys", "key created"),
    ("DELETE", "/v1/keys/{key_id}"): Rule("manage keys", "key revoked"),
}
_PATTERNS = [(method, compile_path(path)[0], rule) for (method, path), rule in RULES.items()]  # as the router's own


def authorize(principal: Principal, method: str, path: str) -> tuple[Rule | None, Mapping[str, str]]:
    """Raises unless the request is allowed. Returns its rule, and the ids in its path."""
    for wanted, pattern, rule in _PATTERNS:
        if wanted == method and (found := pattern.match(path)):
            _check(principal, rule, ids := found.groupdict(), f"{method} this route")
            return rule, ids
    if principal.key_id:  # so that a new route is closed to limited keys until it has a rule
        raise HttpProblem(403, f"this key may not {method} this path: check it against /docs")
    return None, {}


def _check(principal: Principal, rule: Rule, ids: Mapping[str, str], action: str) -> None:
    if principal.jobs is not None:
        if "job_id" in ids and ids["job_id"] not in principal.jobs:
            raise no_such_job(ids["job_id"])
        if "experiment_id" in ids:
            raise no_such_experiment(ids["experiment_id"])
        if rule.needs_all_jobs:
            raise HttpProblem(403, f"this key is limited to some jobs, and may not {action}")
    if rule.needs != "manage keys":
        principal.require(rule.needs, action)
    elif not principal.manages_keys:
        raise HttpProblem(403, "only the keys in SWARMEDA_API_KEYS manage keys")
