"""What a spec can say beyond one value, through `swarmeda run`."""

import json

from tests.rig import external

FLOAT = {"type": "float", "low": 0, "high": 1}


def test_metrics_reach_the_job_and_unmet_constraints_are_named(cli, api):
    metrics = [{"name": "mass", "direction": "minimize"}, {"name": "range", "min": 200}]
    program = ["sh", "-c", 'echo \'{"mass": \'$0\', "range": 150, "hours": 2, "notes": "calm"}\'', "{a}"]
    result = cli("run", external(4, space={"a": FLOAT}, metrics=metrics), "--", *program)
    for row in api.rows(json.loads(result.stdout)["id"]):
        assert (row["metrics"], row["notes"]) == ({"mass": row["x"]["a"], "range": 150, "hours": 2}, "calm")
    assert "range is in the way: 0% of results meet it, and the closest is 150" in result.stderr


def test_an_idle_parameter_is_an_empty_argument(run):
    space = {"warm": {"type": "bool"}, "heat": FLOAT | {"when": {"warm": [True]}}}
    rows = run(external(8, space=space), "--", "sh", "-c", 'test $# = 1 && echo "${1:--1}"', "-", "{heat}")
    assert [row["value"] for row in rows] == [row["x"].get("heat", -1) for row in rows]
    assert {row["x"]["warm"] for row in rows} == {False, True}


def test_under_noise_the_recommended_point_is_printed(cli):
    spec = external(20, space={"a": FLOAT}, noisy=True, algorithm="auto")
    result = cli("run", spec, "--", "awk", 'BEGIN { print ({a} - 0.5)^2 + sin(99 * ENVIRON["SWARMEDA_TRIAL"]^2) / 9 }')
    assert f"recommended, since the best may be luck: {json.loads(result.stdout)['recommended']['value']:.6g} ±" in (
        result.stderr
    )


def test_a_hopeless_program_is_ended_and_is_no_failure(run, api):
    job = api.create(external(12, early_stop=True))
    for trial in api.ask(job, 10):  # a quick program may end before its reports are read
        for step in (1, 2, 3, 4):
            api.act(job, "report", id=trial["id"], step=step, value=-trial["id"])
        api.act(job, "tell", results=[{"id": trial["id"], "value": -trial["id"]}])
    script = """if [ $SWARMEDA_TRIAL = 10 ]; then value=99 rest=60; else value=-99 rest=0; fi
    for step in 1 2 3 4; do echo report $step $value; done; sleep $rest"""
    *_, hopeless, best = run(job, "--", "sh", "-c", script)
    assert (hopeless["value"], hopeless["error"], hopeless["stopped_at_step"] is None) == (99, None, False)
    assert (best["value"], best["stopped_at_step"]) == (-99, None)


def test_several_objectives_give_a_front(cli):
    metrics = [{"name": "cost", "direction": "minimize"}, {"name": "strength", "direction": "maximize"}]
    spec = external(6, space={"a": FLOAT}, metrics=metrics, algorithm="auto")
    result = cli("run", spec, "--", "echo", "{a}", "{a}")
    job = json.loads(result.stdout)["id"]
    assert f"swarmeda front {job}" in result.stderr
    header, *rows = cli("front", job).stdout.splitlines()
    assert (header.split(), len(rows)) == (["id", "x.a", "metrics.cost", "metrics.strength"], 6)
