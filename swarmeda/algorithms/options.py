"""The parameters that several algorithms share."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from swarmeda.algorithms.bounds import BoundHandling
from swarmeda.validation import Integer, Model, Number, spelled

MAX_POPULATION = 100_000
MAX_ACCELERATION = 10  # swarms diverge long before this, and the bounds then hold them

_Topology = Literal["star", "ring"]
_Update = Literal["sync", "async"]

Population = Annotated[Integer, Field(ge=2, le=MAX_POPULATION, description="Points per generation")]
Cognitive = Annotated[Number, Field(ge=0, le=MAX_ACCELERATION, description="The pull towards a particle's own best")]
Social = Annotated[Number, Field(ge=0, le=MAX_ACCELERATION, description="The pull towards its neighbourhood's best")]
Update = Annotated[
    _Update,
    Field(description="With async, a particle moves as soon as its own result is in, so nobody waits for a straggler"),
    spelled(_Update),
]
Bounds = Annotated[
    BoundHandling,
    Field(description="What happens to a component that leaves the bounds: redraw puts it back at random on its way"),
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
