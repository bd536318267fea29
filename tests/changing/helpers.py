"""A small laboratory job, and the calls that change it."""

from tests.rig import external

SPACE = {
    "heat": {"type": "float", "low": 20, "high": 90},
    "passes": {"type": "int", "low": 1, "high": 8},
    "solvent": {"type": "categorical", "choices": ["water", "ethanol", "acetone"]},
}
STIR = {"type": "float", "low": 0, "high": 10, "was": 2.5}


def cost(x):
    """Least at a heat of 100, which is beyond the first bound."""
    return (x["heat"] - 100) ** 2 / 100 + (x["passes"] - 3) ** 2 + len(x["solvent"]) + (x.get("stir", 2.5) - 7) ** 2


def laboratory(evaluations=40, **fields):
    return external(evaluations, space=SPACE, **fields)


def change(api, job, **body):
    return api.call("PATCH", f"/v1/jobs/{job}", json=body)


def refusal(api, job, status=422, **body):
    """Its text. The job must be as it was."""
    before = api.job(job)
    response = api.patch(f"/v1/jobs/{job}", json=body)
    assert response.status_code == status, response.text
    assert api.job(job) == before
    return response.json()["detail"]


def evaluate(api, job, count, f=cost):
    """Returns the trials."""
    done = []
    while len(done) < count:
        done += (trials := api.ask(job, count - len(done), wait=30))
        assert trials
        api.tell(job, trials, f)
    return done


def waiting(api, job):
    return api.call("GET", f"/v1/jobs/{job}/trials")["items"]


def spaces(api, job):
    return api.call("GET", f"/v1/jobs/{job}/spaces")["items"]


def copy_of(api, job):
    """Through an export and an import."""
    return api.call("POST", "/v1/jobs/import", content=api.get(f"/v1/jobs/{job}/export").content)["id"]
