"""What the API answers about an uploaded sheet."""

from typing import Any

from pydantic import BaseModel, Field


class SheetAnswer(BaseModel):
    told: int = Field(description="Trials that waited, and now have a result")
    added: int = Field(description="Points of your own, with or without a result")
    corrected: int
    noted: int = Field(0, description="Trials that still wait, and got notes or attributes")
    unchanged: int = Field(description="Rows that are not filled in yet, or that the job has already")
    ignored_columns: list[str] = Field(description="Headings that mean nothing to the job")
    warnings: list[str] = Field([], description="Results that were left out, and points outside the space")


class NewRow(BaseModel):
    row: int = Field(description="Its number in the sheet")
    trial: int | None = Field(description="Null for a point of your own")
    x: list[Any] | dict[str, Any]
    cells: dict[str, Any] = Field(description="Its results, error, notes and attributes, by column")


class CellDifference(BaseModel):
    cell: str = Field(description="Such as E4")
    trial: int | None
    column: str
    recorded: Any = Field(description="What the job has now")
    sheet: Any = Field(description="What the cell says")
    reason: str | None = Field(description="Why it clashes, or is left out")


class SheetPreview(SheetAnswer):
    """What an upload would do. The counts are as if every clash kept the recorded value."""

    new: list[NewRow] = Field(description="Results that would be told, and points that would be added")
    changes: list[CellDifference] = Field(description="Edits to what is recorded")
    clashes: list[CellDifference] = Field(description="Cells that were changed both in the sheet and elsewhere")
    left_out: list[CellDifference] = Field(description="Cells that differ from the job, and would not be applied")
    more: int = Field(description="Entries that are not listed, since each list holds at most 1,000")
    token: str = Field(description="With it, an upload is refused if it would do anything else")
