PATH = "/v1/experiments"
ENDLESS = {"evaluations": 10**8}


def experiment(**fields):
    return {
        "algorithms": [{"name": "pso", "population": 10}, {"name": "edpso", "population": 10}],
        "objectives": [
            {"name": "sphere", "dimensions": 3, "shift": True, "goal": 1},
            {"name": "rastrigin", "dimensions": 4, "shift": True},
        ],
        "runs": 3,
        "stop": {"evaluations": 300},
        "seed": 5,
    } | fields


def create(api, **fields):
    return api.call("POST", PATH, json=experiment(**fields))["id"]


def read(api, experiment_id, **query):
    return api.call("GET", f"{PATH}/{experiment_id}", params=query)


def wait(api, experiment_id, status="finished"):
    ended = read(api, experiment_id, wait=60)
    assert ended["status"] == status, (ended["status"], ended["error"])
    return ended


def outcome(ended):
    """All that two experiments with one spec and seed must have in common."""
    return [cell | {"jobs": None} for cell in ended["results"]], ended["comparisons"]
