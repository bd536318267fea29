"""Two promises, tried on generated jobs: an unedited sheet changes nothing, and no entered number is lost."""

import itertools
import random
from dataclasses import dataclass, field

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from swarmeda.space.choices import identity
from tests.searching import quick
from tests.sheets.conftest import Bench, fill
from tests.spaces.building import choice, real, whole

AWKWARD = ["N/A", "none", "null", "false", "TRUE", "1", "007", "1,234", "-", " ", "=1", "'=1", "''-", "new", "a\r\r\nb"]
AWKWARD += ["id", "value", "error", "notes", "version", "attributes", "sheet_code", "x.a", "a", "A", " a", "a (g)"]
AWKWARD += ["metrics.a", "_x000D_", "x005F_", "\uffff", "\0", '"', "sep=;", "#REF!", "1e400", "generation", "excluded"]
TEXT = (
    st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6) | st.text("'\"=-,;\t\r\n 1a._", min_size=1, max_size=5)
)
NUMBER = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1.234, 1234.0, 0.0])
JSON = st.recursive(
    TEXT | NUMBER | st.booleans() | st.integers(-(2**62), 2**62) | st.just(""),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=3,
)
PARAMETER = st.sampled_from([real(-1e-7, 3), real(1e-9, 1e9, log=True), real(0, 2, step=0.001), whole(-5, 2**40)]) | (
    st.lists(JSON | st.none(), min_size=1, max_size=3, unique_by=identity).map(lambda choices: choice(*choices))
)
REMARKS = st.fixed_dictionaries({}, optional={"notes": TEXT, "attributes": st.dictionaries(TEXT, JSON, max_size=2)})


@st.composite
def jobs(draw):
    """A spec's fields, and a result for each of four trials."""
    fields = {
        "space": draw(st.dictionaries(TEXT, PARAMETER, min_size=1, max_size=3)),
        "noisy": True,
        "algorithm": "pso",
    }
    numbers = NUMBER | st.none()
    if names := draw(st.lists(TEXT, max_size=3, unique=True)):
        roles = [{"direction": "minimize"}, {"max": 1}, {}]
        fields["metrics"] = [{"name": name, **role} for name, role in zip(names, roles, strict=False)]
        result = {"metrics": st.fixed_dictionaries(dict.fromkeys(names, numbers))}
    else:
        fields["constraints"] = 1
        result = {"value": numbers, "constraints": st.tuples(numbers), "metrics": st.just({})}
    results = draw(st.lists(st.fixed_dictionaries(result, optional={"error": TEXT}), min_size=4, max_size=4))
    further = st.dictionaries(TEXT, numbers, max_size=1)
    return fields, [each | draw(REMARKS) | {"metrics": draw(further) | each["metrics"]} for each in results]


@settings(quick(40), phases=[Phase.generate])  # shrinking would make hundreds of jobs
@given(job=jobs(), remarks=st.lists(REMARKS, min_size=2, max_size=2))
def test_a_jobs_own_sheet_or_export_changes_nothing(service, job, remarks):
    (fields, results), api = job, service.api
    job = Bench(api, 5, **fields)
    for trial, each in zip((3, 4), remarks, strict=True):
        api.patch(f"/v1/jobs/{job.id}/trials/{trial}", json=each).raise_for_status()
    files = [job.download(), job.download(form="xlsx")]
    api.act(job.id, "tell", results=[{"id": trial, **each} for trial, each in enumerate(results)])
    files.append(job.download("evaluations"))
    job.patch(0, excluded=True, notes="later", attributes={"a": None, "later": 1})
    job.patch(1, error="later")
    files.append(job.download("evaluations"))
    before = job.rows(), api.get(f"/v1/jobs/{job.id}/trials").json()
    for file in files:
        assert job.tell(file).keys() <= {"unchanged", "warnings"}
    assert (job.rows(), api.get(f"/v1/jobs/{job.id}/trials").json()) == before


METRICS = ("yield", "cost")
TRIALS = 5


@dataclass
class Copy:
    """A sheet on someone's disk."""

    grid: list
    prefix: str  # of its metrics' headings
    known: dict  # by trial and metric: the numbers that it held or has sent
    typed: dict = field(default_factory=dict)  # since its last upload


@pytest.mark.parametrize("seed", range(5))
def test_two_people_never_lose_a_number_or_move_it(bench, seed):
    metrics = [{"name": "yield", "direction": "maximize"}, {"name": "cost", "max": 1e9}]
    job = bench(TRIALS, space={"t": real(20, 200)}, metrics=metrics, algorithm="pso")
    rng, numbers = random.Random(seed), itertools.count(100.25)
    copies, entered = [None, None], {}  # each number is entered once, and belongs to one trial and metric

    excluded = dict.fromkeys(range(TRIALS), False)

    def recorded():
        return {(row["id"], name): row["metrics"][name] for row in job.rows() for name in METRICS}

    def upload(copy):
        before, clashes = recorded(), rng.choice([None, None, "keep", "replace"])
        preview = job.preview(copy.grid)
        response = job.upload(copy.grid, params={"clashes": clashes, "token": preview["token"]} if clashes else {})
        clashing = {(each["trial"], each["column"].removeprefix("metrics.")) for each in preview["clashes"]}
        assert clashing == {key for key in copy.typed if key in before and before[key] != copy.known.get(key)}
        if clashing and not clashes:
            assert (response.status_code, recorded()) == (422, before)
            assert "meanwhile" in response.json()["detail"]
            return
        applied = {key: number for key, number in copy.typed.items() if key not in clashing or clashes == "replace"}
        assert recorded() == before | applied, response.text
        assert len(response.json()["warnings"]) >= len(copy.typed) - len(applied)
        entered.update({number: key for key, number in applied.items()})
        copy.known |= {} if copy.prefix else copy.typed
        copy.typed = {}

    for _ in range(70):
        person, trial, now = rng.randrange(2), rng.randrange(TRIALS), recorded()
        copy, is_told = copies[person], (trial, "yield") in now
        action = rng.choices(["fetch", "type", "upload", "send", "exclude"], [1, 5, 4, 2, 1])[0]
        if action == "fetch" or not copy:
            is_export = len(now) > rng.randrange(2 * TRIALS)
            copies[person] = Copy(job.grid("evaluations"), "metrics.", now) if is_export else Copy(job.grid(), "", {})
        elif action == "type" and len(copy.grid) > 1:
            line = rng.randrange(1, len(copy.grid))
            trial = int(copy.grid[line][0])
            for name in [rng.choice(METRICS)] if (trial, "yield") in copy.known | copy.typed else METRICS:
                fill(copy.grid, line, {copy.prefix + name: (number := next(numbers))})
                copy.typed[trial, name] = number
        elif action == "upload":
            upload(copy)
        elif action == "send":
            sent = {name: next(numbers) for name in ([rng.choice(METRICS)] if is_told else METRICS)}
            if is_told:
                job.patch(trial, metrics=sent)
            else:
                job.api.act(job.id, "tell", results=[{"id": trial, "metrics": sent}])
            entered |= {number: (trial, name) for name, number in sent.items()}
        elif action == "exclude" and is_told:
            excluded[trial] = rng.random() < 0.7
            job.patch(trial, excluded=excluded[trial])

    rows = job.rows()
    versions = [(row["id"], version) for row in rows for version in (row, *row["before"])]
    assert {version["metrics"][name]: (trial, name) for trial, version in versions for name in METRICS} == entered
    assert all((row["x"], row["excluded"]) == (job.asked[row["id"]], excluded[row["id"]]) for row in rows)
