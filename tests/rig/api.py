"""Plain HTTP calls, with no part of swarmeda's own client between a test and the server."""

import json
import time

import httpx


def until(condition, seconds=120):
    """The first true value of `condition`. The limit is there to end a failing test, not to time anything."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not true after {seconds} seconds"
        time.sleep(0.02)
    return result


def sphere(x):
    return sum(component * component for component in x)


def _spec(objective, evaluations, fields):
    algorithm = {"name": "pso", "population": 10}
    return {"objective": objective, "algorithm": algorithm, "stop": {"evaluations": evaluations}, "seed": 1} | fields


def external(evaluations=40, **fields):
    bounds = {} if "space" in fields else {"bounds": [[-5, 5], [-5, 5]]}
    return _spec({"type": "external"}, evaluations, bounds | fields)


def benchmark(evaluations=200, **fields):
    return _spec({"type": "benchmark", "name": "rastrigin", "dimensions": 5, "shift": True}, evaluations, fields)


def _refuse_constant(name):
    raise AssertionError(f"{name} is not strict JSON")


class Api(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=70, trust_env=False, verify=False)

    def call(self, method, path, **options):
        response = self.request(method, path, **options)
        assert response.is_success, response.text
        return json.loads(response.content, parse_constant=_refuse_constant)

    def create(self, spec):
        return self.call("POST", "/v1/jobs", json=spec)["id"]

    def job(self, job):
        return self.call("GET", f"/v1/jobs/{job}")

    def act(self, job, action, **body):
        return self.call("POST", f"/v1/jobs/{job}/{action}", content=json.dumps(body))

    def ask(self, job, count=1, **body):
        return self.act(job, "ask", count=count, **body)["trials"]

    def tell(self, job, trials, f=sphere, **body):
        return self.act(job, "tell", results=[{"id": each["id"], "value": f(each["x"])} for each in trials], **body)

    def drive(self, job, f=sphere, count=100):
        """Evaluate an external job to its end."""
        while (answer := self.act(job, "ask", count=count, wait=5))["status"] == "running":
            self.tell(job, answer["trials"], f)
        return self.job(job)

    def wait(self, job, status="finished"):
        for _ in range(3):  # a busy machine may need more than the longest wait
            if (ended := self.call("GET", f"/v1/jobs/{job}", params={"wait": 60}))["finished_at"]:
                break
        assert ended["status"] == status, (ended["status"], ended["error"])
        return ended

    def rows(self, job, table="evaluations"):
        response = self.get(f"/v1/jobs/{job}/{table}", params={"format": "ndjson"})
        assert response.is_success, response.text
        return [json.loads(line, parse_constant=_refuse_constant) for line in response.content.splitlines()]

    def history(self, job):
        """All that two runs of one spec and seed must have in common."""
        trace = [row | {"seconds": None} for row in self.rows(job, "trace")]
        evaluations = [row | {"asked_at": None, "told_at": None} for row in self.rows(job)]
        return {"best": self.job(job)["best"], "trace": trace, "evaluations": evaluations}
