"""Orders, subsets and lists on a server: refusals, corrections, callbacks, programs, sheets and analyses."""

import io
import json
import sys
from urllib.parse import parse_qs, urlsplit

import pandas
import pytest

import swarmeda
from tests.cli.conftest import cli, run  # noqa: F401
from tests.formats.release import COMMITS, Release
from tests.rig import external
from tests.sheets.conftest import Bench, fill
from tests.spaces.building import BOOL, choice, order, real, subset, whole

SPACE = {
    "tour": order(["a", "b c", "=d", "007"]),
    "pick": subset([1, 2, 300], [0, 2]),
    "power": real(0, 10, size=3, max_change=4),
    "modes": choice("low", "high", size=2, when={"on": [True]}),
    "on": BOOL,
}
POINT = {"tour": ["007", "a", "=d", "b c"], "pick": [1, 300], "power": [1.5, 2.0, 5.25], "on": False}


def cost(x):
    return x["tour"].index("a") + len(x["pick"]) + x["power"][1]


def refusal(response):
    assert response.status_code == 422, response.text
    return response.json()["detail"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"space": {"p": order("aba")}}, "space.p.items.2: 'a' is listed twice"),
        ({"space": {"s": subset("abc", 4)}}, "space.s.size: is larger than the 3 items"),
        ({"require": ["power[3] <= 1"]}, "power[3] is out of range: use 0 to 2"),
        ({"space": {"n": whole(0, 20, step=5, size=3, max_change=2)}}, "less than one step"),
        ({"initial": [{"x": POINT | {"pick": [1, 2, 300]}}]}, "pick: has 3 items, and its size is 0 to 2"),
        ({"initial": [{"x": POINT | {"power": [0, 9, 9]}}]}, "max_change 4 of power"),
        ({"initial": [{"x": POINT | {"power": [0, 1, 11]}}]}, "power: entry 2: 11 is outside the bounds"),
    ],
)
def test_a_wrong_spec_is_a_422(api, fields, cause):
    assert cause in refusal(api.post("/v1/jobs", json=external(**{"space": SPACE} | fields)))


def test_a_told_value_must_be_one_of_its_kind(api):
    job = api.create(external(space=SPACE))
    [trial] = api.act(job, "trials", trials=[{"x": POINT, "value": 3}])["ids"]
    for wrong, cause in [
        ({"tour": ["a", "a", "=d", "007"]}, "tour: has 'a' more than once"),
        ({"tour": ["a", "=d", "007"]}, "tour: is not an order of all its items: it lacks ['b c']"),
        ({"tour": ["a", "b", "=d", "007"]}, "tour: 'b' is not one of its items"),
        ({"tour": "a"}, "tour: must be a list"),
        ({"pick": [1, 1]}, "pick: has 1 more than once"),
        ({"power": [1, 2]}, "power: must be a list of 3 values, and has 2"),
    ]:
        added = {"trials": [{"x": POINT | wrong, "value": 1}]}
        assert cause in refusal(api.post(f"/v1/jobs/{job}/trials", json=added))
        assert cause in refusal(api.patch(f"/v1/jobs/{job}/evaluations/{trial}", json={"x": wrong}))
    assert [row["x"] for row in api.rows(job)] == [POINT]
    row = api.call("PATCH", f"/v1/jobs/{job}/evaluations/{trial}", json={"x": {"pick": [300, 2, 1]}})
    assert (row["x"]["pick"], row["outside"], row["before"][0]["x"]) == ([1, 2, 300], True, POINT)


def test_a_seed_gives_the_points_of_the_library_and_a_later_job_starts_from_them(api):
    job = api.create(external(30, space=SPACE))
    best = api.drive(job, cost)["best"]
    rows = api.rows(job)
    local = swarmeda.minimize(cost, space=SPACE, algorithm={"name": "pso", "population": 10}, evaluations=30, seed=1)
    assert [row["x"] for row in rows] == [row.x for row in local.history]

    wider = SPACE | {"tour": order(SPACE["tour"]["items"][::-1]), "pick": subset([1, 2, 300, 4], [0, 3])}
    assert api.job(api.create(external(space=wider, initial_from=[job])))["best"]["x"] == best["x"]
    larger = api.create(external(space=SPACE | {"pick": subset([1, 2, 300], 3)}, initial_from=[job]))
    assert api.ask(larger)[0]["x"] == best["x"] | {"pick": [1, 2, 300]}
    for other, cause in [({"tour": order("ab")}, "an order of other items"), ({"power": real(size=4)}, "had 3")]:
        assert cause in refusal(api.post("/v1/jobs", json=external(space=SPACE | other, initial_from=[job])))

    def get(view, **query):
        return api.get(f"/v1/jobs/{job}/{view}", params=query)

    assert {each["parameter"] for each in get("importances").json()["items"]} == set(SPACE)
    assert [each["parameter"] for each in get("slices").json()["items"]] == ["on"]
    assert get("contour", x="power[1]", y="on").json()["y"] == [False, True]
    assert "power[0] to power[2]" in refusal(get("contour", x="power", y="on"))
    assert "an order or a subset" in refusal(get("contour", x="on", y="tour"))


def test_the_largest_sizes_are_admitted_with_the_default_budget(api):
    space = {"p": order(2000), "s": subset(2000, 50), "w": real(size=2000, max_change=0.1)}
    job = api.create({"objective": {"type": "external"}, "space": space})
    assert api.job(job)["spec"]["stop"]["evaluations"] == 60_000
    [trial] = api.ask(job, wait=30)
    assert [len(trial["x"][name]) for name in space] == [2000, 50, 2000]
    assert api.tell(job, [trial], len)["best"]["x"] == trial["x"]


def test_a_callback_gets_lists_and_entries(api, callback):
    server = callback(lambda _request: {"y": 1})
    request = {"all": "{tour}", "text": "t={tour}", "one": "{power[1]}", "second": "{pick[1]}", "mode": "{modes[0]}"}
    options = {"url": server.url + "?tour={tour}&p={power[2]}", "request": request, "response": {"value": "/y"}}
    job = api.create(server.spec(6, options, space=SPACE))
    api.wait(job)
    received = {each.json["one"]: each for each in server.received}
    for x in (row["x"] for row in api.rows(job)):
        got, joined = received[x["power"][1]], ",".join(x["tour"])
        second, mode = [*x["pick"], None, None][1], x.get("modes", [None])[0]
        assert got.json == {
            "all": x["tour"],
            "text": f"t={joined}",
            "one": x["power"][1],
            "second": second,
            "mode": mode,
        }
        assert parse_qs(urlsplit(got.path).query) == {"tour": [joined], "p": [str(x["power"][2])]}
    for wrong, cause in [("{power[3]}", "out of range"), ("{powr[0]}", "did you mean 'power'")]:
        spec = server.spec(6, options | {"request": {"a": wrong}}, space=SPACE)
        assert cause in refusal(api.post("/v1/jobs", json=spec))


def test_a_program_gets_lists_and_entries(cli, run, tmp_path):  # noqa: F811
    spec = external(3, space=SPACE, parallelism=1)
    script = "import json, sys; print(json.dumps(sys.argv[1:]), file=open('log', 'a')); print(1)"
    rows = run(spec, "--", sys.executable, "-c", script, "{tour}", "{power:.2f}", "{tour[0]}", "<{pick}>")
    for row, line in zip(rows, (tmp_path / "log").read_text().splitlines(), strict=True):
        x = row["x"]
        power, pick = ",".join(f"{each:.2f}" for each in x["power"]), ",".join(map(str, x["pick"]))
        assert json.loads(line) == [",".join(x["tour"]), power, x["tour"][0], f"<{pick}>"]
    assert "out of range" in cli("run", spec, "--", "echo", "{power[3]}", code=2).stderr
    assert "did you mean {power[0]}" in cli("run", spec, "--", "echo", "{powr[0]}", code=2).stderr


def test_the_command_line_sets_and_shows_them(cli, api):  # noqa: F811
    job = api.create(external(space=SPACE))
    settings = ["tour=007,a,=d,b c", "pick=[300, 1]", "power=1.5,2,9", "power[2]=5.25", "on=false"]
    cli("add", job, *(word for each in settings for word in ("--set", each)), "--value", 1)
    assert api.rows(job)[0]["x"] == POINT
    header, row = cli("ask", job).stdout.splitlines()
    [waiting] = api.call("GET", f"/v1/jobs/{job}/trials")["items"]
    assert "power[2]" in header and json.dumps(waiting["x"]["tour"]) in row


def test_a_sheet_tells_and_an_unedited_sheet_or_export_changes_nothing(api):
    bench = Bench(api, 6, space=SPACE)
    for form in ("csv", "xlsx"):
        assert bench.tell(bench.download(form=form)) == {"unchanged": 6}
    grid = bench.grid()
    assert grid[0][:6] == ["id", "tour", "pick", "power[0]", "power[1]", "power[2]"]
    for row in range(1, 7):
        fill(grid, row, {"value": row})
    fill(grid, 2, {"tour": "7, A, =d, b c", "pick": "300; 1", "power[1]": "2.5"})
    bench.tell(grid)
    expected = [dict(x) for x in bench.asked]
    power = [expected[1]["power"][0], 2.5, expected[1]["power"][2]]
    expected[1] |= {"tour": POINT["tour"], "pick": [1, 300], "power": power}
    assert [x for [x] in bench.rows("x")] == expected

    before = bench.rows()
    frame = swarmeda.Client(str(api.base_url)).job(bench.id).to_dataframe()
    resaved = pandas.read_csv(io.BytesIO(export := bench.download("evaluations")))
    for sheet in (grid, export, frame.to_csv(index=False).encode(), resaved.to_csv(index=False).encode()):
        answer = bench.tell(sheet)
        assert set(answer.pop("ignored_columns", ())) <= {"added"}
        assert (answer, bench.rows()) == ({"unchanged": 6}, before)
    other = Bench(api, 0, space=SPACE)
    other.tell(export)
    assert other.rows("x", "value") == bench.rows("x", "value")


def test_a_sheet_of_earlier_work(api):
    bench = Bench(api, 0, space=SPACE)
    header, row = ["tour", "pick", "power", "on", "value"], ["007,a,=d,b c", "[]", "1.5; 2; 5,25", "no", "4"]
    for column, text, cause in [
        (0, "a,a,007,=d", "cell A2 (tour): has 'a' more than once"),
        (0, "a,b,007,=d", "'b' is not one of its items"),
        (1, "", "write [] for none"),
        (2, "1,2", "must be a list of 3 values"),
    ]:
        assert cause in bench.refusal([header, [*row[:column], text, *row[column + 1 :]]])
    bench.tell([header, row])
    assert bench.rows("x", "value") == [[POINT | {"pick": []}, 4]]
    assert bench.tell([header, row]) == {"unchanged": 1}


OLD_PROGRAM = """
import json, sys
client = swarmeda.Client(sys.argv[1])
job = client.job(sys.argv[2])
job.optimize(lambda x: x["tour"].index("a") + len(x["pick"]) + x["power"][1])
assert job.id in [info.id for info in client.jobs()]
client.create(job.info().spec).delete()
print(json.dumps([job.best.x, [row.x for row in job.evaluations()]]))
"""


@pytest.mark.parametrize("version", COMMITS)
def test_the_client_of_a_release_evaluates_lists_and_reads_such_a_job(api, tmp_path, version):
    job = api.create(external(12, space=SPACE, require=['position(tour, "a") > 0']))
    seen = json.loads(Release(tmp_path, version).run(OLD_PROGRAM, str(api.base_url), job))
    assert seen == [api.job(job)["best"]["x"], [row["x"] for row in api.rows(job)]]
    assert [row["value"] for row in api.rows(job)] == list(map(cost, seen[1])) and len(seen[1]) == 12
