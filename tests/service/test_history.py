import csv
import io
import json

import pytest

from tests.rig import benchmark, external


@pytest.fixture(scope="module")
def long_job(service):
    return service.api.wait(service.api.create(benchmark(25_005, trace="evaluations")))["id"]


def read_csv(api, job, table):
    return list(csv.DictReader(io.StringIO(api.get(f"/v1/jobs/{job}/{table}?format=csv").text, newline="")))


def events(response):
    fields = {}
    for line in response.iter_lines():
        if line:
            name, _, text = line.partition(": ")
            fields[name] = text
        elif "event" in fields:
            yield fields.pop("event"), int(fields["id"]), json.loads(fields["data"])


@pytest.mark.parametrize(("table", "key", "count"), [("trace", "generation", 2501), ("evaluations", "id", 25_005)])
def test_pages_exports_and_thinned_rows_agree(api, long_job, table, key, count):
    path, rows = f"/v1/jobs/{long_job}/{table}", api.rows(long_job, table)
    assert [row[key] for row in rows] == list(range(rows[0][key], rows[0][key] + count))
    paged, cursor = [], ""
    while cursor is not None:
        page = api.call("GET", path, params={"limit": 1250, "cursor": cursor})
        paged, cursor = paged + page["items"], page["next_cursor"]
    assert paged == rows
    assert api.call("GET", path, params={"start": rows[77][key], "limit": 3})["items"] == rows[77:80]
    assert api.call("GET", path, params={"points": 3}) == {
        "items": [rows[0], rows[count // 2], rows[-1]],
        "next_cursor": None,
    }
    assert len(api.call("GET", path, params={"points": 999})["items"]) == 999
    column = "best" if table == "trace" else "value"
    assert [float(row[column]) for row in read_csv(api, long_job, table)] == [row[column] for row in rows]


def test_thinned_evaluations_keep_the_first_and_the_last_while_trials_are_out(api):
    job = api.create(external())
    trials = api.ask(job, 10)
    api.tell(job, [trials[index] for index in (2, 3, 4, 8)])
    assert [row["id"] for row in api.call("GET", f"/v1/jobs/{job}/evaluations?points=3")["items"]] == [2, 4, 8]


def test_a_job_with_no_rows_reads_as_empty(api):
    for job, table in ((api.create(external()), "trace"), (api.wait(api.create(benchmark()))["id"], "evaluations")):
        for query in ("", "?points=5"):
            assert api.call("GET", f"/v1/jobs/{job}/{table}{query}") == {"items": [], "next_cursor": None}
        assert api.rows(job, table) == read_csv(api, job, table) == []


def test_text_stays_text_in_csv_and_choices_come_back_as_given(api):
    choices = ["=1+1", "<script>", 'a; "b",\n', "@x", -1, 2.5, True, None]
    job = api.create(external(space={"=name": {"type": "categorical", "choices": choices}}))
    api.act(job, "tell", results=[{"id": trial["id"], "error": "-cmd"} for trial in api.ask(job, 8)])
    assert sorted(repr(row["x"]["=name"]) for row in api.rows(job)) == sorted(map(repr, choices))
    rows = read_csv(api, job, "evaluations")
    assert {row["x.=name"] for row in rows} == {"'=1+1", "<script>", 'a; "b",\n', "'@x", "-1", "2.5", "true", ""}
    assert {row["error"] for row in rows} == {"'-cmd"}


def test_events_follow_a_job_and_resume_where_they_broke_off(api):
    job = api.create(external(10))
    path, trials = f"/v1/jobs/{job}/events", api.ask(job, 10)
    with api.stream("GET", path) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        stream = events(response)
        assert next(stream)[2]["evaluations"] == 0
        api.tell(job, trials[:4])
        name, last_id, progress = next(stream)
        assert (name, progress["evaluations"]) == ("progress", 4)
    with api.stream("GET", path, headers={"Last-Event-ID": str(last_id)}) as response:
        api.tell(job, trials[4:])
        later = list(events(response))
    assert [(name, data["evaluations"]) for name, _, data in later] == [("progress", 10), ("done", 10)]
    assert last_id < later[0][1] < later[1][1]
    assert later[1][2] == api.job(job)


def test_a_stream_ends_when_its_job_is_deleted(api):
    job = api.create(external())
    with api.stream("GET", f"/v1/jobs/{job}/events") as response:
        api.delete(f"/v1/jobs/{job}")
        assert [name for name, _, _ in events(response)] == ["progress"]
