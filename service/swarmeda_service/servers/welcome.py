"""What `swarmeda up` prints once it is ready, and its demonstration."""

import contextlib
import json
import threading

import httpx

from swarmeda.config.settings import Settings
from swarmeda.spec.answers import ENDED

_TIMEOUT_SECONDS = 60  # the first job loads the algorithms, which takes long on a busy machine
_DEMO = {
    "name": "demo",
    "objective": {"type": "benchmark", "name": "rosenbrock", "dimensions": 5},
    "stop": {"target": 1e-8},
    "seed": 1,
}
_TO_TRY = {"objective": {"type": "benchmark", "name": "rastrigin", "dimensions": 10, "shift": True}}


def welcome(url: str, settings: Settings, stopping: threading.Event) -> None:
    key = next(iter(settings.owners), None)
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=_TIMEOUT_SECONDS) as api:
        while not _answers(api, "/readyz" if settings.workers else "/healthz"):
            if stopping.wait(0.1):
                return
        if settings.demo and settings.workers:
            print(_demonstrate(api), flush=True)
    print(f"swarmeda is ready at {url} (the dashboard; the API's docs are at /docs). Ctrl-C stops it.", flush=True)
    if settings.demo:
        sign_in = ' -H "Authorization: Bearer $SWARMEDA_API_KEY"' if key else ""
        print(f"Try:\n  curl {url}/v1/jobs{sign_in} -d '{json.dumps(_TO_TRY)}'", flush=True)


def _answers(api: httpx.Client, path: str) -> bool:
    with contextlib.suppress(httpx.HTTPError):
        return api.get(path).is_success
    return False


def _demonstrate(api: httpx.Client) -> str:
    try:
        job = api.post("/v1/jobs", json=_DEMO).raise_for_status().json()
        while job["status"] not in ENDED:
            job = api.get(f"/v1/jobs/{job['id']}", params={"wait": 2}).raise_for_status().json()
    except httpx.HTTPError as error:
        return f"The example job could not be run: {error}"
    if not job["best"]:
        return f"The example job {job['id']} has {job['status']}: {job['error']}"
    point = ", ".join(f"{number:.4f}" for number in job["best"]["x"])
    return (
        f"Example job {job['id']}, Rosenbrock in 5 dimensions: {job['status']} after {job['evaluations']:,} "
        f"evaluations.\nThe best value is {job['best']['value']:.3g}, at x = [{point}]."
    )
