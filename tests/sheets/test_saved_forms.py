"""A sheet gives the same results however it was saved, or a message that names the cause."""

import csv
import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from swarmeda_service.sheets.workbooks import MAX_UNPACKED_BYTES
from tests.sheets.conftest import saved

FILLED = [
    ["0.52", "1234.5", "7", "", 'trüb; "milky", 5 €'],
    ["", "", "", "spilt", ""],
    ["-1.5e-3", "80", "n/a", "", "=1+1"],
]
TOLD = [
    [{"yield": 0.52, "cost": 1234.5, "pH": 7}, None, 'trüb; "milky", 5 €'],
    [{"yield": None, "cost": None, "pH": None}, "spilt", None],
    [{"yield": -1.5e-3, "cost": 80, "pH": None}, None, "=1+1"],
]
PLAIN = {"bounds": [[0, 5000]]}


def workbook(*grids, formats=()):
    book = openpyxl.Workbook()
    book.active.append(["About this experiment"])
    for grid in grids:
        sheet = book.create_sheet()
        for number, row in enumerate(grid, 1):
            for column, item in enumerate(row, 1):
                is_number = isinstance(item, str) and re.fullmatch(r"-?[\d.]+(e-?\d+)?", item)
                cell = sheet.cell(number, column, float(item) if is_number else item or None)
                cell.data_type = "s" if item == "=1+1" else cell.data_type
        for place, form in dict(formats).items():
            sheet[place].number_format = form
    book.save(file := io.BytesIO())
    return file.getvalue()


def each_cell(grid, change):
    return [[change(text) for text in row] for row in grid]


def decimal_commas(grid):
    return each_cell(grid, lambda text: text.replace(".", ",").replace("1234,5", "1.234,5"))


def as_excel_shows(text):
    if re.fullmatch(r"[\d.]+", text):
        return f"{float(text):.10g}"
    return text.upper() if text in ("true", "false") else text


FORMS = {
    "as written": saved,
    "UTF-16 with tabs": lambda grid: saved(grid, "\t", "utf-16"),
    "a German Excel": lambda grid: saved(decimal_commas(grid), ";", "cp1252").replace(b"true", b"WAHR"),
    "decimal commas in quotes": lambda grid: saved(decimal_commas(grid), quoting=csv.QUOTE_ALL),
    "a line that names the separator": lambda grid: b"sep=|\r\n" + saved(grid, "|", lineterminator="\r"),
    "a title and empty rows": lambda grid: saved(
        [["Yield, by id; 2nd try"], [], grid[0], [""] * 11, *grid[1:], []], ";"
    ),
    "other headings": lambda grid: saved([[f" {text.upper()} (unit)" for text in grid[0]], *grid[1:]]),
    "another order": lambda grid: saved([["", *row[::-1], ""] for row in (grid[0], *grid[:0:-1])]),
    "only ids and results": lambda grid: saved([[row[0], *row[6:]] for row in grid]),
    "no ids": lambda grid: saved([row[1:] for row in grid]),
    "fewer digits": lambda grid: saved(each_cell(grid, as_excel_shows)),
    "XLSX": lambda grid: workbook([["Results"], [], *grid]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_results_and_only_once(bench, form):
    job = bench()
    header, *rows = job.grid()
    assert ",".join(header) == "id,temperature,minutes,solvent,stirred,rpm,yield,cost,pH,error,notes,sheet_code"
    sheet = FORMS[form]([header, *(row[:6] + filled + row[-1:] for row, filled in zip(rows, FILLED, strict=True))])
    assert job.tell(sheet) == {"told": 3}
    assert job.rows("x", "metrics", "error", "notes") == [[x, *told] for x, told in zip(job.asked, TOLD, strict=True)]
    assert job.tell(sheet) == {"unchanged": 3}


def test_our_workbook_holds_no_formula_and_reads_back(bench):
    job = bench(10)
    book = openpyxl.load_workbook(io.BytesIO(job.download(form="xlsx")))
    assert {cell.data_type for row in book.active["D"] for cell in [row] if cell.value == "=water"} == {"s"}
    for row in range(2, 12):
        book.active[f"G{row}"], book.active[f"H{row}"] = row, 1
    book.save(file := io.BytesIO())
    assert job.tell(file.getvalue()) == {"told": 10}
    assert job.rows("x", "value") == [[x, row] for row, x in enumerate(job.asked, 2)]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("id,value\n0,1.234\n1,5", [1.234, 5]),
        ("id;value\n0;1,234\n1;5", [1.234, 5]),
        ('id,value\n0,"1,234"\n1,"0,5"', [1.234, 0.5]),
        ('id,value\n0,"1,234"\n1,"2,000.5"', [1234, 2000.5]),
        ("id;value\n0;1.234\n1;0.5", [1.234, 0.5]),
        ("id;value\n0;1\u202f234,5\n1;\u22121'000.25", [1234.5, -1000.25]),
    ],
)
def test_the_rest_of_the_sheet_settles_what_a_separator_means(bench, text, values):
    job = bench(**PLAIN)
    job.tell(text.encode())
    assert job.rows("value") == [[value] for value in values]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("id;value\n0;1\n1;1.234", "cell B3 .*thousands"),
        ('id,value\n0,1\n1,"1,234"', "cell B3 .*thousands"),
        ("id;value\n0;0,5\n\n1;1.234", "cell B4 .*thousands"),
        ("id,value,notes\n0,1,\n1,0,52,", "cell B3.* 0,52 is one number"),
        ("id,value\n0,1\n1,52%", "cell B3 .*hundredth"),
        ("id,value\n0,1\n1,5 g", "cell B3 .*no unit"),
        ("id,value\n0,1\n1,-", "cell B3 .*n/a"),
        ("id,value\n0,1\n1,1e999", "cell B3 .*too large"),
        ("id,value\n0,1\n1,#DIV/0!", "cell B3 .*formula"),
        ("id,value,error\n0,1,\n1,2,0.1", "cell C3 .*uncertainty"),
        ("id,value\n0,1\n0,2", "cell A3 .*also in row 2"),
        ("id,value\n0,1\n99,2", "cell A3 .*no trial 99"),
        ("id,value\n0,1\nMean,1", "cell A3 .*not a trial's id"),
        ("id,x0,value\n0,,1\n,6000,", "cell B3 .*outside the bounds"),
        ("id,x0,value\n0,,1\n,,2", "cell B3 .*is empty"),
        ("id,value,Value\n0,1,2", "cell C1.*same as"),
        ("id,x0,valeu\n0,,1", "no column 'value'.*'valeu'"),
        ("x0,valeu,notes\n5,1,", "no column 'value'.*'valeu'"),
        ('id,value,notes\n0,1,"5 inch\n1,2,', "row 2 .*never closed"),
        ("id,value,notes\n0,1," + "n" * 10_001, "cell C2 .*10000"),
        ("0,1\n1,2", r"no header.*\(id, x.0, value\)"),
        ("", "no header"),
        ("id,value,notes\n0,1,Размер".encode("cp1251"), "save it as UTF-8"),
        (b"\xd0\xcf\x11\xe0", "old XLS"),
        (workbook([["id", "value"], ["0", datetime.date(2025, 5, 1)]]), "cell B2 .*date"),
        (workbook([["id", "value"], ["0", "=2*3"]]), "cell B2 .*no saved result"),
        (workbook([["id", "value"], ["0", "0.52"]], formats={"B2": "0%"}), "cell B2 .*'52%'"),
        (workbook([["id", "value"]], [["id", "value"]]), "both have this job's columns"),
        (workbook([["id", "value"]])[:-100], "damaged"),
    ],
    ids=lambda item: item[:30] if isinstance(item, str) else "",
)
def test_what_is_ambiguous_or_wrong_is_named_and_nothing_is_applied(bench, sheet, cause):
    assert re.search(cause, bench(**PLAIN).refusal(sheet if isinstance(sheet, bytes) else sheet.encode()))


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b" " * MAX_UNPACKED_BYTES, "unpacks to"), (b'<!DOCTYPE a [<!ENTITY b "c">]>', "entities")],
    ids=["size", "entities"],
)
def test_a_workbook_is_limited_by_its_unpacked_size(bench, content, cause):
    file = io.BytesIO(workbook([["id", "value"], ["0", "1"]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", content)
    assert len(file.getvalue()) < 100_000
    assert cause in bench(**PLAIN).refusal(file.getvalue())


def test_rows_and_bytes_are_limited(bench):
    job = bench(**PLAIN)
    assert "SWARMEDA_MAX_TRIALS" in job.refusal(b"x0,value\n" + b"1,2\n" * 10_001)
    assert "1,000,000 cells" in job.refusal(b"," * 2_000_000)
    assert job.upload(b" " * (16 * 2**20 + 1)).status_code == 413
