"""The algorithms and the benchmarks that this server has."""

import asyncio
import functools
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from swarmeda.algorithms.plugins.loading import load_all
from swarmeda.algorithms.registry import algorithms
from swarmeda.benchmarks.registry import Bbob, Benchmark, Bits, Classic, Design, Synthetic, TradeOff, benchmarks
from swarmeda.spec.algorithm import DEFAULT_ALGORITHM
from swarmeda.spec.answers import Page
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda_service.api.bodies import json_response
from swarmeda_service.api.queries import PositionQuery, page

router = APIRouter(prefix="/v1", tags=["catalogues"])

_OPTIONS = {
    Classic: ("range", "shift", "rotate"),
    Bits: ("shift",),
    Bbob: ("range", "instance"),
    Synthetic: ("shift", "rotate"),
    Design: (),
}


class Entry(BaseModel):
    name: str
    description: str
    source: str
    parameters: dict[str, Any] = Field(description="As JSON Schema")


class AlgorithmEntry(Entry):
    default: bool = Field(description="Whether a job that names no algorithm gets this one")
    max_objectives: int


class BenchmarkEntry(Entry):
    range: tuple[float, float]
    minimum: float | None = Field(description="Null where it depends on the instance, or there are several objectives")
    objectives: int = Field(description="How many it has by default")


@router.get("/algorithms", response_model=Page[AlgorithmEntry])
async def list_algorithms(query: Annotated[PositionQuery, Query()]) -> Response:
    return _page(await asyncio.to_thread(_algorithm_entries), query)  # the first call imports the plug-ins


@router.get("/benchmarks", response_model=Page[BenchmarkEntry])
async def list_benchmarks(query: Annotated[PositionQuery, Query()]) -> Response:
    return _page(_benchmark_entries(), query)


def _page(entries: list[Entry], query: PositionQuery) -> Response:
    start = int(query.cursor or 0)
    end = start + query.limit
    return json_response(
        page([entry.model_dump() for entry in entries[start:end]], end if end < len(entries) else None)
    )


@functools.cache
def _algorithm_entries() -> list[Entry]:
    built_in = [
        AlgorithmEntry(
            name=name,
            description=algorithm.description,
            source=algorithm.source,
            parameters=algorithm.Parameters.model_json_schema(),
            default=name == DEFAULT_ALGORITHM,
            max_objectives=algorithm.max_objectives,
        )
        for name, algorithm in algorithms().items()
    ]
    plugins = [
        AlgorithmEntry(
            name=plugin.name,
            description=plugin.description,
            source=f"A plug-in from {plugin.package}",
            parameters=plugin.parameters.model_json_schema(),
            default=False,
            max_objectives=1,
        )
        for plugin in load_all()
    ]
    return [*built_in, *plugins]


@functools.cache
def _benchmark_entries() -> list[Entry]:
    schema = BenchmarkObjective.model_json_schema()
    return [
        BenchmarkEntry(
            name=name,
            description=benchmark.description,
            source=benchmark.source,
            parameters=_parameters_of(benchmark, schema["properties"]),
            range=benchmark.range,
            minimum=benchmark.minimum,
            objectives=benchmark.objectives if isinstance(benchmark, TradeOff) else 1,
        )
        for name, benchmark in benchmarks().items()
    ]


def _parameters_of(benchmark: Benchmark, fields: dict[str, Any]) -> dict[str, Any]:
    properties = {name: fields[name] for name in ("dimensions", *_OPTIONS[type(benchmark)])}
    if isinstance(benchmark, Synthetic) and benchmark.scalable:
        properties["objectives"] = fields["objectives"]
    properties["dimensions"] = fields["dimensions"] | {
        "default": min(fields["dimensions"]["default"], benchmark.max_dimensions),
        "minimum": benchmark.min_dimensions,
        "maximum": benchmark.max_dimensions,
    }
    return {"type": "object", "properties": properties}
