import csv
import io

import pytest

from tests.rig import external

SPACE = {
    "temperature": {"type": "float", "low": 20, "high": 2000},
    "minutes": {"type": "int", "low": 1, "high": 60},
    "solvent": {"type": "categorical", "choices": ["Äther", "=water", "007", None, [64, 64]]},
    "stirred": {"type": "bool"},
    "rpm": {"type": "float", "low": 100, "high": 900, "step": 0.5, "when": {"stirred": [True]}},
}
METRICS = [{"name": "yield", "direction": "maximize"}, {"name": "cost", "max": 5000}, {"name": "pH"}]


class Bench:
    """A job with trials that are out, and its sheet."""

    def __init__(self, api, count=3, **fields):
        self.api, self.id = api, api.create(external(**fields or {"space": SPACE, "metrics": METRICS}))
        self.asked = [trial["x"] for trial in api.ask(self.id, count)] if count else []

    def download(self, table="sheet", form="csv"):
        return self.api.get(f"/v1/jobs/{self.id}/{table}", params={"format": form}).raise_for_status().content

    def grid(self, table="sheet"):
        return list(csv.reader(io.StringIO(self.download(table).decode("utf-8-sig"), newline="")))

    def upload(self, sheet, **options):
        return self.api.post(
            f"/v1/jobs/{self.id}/sheet", content=saved(sheet) if isinstance(sheet, list) else sheet, **options
        )

    def preview(self, sheet):
        content = saved(sheet) if isinstance(sheet, list) else sheet
        return self.api.post(f"/v1/jobs/{self.id}/sheet/preview", content=content).raise_for_status().json()

    def patch(self, trial, **fields):
        self.api.patch(f"/v1/jobs/{self.id}/evaluations/{trial}", json=fields).raise_for_status()

    def tell(self, sheet, **params):
        """The counts that are not 0."""
        response = self.upload(sheet, params=params)
        assert response.is_success, response.text
        return {name: count for name, count in response.json().items() if count}

    def refusal(self, sheet):
        before = self.rows()
        response = self.upload(sheet)
        assert (response.status_code, self.rows()) == (422, before), response.text
        return response.json()["detail"]

    def rows(self, *fields):
        rows = self.api.rows(self.id)
        return [[row[name] for name in fields] for row in rows] if fields else rows


def fill(grid, row, cells):
    """Writes into a row of the grid, or into a new one below the others."""
    if row == len(grid):
        grid.append([""] * len(grid[0]))
    for heading, item in cells.items():
        grid[row][grid[0].index(heading)] = item
    return grid


def saved(grid, separator=",", encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows(grid)
    return text.getvalue().encode(encoding)


@pytest.fixture
def bench(api):
    return lambda *arguments, **fields: Bench(api, *arguments, **fields)
