"""The benchmarks by name."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from swarmeda.benchmarks import bbob, trade_offs
from swarmeda.benchmarks import functions as f
from swarmeda.core.arrays import Floats

MAX_DIMENSIONS = 100_000

Formula = Callable[[Floats], Floats]

_PEPSO = "Yao, Liu and Lin (1999), as used by Zhou, Zhang and Konstantinidis (2010)"
_PSEDA = "CEC 2005, as used by Santucci and Milani (2011)"
_BITS = "A standard test of algorithms over bits"
_BBOB = "COCO's BBOB suite, by Hansen, Finck, Ros and Auger (2009)"
_ZDT = "Zitzler, Deb and Thiele (2000)"
_DTLZ = "Deb, Thiele, Laumanns and Zitzler (2005)"
_DEB = "Deb, Pratap and Moitra (2000)"


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    name: str
    description: str
    source: str
    range: tuple[float, float]
    minimum: float | None = 0.0  # None where it depends on the instance, or there are several objectives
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


@dataclass(frozen=True, kw_only=True)
class TradeOff(Benchmark):
    """Has several objectives. Runs are compared by their hypervolume up to a fixed reference point."""

    minimum: float | None = None
    objectives: int = 2


@dataclass(frozen=True, kw_only=True)
class Synthetic(TradeOff):
    """The variables along the front run from 0 to 1. `range` and `optimum` are those of the others."""

    formula: Callable[[Floats, Floats], Floats]
    range: tuple[float, float] = (0.0, 1.0)
    optimum: float = 0.0
    scalable: bool = False  # takes any number of objectives
    nadir: Callable[[int], list[float]] = lambda objectives: [1.0] * objectives  # the front's worst values
    min_dimensions: int = 2


@dataclass(frozen=True, kw_only=True)
class Design(TradeOff):
    formula: Formula
    bounds: tuple[tuple[float, float], ...]
    reference: dict[str, float]  # by objective: round numbers a little beyond the front's worst values
    constraints: tuple[str, ...]


def _zdt(formula: Callable[[Floats, Floats], Floats], description: str, **fields: Any) -> Synthetic:
    return Synthetic(name=formula.__name__, description=description, source=_ZDT, formula=formula, **fields)


def _dtlz(formula: Callable[[Floats, Floats], Floats], description: str, **fields: Any) -> Synthetic:
    return replace(_zdt(formula, description, **{"optimum": 0.5} | fields), source=_DTLZ, objectives=3, scalable=True)


def _design(formula: Formula, description: str, source: str, *bounds: tuple[float, float], **fields: Any) -> Design:
    return Design(
        name=formula.__name__,
        description=description,
        source=source,
        range=(min(low for low, _ in bounds), max(high for _, high in bounds)),
        min_dimensions=len(bounds),
        max_dimensions=len(bounds),
        formula=formula,
        bounds=bounds,
        **fields,
    )


def _trade_offs() -> list[Benchmark]:
    return [
        _zdt(trade_offs.zdt1, "Two objectives with a convex front"),
        _zdt(trade_offs.zdt2, "Two objectives with a concave front"),
        _zdt(trade_offs.zdt3, "Two objectives with a front in five pieces"),
        _zdt(trade_offs.zdt4, "Two objectives with many false fronts", range=(-5.0, 5.0)),
        _zdt(trade_offs.zdt6, "Two objectives whose points crowd at one end of the front"),
        _dtlz(trade_offs.dtlz1, "Several objectives with a flat front, and many false ones", nadir=lambda m: [0.5] * m),
        _dtlz(trade_offs.dtlz2, "Several objectives with a spherical front"),
        _dtlz(trade_offs.dtlz3, "Several objectives with a spherical front, and many false ones"),
        _dtlz(trade_offs.dtlz4, "Several objectives whose points crowd at one corner of the front"),
        _dtlz(
            trade_offs.dtlz7,
            "Several objectives with a front in many pieces",
            optimum=0.0,
            nadir=lambda m: [1.0] * (m - 1) + [2.0 * m],
        ),
        _design(
            trade_offs.welded_beam,
            "A welded beam's cost against its deflection",
            _DEB,
            *[(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)],
            reference={"cost": 40, "deflection": 0.018},
            constraints=("shear", "bending", "weld", "buckling"),
        ),
        _design(
            trade_offs.two_bar_truss,
            "A truss's volume against its stress",
            _DEB,
            *[(0, 0.01), (0, 0.01), (1, 3)],
            reference={"volume": 0.06, "stress": 110_000},
            constraints=("overload",),
        ),
        _design(
            trade_offs.disc_brake,
            "A disc brake's mass against its stopping time",
            "Osyczka and Kundu (1995)",
            *[(55, 80), (75, 110), (1000, 3000), (2, 20)],
            reference={"mass": 3, "time": 18},
            constraints=("ring", "length", "pressure", "temperature", "torque"),
        ),
    ]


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
    return {entry.name: entry for entry in entries + _trade_offs()}
