"""Evaluations as a pandas DataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from swarmeda.errors import needs_extra
from swarmeda.spec.answers import Evaluation

if TYPE_CHECKING:
    import pandas

_COLUMNS = (
    *("generation", "x", "value", "constraints", "error", "metrics"),
    *("feasible", "notes", "asked_at", "told_at", "stopped_at_step"),
    *("added", "excluded", "outside", "version", "told_by", "attributes"),
)
_GROUPS = ("x", "constraints", "metrics", "attributes")  # a column for each of their parts


def to_dataframe(evaluations: Sequence[Evaluation]) -> "pandas.DataFrame":
    with needs_extra("pandas", "to_dataframe"):
        import pandas

    columns: dict[str, Any] = {"id": pandas.Series([row.id for row in evaluations], dtype="int64")}
    for name in _COLUMNS:
        cells = [getattr(row, name) for row in evaluations]
        if name in _GROUPS:
            rows = [cell if isinstance(cell, dict) else dict(enumerate(cell)) for cell in cells]
            for key in dict.fromkeys(key for row in rows for key in row):
                columns[f"{name}.{key}"] = pandas.Series([row.get(key) for row in rows], dtype=_type_of(name))
        elif name.endswith("_at"):
            columns[name] = pandas.to_datetime(pandas.Series(cells, dtype=object), utc=True)
        else:
            columns[name] = pandas.Series(cells, dtype=_type_of(name))
    return pandas.DataFrame(columns)


def _type_of(name: str) -> str | None:
    """So that a column whose cells are all missing is still one of numbers."""
    return "float64" if name in ("value", "constraints", "metrics") else "Int64" if name == "stopped_at_step" else None
