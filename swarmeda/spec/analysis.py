"""The answers of the analysis routes. While the results are too few or all alike, the lists are empty."""

from typing import Any

from pydantic import BaseModel, Field

_THROUGH = "The point that gives the other parameters their values, if that is not the best point. Otherwise null"


class Modelled(BaseModel):
    fit: float | None = Field(description="From 0 to 1: the share of the variance that it predicts in unseen results")
    results: int = Field(description="How many results it was made from")


class Importance(BaseModel):
    parameter: str
    importance: float = Field(description="Its share of all parameters' total Sobol indices")


class Importances(Modelled):
    items: list[Importance] = Field(description="The most important first")


class Slice(BaseModel):
    parameter: str
    at: list[Any] = Field(description="Values of the parameter")
    mean: list[float]
    deviation: list[float] = Field(description="The model's standard deviation, without the noise")
    through: Any = Field(None, description=_THROUGH)


class Slices(Modelled):
    items: list[Slice]


class Contour(Modelled):
    x: list[Any]
    y: list[Any]
    mean: list[list[float]] = Field(description="A row for each value of `y`")
    through: Any = Field(None, description=_THROUGH)
    inactive: list[str] = Field([], description="Those of the two parameters that are inactive even in that point")
