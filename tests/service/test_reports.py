"""Values on a trial's way, and trials that are stopped early."""

from tests.rig import external, sphere, until


def report(api, job, trial, step, value):
    return api.act(job, "report", id=trial, step=step, value=value)["stop"]


def train(api, job, trial):
    """Returns the steps that it took."""
    for step in range(1, 28):
        if report(api, job, trial["id"], step, sphere(trial["x"]) + 1 / step):
            return step
    api.tell(job, [trial])
    return step


def test_a_hopeless_trial_is_stopped_and_is_neither_a_failure_nor_the_best(api):
    job = api.create(external(25, early_stop=True))
    steps = [train(api, job, api.ask(job)[0]) for _ in range(25)]
    ended, rows = api.job(job), api.rows(job)
    stopped = [row for row in rows if row["stopped_at_step"] is not None]
    assert sum(steps) < 25 * 27 * 0.7
    assert all(row["stopped_at_step"] == steps[row["id"]] and row["error"] is None for row in stopped)
    assert (ended["status"], ended["failed_evaluations"]) == ("finished", 0)
    assert ended["best"]["value"] == min(sphere(row["x"]) for row in rows)
    assert api.tell(job, stopped[:1], lambda x: -1)["duplicates"] == 1


def test_without_early_stop_a_report_only_renews_the_lease(api):
    job = api.create(external())
    trials = api.ask(job, 10, lease_seconds=600)
    assert not any(report(api, job, trial["id"], 9, trial["id"]) for trial in trials)
    assert api.call("GET", f"/v1/jobs/{job}/trials")["items"][0]["expires_at"] > trials[0]["expires_at"]
    assert api.post(f"/v1/jobs/{job}/report", json={"id": 10, "step": 1, "value": 1}).status_code == 422


def test_a_callback_reports_while_its_request_is_open(api, rig, service, callback):
    reporter = rig.api(service.url)

    def answer(request):
        [trial] = request.json["trials"]
        for step in (1, 3, 9):
            if report(reporter, request.json["job"], trial["id"], step, sphere(trial["x"])):
                break
        return request.values()

    job = api.create(callback(answer).spec(20, early_stop=True))
    until(lambda: api.job(job)["status"] != "running")
    assert api.wait(job)["evaluations"] == 20
    assert any(row["stopped_at_step"] for row in api.rows(job))
