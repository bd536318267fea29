"""A named test function as a job's objective."""

from typing import Literal

from pydantic import Field

from swarmeda.space import Axis
from swarmeda.spec.parameters import Interval
from swarmeda.validation import Integer, Model


class BenchmarkObjective(Model):
    """A worker evaluates a named test function."""

    type: Literal["benchmark"]
    name: str
    dimensions: Integer = Field(10, ge=1, le=100_000)
    range: Interval | None = None

    def axes(self) -> list[Axis]:
        return [Axis(*(self.range or (-5, 5)))] * self.dimensions
