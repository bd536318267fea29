import csv
import io
import json

from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda_service.sheets.csv_text import csv_bytes, unguarded

TEXTS = st.text("=+-@' \t\r\n\\\",;[]{}nulé\1\2a1", max_size=6) | st.sampled_from(["null", "],[", "true"])
NUMBERS = st.integers(-(2**63), 2**63) | st.floats(allow_nan=False, allow_infinity=False)
CELLS = st.none() | st.booleans() | NUMBERS | TEXTS | st.lists(TEXTS | NUMBERS, max_size=2) | st.just({"a": None})


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.lists(CELLS, min_size=2, max_size=4), max_size=3))
def test_every_cell_reads_back_and_none_is_a_formula(rows):
    lines = list(csv.reader(io.StringIO(csv_bytes(rows).decode(), newline=""), strict=True))
    for row, line in zip(rows, lines, strict=True):
        for item, text in zip(row, line, strict=True):
            if isinstance(item, str):
                assert unguarded(text) == item
                assert not text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n"))
            else:
                assert (json.loads(text) if text else None) == item
