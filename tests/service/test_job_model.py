"""Any sequence of ask, tell, expiry, cancel and resume behaves as a simple model says."""

import time

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from tests.rig import external, sphere

BUDGET, POPULATION = 11, 4


class JobModel(RuleBasedStateMachine):
    def __init__(self, api, spec, points):
        super().__init__()
        self.api, self.points = api, points
        self.job = api.create(spec)
        self.status, self.handed_out, self.leased, self.told = "running", set(), set(), set()

    @rule(count=st.integers(1, 5))
    def ask(self, count):
        generation_end = min(BUDGET, (len(self.told) // POPULATION + 1) * POPULATION)
        free = sorted(set(range(generation_end)) - self.told - self.leased) if self.status == "running" else []
        trials = self.api.ask(self.job, count)
        assert [(trial["id"], trial["x"]) for trial in trials] == [(id_, self.points[id_]) for id_ in free[:count]]
        self.leased.update(free[:count])
        self.handed_out.update(free[:count])

    @precondition(lambda self: self.handed_out)
    @rule(data=st.data(), everything=st.booleans())
    def tell(self, data, everything):
        ids = data.draw(st.lists(st.sampled_from(sorted(self.handed_out)), max_size=3))
        ids += sorted(self.leased) if everything else []
        answer = self.api.tell(self.job, [{"id": id_, "x": self.points[id_]} for id_ in ids])
        new = set(ids) - self.told
        assert (answer["accepted"], answer["duplicates"]) == (len(new), len(ids) - len(new))
        self.told |= new
        self.leased -= new
        self.finish_if_spent()

    @rule()
    def tell_an_unknown_id(self):
        results = [{"id": id_, "value": -1} for id_ in (*self.leased, len(self.handed_out))]
        assert self.api.post(f"/v1/jobs/{self.job}/tell", json={"results": results}).status_code == 422

    @precondition(lambda self: self.leased)
    @rule(data=st.data())
    def let_a_lease_run_out(self, data):
        trial = data.draw(st.sampled_from(sorted(self.leased)))
        self.api.act(self.job, "extend", ids=[trial], lease_seconds=0.001)
        time.sleep(0.002)
        self.leased.remove(trial)

    @rule()
    def cancel(self):
        self.api.act(self.job, "cancel")
        self.status = "cancelled" if self.status == "running" else self.status

    @rule()
    def resume(self):
        expected = {"cancelled": 200, "running": 409, "finished": 422}[self.status]
        assert self.api.post(f"/v1/jobs/{self.job}/resume").status_code == expected
        self.status = "running" if self.status == "cancelled" else self.status
        self.finish_if_spent()

    def finish_if_spent(self):
        if self.status == "running" and len(self.told) == BUDGET:
            self.status = "finished"

    @invariant()
    def the_job_is_as_the_model_says(self):
        job = self.api.job(self.job)
        best = min((sphere(self.points[id_]) for id_ in self.told), default=None)
        assert (job["status"], job["evaluations"]) == (self.status, len(self.told))
        assert (job["best"] and job["best"]["value"]) == best

    def teardown(self):
        assert [row["id"] for row in self.api.rows(self.job)] == sorted(self.told)


def test_any_sequence_of_requests_matches_the_model(api):
    spec = external(
        BUDGET,
        objective={"type": "external", "max_leases": 1000},
        algorithm={"name": "edpso", "population": POPULATION},
    )
    points = [row["x"] for row in api.rows(api.drive(api.create(spec))["id"])]
    quick = settings(
        max_examples=15,
        stateful_step_count=50,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: JobModel(api, spec, points), settings=quick)
