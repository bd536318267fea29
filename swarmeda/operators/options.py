"""The parameters that several algorithms share."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from swarmeda.operators.bounds import BoundHandling
from swarmeda.parsing.validation import Integer, Model, read_number, spelled

MAX_POPULATION = 100_000
MAX_ACCELERATION = 10  # swarms diverge long before this, and the bounds then hold them

_Topology = Literal["star", "ring"]
_Update = Literal["sync", "async"]


def limited(**field: Any) -> tuple[Any, ...]:
    """For an alias of `int` or `float` that reads numbers as `Integer` does and keeps its limits in the JSON Schema."""
    return Field(**field), BeforeValidator(read_number)


Population = Annotated[int, *limited(ge=2, le=MAX_POPULATION, description="Points per generation")]
Cognitive = Annotated[float, *limited(ge=0, le=MAX_ACCELERATION, description="The pull towards a particle's own best")]
Social = Annotated[float, *limited(ge=0, le=MAX_ACCELERATION, description="The pull towards its neighbourhood's best")]
Update = Annotated[
    _Update,
    Field(description="With async, a particle moves as soon as its own result is in, so nobody waits for a slow one"),
    spelled(_Update),
]
Bounds = Annotated[
    BoundHandling,
    Field(description="How a component that leaves the bounds comes back; redraw puts it at random along its way"),
    spelled(BoundHandling),
]


class SwarmParameters(Model):
    population: Population = 40
    topology: Annotated[_Topology, spelled(_Topology)] = Field(
        "star", description="Whose best a particle follows: the whole swarm's (star) or its neighbours' (ring)"
    )
    neighbours: Integer = Field(
        2, ge=2, le=MAX_POPULATION, description="On a ring, how many others a particle sees, half on each side"
    )

    @field_validator("neighbours")
    @classmethod
    def _check_even(cls, neighbours: int) -> int:
        if neighbours % 2:
            raise ValueError("must be even, because half are on each side and the particle itself is not counted")
        return neighbours
