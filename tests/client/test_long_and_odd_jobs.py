"""Jobs of kinds that trip optimizers up, from end to end."""

import math

import swarmeda
from tests.rig import external, sphere


def test_a_budget_that_is_no_multiple_of_the_population_is_met_exactly(client):
    calls = []
    job = client.create(external(20, algorithm={"name": "pso", "population": 6}))
    info = job.optimize(lambda x: calls.append(x) or sphere(x), parallel=6)
    assert (info.evaluations, len(calls)) == (20, 20)


def test_infinite_and_huge_values_leave_every_route_readable(client, api):
    job = client.create(external(10))
    values = [math.inf, -math.inf, math.nan, 1.7e308, -1.7e308] * 2
    job.tell({"id": trial.id, "value": value} for trial, value in zip(job.ask(10), values, strict=True))
    for route in ("", f"/{job.id}", *(f"/{job.id}/{part}" for part in ("best", "trace", "evaluations"))):
        api.call("GET", f"/v1/jobs{route}")  # which insists on strict JSON
    for route in ("events", "trace?format=csv", "evaluations?format=csv", "evaluations?format=ndjson"):
        answer = api.get(f"/v1/jobs/{job.id}/{route}")
        assert "-1.7e+308" in answer.text.replace("e308", "e+308")
        assert not any(word in answer.text for word in ("Infinity", "NaN"))
    assert (job.best.value, job.info().failed_evaluations) == (-1.7e308, 6)


def test_a_trial_costs_the_store_no_more_after_80_000_than_at_the_start(rig):
    """Counted in bytes and commands, on a store with no workers. bench/ask_tell.py times it."""
    store = rig.store()
    job = swarmeda.Client(rig.serve(store).url).create(external(10**6, algorithm={"name": "pso", "population": 2000}))

    def load():
        stats = store.redis.info("stats")
        return stats["total_net_input_bytes"] + stats["total_net_output_bytes"], stats["total_commands_processed"]

    def cost_after(generations):
        for _ in range(generations):
            job.tell({"id": trial.id, "value": sphere(trial.x)} for trial in job.ask(2000))
        before = load()
        for _ in range(10):
            [trial] = job.ask()
            job.tell(trial, sphere(trial.x))
        return [now - then for now, then in zip(load(), before, strict=True)]

    early, late = cost_after(1), cost_after(39)
    assert job.info().evaluations == 80_010
    assert all(late_cost < 1.2 * early_cost for early_cost, late_cost in zip(early, late, strict=True)), (early, late)
