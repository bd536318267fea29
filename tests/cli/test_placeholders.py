"""What a program is given: its arguments and its templates."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda import SpecError
from swarmeda_service.cli.programs.inputs import Inputs
from swarmeda_service.cli.programs.placeholders import Pattern, as_text

SPACE = {"width": {"low": -5.0, "high": 5.0}, "turns": {"low": 1, "high": 500}, "metal": {"choices": ["Cu", "Größe"]}}
X = {"width": 1.25, "turns": 12, "metal": "Größe"}


@pytest.fixture
def inputs(tmp_path):
    def make(template, arguments=(), space=SPACE, bounds=None):
        (tmp_path / "in.dat").write_bytes(template if isinstance(template, bytes) else template.encode())
        return Inputs({"space": space, "bounds": bounds}, arguments, {Path("in.dat"): tmp_path / "in.dat"})

    return make


def test_only_known_placeholders_are_filled_in_and_only_once():
    x = {"a": "{b}", "b": 2, "flag": True, "no thing": None, "a.b": 1e-7, "(c)": [64, {"é": 1}]}
    arguments = {
        "--a={a},{b}": "--a={b},2",
        "{flag} {no thing} {a.b} {(c)}": 'true null 0.0000001 [64,{"é":1}]',
        "{print $1}": "{print $1}",
        '{"a": {b}}': '{"a": 2}',
        "{0} {} {axb} {": "{0} {} {axb} {",
        "{b:1} {b:03d} {{b}}": "{b:1} 002 {2}",
    }
    assert {text: Pattern(text, list(x)).fill(x) for text in arguments} == arguments
    assert Pattern("{1}{0}{2}", ["0", "1"]).fill([0.1, -2.0]) == "-2.00.1{2}"


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{width:10.4f}{turns:5d}{metal:>7}|", "    1.2500   12  Größe|"),
        ("{width:+.2E} {turns:6.1f} {width:g}", "+1.25E+00   12.0 1.25"),
        ("{{width}} {{width:5.1f}} {{widht}}", "{width} {width:5.1f} {widht}"),
        ("R1 {rload} {2*rload} {{other}} {a:{width}} {{turns}, 1}", "R1 {rload} {2*rload} {{other}} {a:1.25} {12, 1}"),
    ],
)
def test_a_template_has_formats_and_escapes(text, filled):
    assert Pattern(text, list(X), "in.dat").fill(X) == filled


def test_an_idle_parameter_is_empty_and_keeps_its_columns():
    assert Pattern("[{width}][{width:6.2f}][{turns}]", list(X), "in.dat").fill({"turns": 3}) == "[][      ][3]"


@settings(derandomize=True, max_examples=200)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_is_exact_and_plain_where_that_is_short(number):
    text = as_text(number)
    assert float(text) == number
    assert len(text) <= 42
    assert "e" not in text or not 1e-20 < abs(number) < 1e30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_template_keeps_its_encoding_and_line_ends(inputs, encoding, ending):
    text = "* 20 °C\n{metal} {width}\n\nend".replace("\n", ending)
    [filled] = inputs(text.encode(encoding)).files(X).values()
    assert filled == text.format(**X).encode(encoding)


def test_any_bytes_pass_through_a_template(inputs):
    [filled] = inputs(bytes(range(256)) + b"{turns}").files(X).values()
    assert filled == bytes(range(256)) + b"12"


@pytest.mark.parametrize("slip", ["widht", "Width", "WIDTH", " width ", "widths", "wid", "with", "widht:8.3f"])
def test_a_near_miss_is_refused_with_its_line(inputs, slip):
    with pytest.raises(SpecError, match=r"on line 2 of .*in.dat is no parameter: did you mean \{width\}"):
        list(inputs("{turns} {metal}\n{" + slip + "}").check())


def test_so_is_one_beside_the_right_spelling_and_a_count_from_one(inputs):
    with pytest.raises(SpecError, match=r"did you mean \{width\}"):
        list(inputs("{turns} {metal} {width} {widht}").check())
    for text in ("{1} {2}", "{x0} {x1}"):
        with pytest.raises(SpecError, match=r"did you mean \{0\}"):
            list(inputs(text, space=None, bounds=[[0, 1], [0, 1]]).check())


def test_the_programs_own_braces_are_left_in_peace(inputs):
    assert not list(inputs("{width} {turns} {metal} {width2} {rload} ${WIDTH} a{2} {{Width}}", ["{print}"]).check())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{width:5d}", "cannot be written"),
        ("{metal:8.3f}", "cannot be written"),
        ("{width:10.4q}", "cannot be written"),
        ("{width:99999999999}", "cannot be written"),
        ("° {sign}".encode("cp1252"), "lacks the choice 'Ω'"),
    ],
)
def test_what_no_trial_could_be_given_is_refused(inputs, text, cause):
    with pytest.raises(SpecError, match=cause):
        list(inputs(text, space=SPACE | {"sign": {"choices": ["Ω"]}}).check())


def test_a_narrow_column_and_a_forgotten_parameter_are_pointed_out(inputs):
    narrow, forgotten = inputs("{turns:2d} {width:8.3f}").check()
    assert "as long as 500" in narrow
    assert "no template or argument has {metal}" in forgotten
