"""Files as other programs write them, and layouts that people make."""

import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from swarmeda.parsing.documents import DocumentError, decode_text
from swarmeda_service.sheets.cells import SheetError
from swarmeda_service.sheets.columns import Columns
from swarmeda_service.sheets.table import read_table
from swarmeda_service.sheets.workbooks import Workbook
from tests.spaces.building import choice, real

OVEN = {"space": {"t": real(20, 200), "salt": choice("a", "b")}}


def written(*rows, merged=(), **options):
    """By XlsxWriter."""
    with xlsxwriter.Workbook(file := io.BytesIO(), options) as book:
        sheet = book.add_worksheet()
        for cells in merged:
            sheet.merge_range(cells, "")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return file.getvalue()


def edited(workbook, change):
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return file.getvalue()


@pytest.mark.parametrize("engine", ["xlsxwriter", "openpyxl"])
def test_a_formula_that_was_never_calculated_is_refused(bench, engine):
    pd.DataFrame({"id": [0], "value": ["=2*3"]}).to_excel(file := io.BytesIO(), index=False, engine=engine)
    assert re.search("cell B2 .*no saved result: open the file", bench(**OVEN).refusal(file.getvalue()))


def test_a_formula_that_was_calculated_may_give_0(bench):
    job = bench(**OVEN)
    job.tell(edited(written(["id", "value"], [0, "=2-2"]), lambda part: part.replace(b' fullCalcOnLoad="1"', b"")))
    assert job.rows("value") == [[0]]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_our_sheet_goes_through_pandas(bench, form):
    job = bench(**OVEN)
    frame = (pd.read_csv if form == "csv" else pd.read_excel)(io.BytesIO(job.download(form=form)))
    frame["value"] = [1.5, None, 3.25]
    (frame.to_csv if form == "csv" else frame.to_excel)(file := io.BytesIO())
    assert job.tell(file.getvalue()) == {"told": 2, "unchanged": 1}
    assert job.rows("x", "value") == [[job.asked[0], 1.5], [job.asked[2], 3.25]]


def test_a_cell_merged_over_rows_holds_for_each(bench):
    job = bench(**OVEN)
    job.tell(written(["id", "t", "value"], [0, 80, 1], [1, None, 2], [2, None, 3], merged=["B2:B3"]))
    assert [x["t"] for [x] in job.rows("x")] == [80, 80, job.asked[2]["t"]]


@pytest.mark.parametrize(
    "sheet",
    [
        written(["id", "Settings", None, "Results"], [None, "t", "salt", "value"], [1, 80, "b", 5], merged=["A1:A2"]),
        b"id,Settings,,Results\n,t,salt,value\n1,80,b,5",
        b"id,Settings,,value,notes\n,t,salt,,\n1,80,b,5,",
        "id,t,salt,value\n,°C,,g/l\n1,80,b,5".encode(),
        "id,t,salt,value\n-,[°C],-,1/s\n1,80,b,5".encode(),
        "id,Settings,,Results\n,t,salt,value\n,°C,,%\n1,80,b,5".encode(),
    ],
    ids=["merged", "groups", "groups with more headings", "units", "units and dashes", "groups and units"],
)
def test_a_header_may_take_several_rows(bench, sheet):
    job = bench(**OVEN)
    assert job.tell(sheet) == {"told": 1}
    assert job.rows("id", "x", "value") == [[1, {"t": 80, "salt": "b"}, 5]]


@pytest.mark.parametrize("row", ["0,,,high", ",80 C,a,5 g", ",,a,#REF!"])
def test_a_faulty_first_row_is_not_taken_for_units(bench, row):
    assert re.match(r"cell [A-D]2", bench(**OVEN).refusal(f"id,t,salt,value\n{row}\n1,,,5".encode()))


def test_strict_ooxml_is_read(bench):
    def to_strict(part):
        usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
        return re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", part)

    job = bench(**OVEN)
    job.tell(edited(written(["id", "value"], [0, 5]), to_strict))
    assert job.rows("value") == [[5]]


def test_escaped_characters_are_read():
    texts = ["two\r\nlines", "_x000D_", "x005F_", "\x01\ufdd00041", "é😀"]
    assert dict(Workbook(written(texts)).rows("Sheet1")) == {1: texts}


def test_our_workbook_opens_whatever_a_choice_holds(bench):
    job = bench(2, space={"c": choice("a\uffff", "a\x00")}, metrics=[{"name": "'=1", "direction": "minimize"}])
    book = openpyxl.load_workbook(io.BytesIO(job.download(form="xlsx")))
    book.active["C2"], book.active["C3"] = 1, 2
    book.save(file := io.BytesIO())
    assert job.tell(file.getvalue()) == {"told": 2}
    assert job.rows("x", "metrics") == [[x, {"'=1": number}] for number, x in enumerate(job.asked, 1)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(text, "cp1250") for text in ("přehřáté", "měření", "żółty osad", "był mętny", "hőmérséklet", "čistý", "mieszać")]
    + [(text, "mac_roman") for text in ("trüb", "Lösung", "wärmer", "été", "80 °C", "Äther", "après", "größer")],
)
def test_another_code_page_is_named(text, encoding):
    with pytest.raises(DocumentError, match="save it as UTF-8"):
        decode_text(f"id,notes\n0,{text}\n".encode(encoding))


def test_western_text_is_read_as_windows_1252():
    text = (
        "trüb; größer; Äther; après, où, cœur, œil; ¿año? ¡sí!; soluções, você; più, caffè; grød, træ; 5 €, 80 °C, m³/h"
    )
    assert decode_text(text.encode("cp1252")) == text


def test_a_long_workbook_is_read_only_up_to_the_limit():
    """Its end is damaged, which a reader that went on would report."""
    workbook = written(["id", "value"], *([trial, 1] for trial in range(2000)))
    damaged = edited(workbook, lambda part: part.replace(b"</sheetData>", b"<<"))
    with pytest.raises(SheetError, match="more than 100 rows"):
        read_table(damaged, Columns({"space": None, "bounds": [[0, 1]], "constraints": 0}), 100)


def test_a_doubled_carriage_return_is_a_line_end_only_if_the_file_ends_with_one():
    columns = Columns(OVEN | {"constraints": 0})
    doubled = read_table(b"t,salt,value\r\r\n50,a,1\r\r\n60,b,2\r\r\n", columns, 10)
    assert [row.number for row in doubled.rows()] == [2, 3]
    in_a_cell = read_table(b't,salt,value,"metrics.a\r\r\nb"\r\n50,a,1,2\r\n', columns, 10)
    assert "a\r\r\nb" in [column.name for column in in_a_cell.header]
