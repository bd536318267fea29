"""A spec gives the same job however it was saved, or a message that names the cause."""

import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda import SpecError
from swarmeda_service.cli import yaml_text
from swarmeda_service.cli.spec_files import read_spec
from swarmeda_service.cli.yaml_text import parse_yaml

SPEC = {
    "name": "Größe",
    "objective": {"type": "external"},
    "seed": 1,
    "space": {"rate": {"type": "float", "low": 1e-5, "high": 1, "log": True}},
}
TEXTS = {
    "json": json.dumps(SPEC, indent=1, ensure_ascii=False),
    "yaml": "# a = b\nname: Größe\nobjective: {type: external}\nseed: 1\n"
    "space:\n  rate: {type: float, low: 1e-5, high: 1, log: true}\n",
    "toml": '# a: b\nname = "Größe"\nobjective.type = "external"\nseed = 1\n'
    '[space.rate]\ntype = "float"\nlow = 1e-5\nhigh = 1\nlog = true\n',
}


@pytest.fixture
def read(tmp_path):
    def save_and_read(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_spec(str(tmp_path / name))

    return save_and_read


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_line_ending_and_file_name(read, kind, encoding):
    for ending in ("\n", "\r\n", "\r"):
        for name in (f"job.{kind}", f"JOB.{kind.upper()}", f"job.{kind}.txt", "job"):
            assert read(name, TEXTS[kind].replace("\n", ending).encode(encoding)) == SPEC


@pytest.mark.parametrize("kind", TEXTS)
def test_standard_input_gives_the_same_job(cli, kind):
    piped = cli("submit", "-", stdin=TEXTS[kind].encode("utf-16"))
    assert json.loads(piped.stdout)["spec"] == json.loads(cli("submit", SPEC).stdout)["spec"]


def test_words_and_numbers_are_understood_as_people_write_them(cli):
    text = """
    objective: {type: External}
    space: {on: {type: float, low: 1e-5, high: 010, log: yes}}
    algorithm: Gbest-EDA
    direction: maximise
    stop: {evaluations: 1e4, patience: "10000"}
    """
    spec = json.loads(cli("submit", "-", stdin=text).stdout)["spec"]
    assert spec["space"] == {"on": {"type": "float", "low": 1e-5, "high": 10, "step": None, "log": True}}
    assert (spec["algorithm"]["name"], spec["direction"]) == ("gbest_eda", "maximize")
    assert spec["stop"]["evaluations"] == spec["stop"]["patience"] == 10_000


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("[1e-5, 1E3, .5, -2., 10_000, +3]", [1e-5, 1000.0, 0.5, -2.0, 10_000, 3]),
        ("[no, on, Yes, n, true, False, null, ~]", ["no", "on", "Yes", "n", True, False, None, None]),
        ("[2024-01-01, 1:30, 010, 0x1F, 1.2.3, =]", ["2024-01-01", "1:30", "010", "0x1F", "1.2.3", "="]),
        ("['1', \"true\", !!str 2, '']", ["1", "true", "2", ""]),
        ("{1: a, null: b, true: c}", {"1": "a", "null": "b", "true": "c"}),
        ("{a: &x [1], b: *x}", {"a": [1], "b": [1]}),
        ("[&x {a: 1, b: 2}, {b: 3, <<: [*x, {a: 4}]}]", [{"a": 1, "b": 2}, {"a": 1, "b": 3}]),
        ("---\na: 1\n---\n", {"a": 1}),
    ],
)
def test_yaml_means_what_it_says(text, meant):
    assert json.dumps(parse_yaml(text), sort_keys=True) == json.dumps(meant, sort_keys=True)


_SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("ab :#-'\"\né")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.recursive(_SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text("ab1"), inner), max_leaves=8))
def test_what_a_yaml_library_writes_reads_back(document):
    assert parse_yaml(yaml.safe_dump(document)) == document


def test_a_toml_date_is_text(read):
    assert read("job.toml", "name = 2024-01-01") == {"name": "2024-01-01"}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("job.json", '{"seed": 1, "seed": 2}', "'seed' twice"),
        ("job.yaml", "seed: 1\nseed: 2", "'seed' twice"),
        ("job.toml", "seed = 1\nseed = 2\n", "not valid TOML.*line 2"),
        ("job.json", '{"name": "#, ]",\n"seed": 1,\n}', "not valid JSON.*line 2 has a comma after the last"),
        ("job.json", '{"url": "http://a",\n// why\n"seed": 1}', "line 2 has a comment"),
        ("job.json", "{'seed': 1}", "single quotes"),
        ("job.json", "{\u201cseed\u201d: 1}", "curly"),
        ("job.json", '{"name": "it\'s" 1}', r"column 17\)$"),
        ("job.yaml", "```yaml\nseed: 1\n```", "line 1 has a Markdown fence"),
        ("job.yaml", "name:\u00a0a\nseed: 1", "line 1 has a no-break space"),
        ("job.toml", "seed =\u00a01", "line 1 has a no-break space"),
        ("job.yaml", "stop:\n\tseconds: 1", "line 2.*not tabs"),
        ("job.yaml", "seed: 1\n---\nseed: 2", "2 YAML documents"),
        ("job.yaml", "a: &a [*a]", "contains itself"),
        ("job.yaml", "a: *b", "undefined alias"),
        ("job.yaml", "a: !!python/tuple [1]", "tag python/tuple on line 1"),
        ("job.yaml", "a: {{b}}", "as a key on line 1"),
        ("job.yaml", "a: \x01", "not valid YAML"),
        ("job.yaml", "a: " + "9" * 5000, "thousands of digits"),
        ("job.yaml", "# nothing\n", "is empty"),
        ("job.json", "", "is empty"),
        ("job.json", "[1]", "one object"),
        ("job.yaml", "name: Размер".encode("cp1251"), "save it as UTF-8"),
        ("job.yaml", "name: Größe é".encode()[:-1], "save it as UTF-8"),
    ],
    ids=lambda item: str(item)[:30],
)
def test_a_file_that_cannot_be_read_names_itself_and_the_cause(read, name, content, cause):
    with pytest.raises(SpecError, match=f"{name} .*{cause}"):
        read(name, content)


def test_aliases_cannot_multiply_without_end(read, monkeypatch):
    monkeypatch.setattr(yaml_text, "_MAX_VALUES", 10_000)
    lines = ["a0: &a0 1", *(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]" for n in range(60))]
    with pytest.raises(SpecError, match="aliases"):
        read("job.yaml", "\n".join(lines))


LAYOUTS = {
    "json": '{"objective": {"type": "external"}, "stop": {"evaluations": N},'
    ' "space": {"a": {"type": "float", "low": L, "high": 9}}}',
    "yaml": "objective: {type: external}\nstop:\n  evaluations: N\n"
    "space:\n  a:\n    type: float\n    low: L\n    high: 9",
    "flow": "objective: {type: external}\nstop: {evaluations: N}\nspace: {a: {type: float, low: L, high: 9}}",
    "toml": 'objective.type = "external"\nstop.evaluations = N\nspace.a = {type = "float", low = L, high = 9}\n',
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("budget", "low", "cause"),
    [
        ("1.000", "0", "thousands separator: write 1000 or 1"),
        ("10,000", "0", "thousands separator: write 10000"),
        ("2.500", "0", "thousands separator"),
        ("1.000.000", "0", "thousands separator: write 1000000"),
        ("10 000", "0", "thousands separator: write 10000"),
        ("10", "0,5", "decimal comma: write 0.5"),
        ("10", "-1,25e-3", "decimal comma: write -1.25"),
    ],
)
def test_a_separator_in_a_number_is_named(cli, api, layout, budget, low, cause):
    text = LAYOUTS[layout].replace("N", budget).replace("L", low)
    assert cause in cli("submit", "-", stdin=text, code=2).stderr
    if layout == "json":
        assert cause in api.post("/v1/jobs", content=text).json()["detail"]


def test_three_decimals_are_decimals_wherever_a_fraction_may_stand(cli):
    text = "objective: {type: external}\nspace:\n  a: {type: float, low: 1.000, high: 2.500}\n"
    space = json.loads(cli("submit", "-", stdin=text + "  b: {type: categorical, choices: [1.000,2]}").stdout)["spec"][
        "space"
    ]
    assert (space["a"]["low"], space["a"]["high"], space["b"]["choices"]) == (1, 2.5, [1, 2])
    assert parse_yaml("[[0,5], [1,2,3,4], [1,2, 3]]") == [[0, 5], [1, 2, 3, 4], [1, 2, 3]]
    for slip in ("[0,5, 1,25]", "[0, 10,000]"):
        assert "separator" in cli("submit", "-", stdin=f"bounds: [{slip}]", code=2).stderr
