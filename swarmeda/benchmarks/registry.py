"""The benchmarks by name."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

from swarmeda.benchmarks import bbob
from swarmeda.benchmarks import functions as f
from swarmeda.core.arrays import Floats

MAX_DIMENSIONS = 100_000

Formula = Callable[[Floats], Floats]

_PEPSO = "Yao, Liu and Lin (1999), as used by Zhou, Zhang and Konstantinidis (2010)"
_PSEDA = "CEC 2005, as used by Santucci and Milani (2011)"
_BITS = "A standard test of algorithms over bits"
_BBOB = "COCO's BBOB suite, by Hansen, Finck, Ros and Auger (2009)"


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    name: str
    description: str
    source: str
    range: tuple[float, float]
    minimum: float | None = 0.0  # None where it depends on the instance
    min_dimensions: int = 1
    max_dimensions: int = MAX_DIMENSIONS


@dataclass(frozen=True, kw_only=True)
class Classic(Benchmark):
    formula: Formula
    optimum: float = 0.0  # every component of the best point
    noisy: bool = False  # a uniform number from 0 to 1 is added


@dataclass(frozen=True, kw_only=True)
class Bits(Benchmark):
    formula: Formula
    range: tuple[float, float] = (0.0, 1.0)


@dataclass(frozen=True, kw_only=True)
class Bbob(Benchmark):
    number: int
    range: tuple[float, float] = (-5.0, 5.0)
    minimum: float | None = None
    min_dimensions: int = bbob.MIN_DIMENSIONS
    max_dimensions: int = bbob.MAX_DIMENSIONS


def _classic(
    formula: Formula, edge: float, description: str, source: str = _PEPSO, optimum: float = 0.0, min_dimensions: int = 1
) -> Classic:
    return Classic(
        name=formula.__name__,
        description=description,
        source=source,
        range=(-float(edge), float(edge)),
        min_dimensions=min_dimensions,
        formula=formula,
        optimum=optimum,
    )


@functools.cache
def benchmarks() -> dict[str, Benchmark]:
    entries: list[Benchmark] = [
        _classic(f.sphere, 100, "A round bowl"),
        _classic(f.ellipsoid, 100, "A bowl a million times steeper along its last axis than its first", _PSEDA),
        _classic(f.rosenbrock, 30, "A narrow, curved valley", optimum=1.0, min_dimensions=2),
        _classic(f.griewank, 600, "A wide bowl with fine ripples"),
        _classic(f.ackley, 32, "A rippled plain with one deep funnel"),
        _classic(f.rastrigin, 5.12, "A bowl with a regular grid of deep local minima"),
        _classic(f.weierstrass, 0.5, "Rugged at every scale", _PSEDA),
        _classic(f.schaffer, 100, "Expanded Schaffer F6: rings around the optimum", _PSEDA, min_dimensions=2),
        _classic(f.schwefel_2_22, 10, "The sum plus the product of the absolute values"),
        _classic(f.schwefel_1_2, 100, "A bowl whose variables all interact"),
        _classic(f.schwefel_2_21, 100, "The largest absolute value"),
        _classic(
            f.schwefel_2_26, f.SCHWEFEL_EDGE, "Its best minima lie far apart, near the edge", optimum=f.SCHWEFEL_OPTIMUM
        ),
        _classic(f.step, 100, "A bowl made of flat terraces"),
        Classic(
            name="noisy_quartic",
            description="A flat-bottomed bowl, plus uniform noise from 0 to 1",
            source=_PEPSO,
            range=(-1.28, 1.28),
            formula=f.quartic,
            noisy=True,
        ),
        _classic(f.penalized_1, 50, "Many local minima, inside steep walls from ±10", optimum=-1.0),
        _classic(f.penalized_2, 50, "Many local minima, inside steep walls from ±5", optimum=1.0),
        Bits(name="onemax", description="The number of bits that are not 1", source=_BITS, formula=f.onemax),
        Bits(
            name="trap",
            description=f"Deceptive blocks of {f.TRAP_BITS} bits: each is best at all ones, but slopes to all zeros",
            source=_BITS,
            formula=f.trap,
        ),
    ]
    entries += [
        Bbob(name=f"bbob_f{number}", description=f"{title}. Needs the bbob extra", source=_BBOB, number=number)
        for number, title in enumerate(bbob.TITLES, start=1)
    ]
    return {entry.name: entry for entry in entries}
