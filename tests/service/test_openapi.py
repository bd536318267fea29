"""Schemathesis against every route, with outbound requests switched off."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from swarmeda.config.settings import Settings
from swarmeda_service.api.app import create_app
from tests.rig import Rig, benchmark, external

EXAMPLES = int(os.environ.get("SWARMEDA_TEST_EXAMPLES", 12))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
PATHS = create_app(Settings(redis_url="unix:///never/connected")).openapi()["paths"]
# Events come first, before the ended job can be resumed, and deletions last.
OPERATIONS = sorted(
    ((method, path) for path, methods in PATHS.items() for method in methods),
    key=lambda each: (not each[1].endswith("events"), each[0] == "delete"),
)


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    """Its worker stops once there is something to read, so that generated jobs cost nothing."""
    with Rig(tmp_path_factory.mktemp("fuzzed")) as rig:
        store = rig.store()
        worker = rig.worker(store, outbound=False)
        service = rig.serve(store, outbound=False).wait_for()
        api = service.api
        ended = api.wait(api.create(benchmark(25, trace="evaluations", algorithm="auto")))["id"]
        body = {"algorithms": ["pso", "eda"], "objectives": ["sphere"], "runs": 2, "stop": {"evaluations": 50}}
        experiment = api.call("POST", "/v1/experiments", json=body)["id"]
        assert api.call("GET", f"/v1/experiments/{experiment}?wait=60")["status"] == "finished"
        worker.stop()
        mixed = api.create(external(space={"k": {"type": "categorical", "choices": ["a", 1, None]}}, noisy=True))
        api.act(mixed, "tell", results=[{"id": api.ask(mixed, 5)[0]["id"], "error": "failed"}])
        schema = schemathesis.openapi.from_dict(api.call("GET", "/openapi.json"))
        yield (
            service,
            schema,
            {"job_id": [ended, mixed], "trial": [0, 1], "experiment_id": [experiment], "key_id": ["0" * 24]},
        )


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_no_answer_is_a_server_error_or_outside_the_document(target, method, path):
    service, schema, known = target
    operation = schema[path][method]
    modes = [schemathesis.GenerationMode.POSITIVE]
    if method in ("post", "patch") or len(PATHS[path][method].get("parameters", ())) > path.count("{") + path.endswith(
        "events"
    ):
        modes.append(schemathesis.GenerationMode.NEGATIVE)

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of([operation.as_strategy(mode) for mode in modes]), st.integers(0, 3))
    def check(case, choice):
        for name in case.path_parameters or {}:
            # Mostly ids that exist. The events of a running job would never end.
            ids = known[name][:1] if path.endswith("events") else known[name]
            if choice < 3:
                case.path_parameters[name] = ids[choice % len(ids)]
        _shorten_waits(case.query)
        _shorten_waits(case.body)
        response = case.call(base_url=service.url, proxies={"no_proxy": "127.0.0.1"})
        case.validate_response(response, checks=CHECKS[path == "/readyz" :])  # with no worker, 503 is its answer

    check()


def _shorten_waits(fields):
    if isinstance(fields, dict):
        _shorten_waits(fields.get("ask"))
        if "wait" in fields and str(fields["wait"]).lstrip("[' ")[:1].isdigit():
            fields["wait"] = 0.001
