"""A benchmark's shift, rotation and noise, each drawn from a stream of the job's seed that nothing else uses."""

from collections.abc import Callable

import numpy as np

from swarmeda.benchmarks.registry import Bits, Classic, Formula, Synthetic
from swarmeda.core.arrays import Floats, Ints

Function = Callable[[Floats, Ints], Floats]  # (parameters, trial ids) -> values, or a column for each metric

_SHIFT_STREAM, _ROTATION_STREAM, _NOISE_STREAM = 100, 101, 102
_SHIFT_MARGIN = 0.1  # of the range, at each end: an optimum on a bound would reward clipping


def _stream(seed: int, stream: int) -> np.random.PCG64:
    return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(stream,)))


def _rng(seed: int, stream: int) -> np.random.Generator:
    return np.random.Generator(_stream(seed, stream))


def shifted_optimum(seed: int, dimensions: int, low: float, high: float) -> Floats:
    return low + (high - low) * _rng(seed, _SHIFT_STREAM).uniform(_SHIFT_MARGIN, 1 - _SHIFT_MARGIN, dimensions)


def rotation(seed: int, dimensions: int) -> Floats:
    """An orthogonal matrix, uniform over all of them. Without the signs, QR would favour some."""
    q, r = np.linalg.qr(_rng(seed, _ROTATION_STREAM).standard_normal((dimensions, dimensions)))
    return q * np.copysign(1, r.diagonal())


def noise(seed: int, ids: Ints) -> Floats:
    """Trial n gets the nth number of the stream, so a resumed job needs no state to go on."""
    runs = np.split(ids, np.flatnonzero(np.diff(ids) != 1) + 1)
    streams = ((_stream(seed, _NOISE_STREAM).advance(int(run[0])), len(run)) for run in runs)
    return np.concatenate([np.random.Generator(stream).random(count) for stream, count in streams])


def moved(benchmark: Classic, centre: Floats | None, turn: Floats | None) -> Formula:
    """The formula with its optimum at `centre`, and rotated around that."""
    if centre is None and turn is None:
        return benchmark.formula

    def formula(x: Floats) -> Floats:
        offsets = x - (benchmark.optimum if centre is None else centre)
        if turn is not None:
            offsets = (offsets[:, None] @ turn)[:, 0]  # a product per point, which rounds alike in any batch
        return benchmark.formula(offsets + benchmark.optimum if benchmark.optimum else offsets)

    return formula


def moved_front(benchmark: Synthetic, along: int, centre: Floats | None, turn: Floats | None) -> Formula:
    """The same for the variables that say how far behind the front a point is. The first `along` stay as they are."""

    def formula(x: Floats) -> Floats:
        offsets = x[:, along:] - (benchmark.optimum if centre is None else centre)
        if turn is not None:
            offsets = (offsets[:, None] @ turn)[:, 0]
        # Some formulas hold on one side of their optimum only, and the others are the same on both.
        return benchmark.formula(x[:, :along], benchmark.optimum + np.abs(offsets))

    return formula


def flipped(benchmark: Bits, seed: int, dimensions: int) -> Formula:
    """The formula with a random half of its bits inverted, which is what shifting means for bits."""
    mask = _rng(seed, _SHIFT_STREAM).integers(0, 2, dimensions)
    return lambda bits: benchmark.formula(np.abs(bits - mask))


def as_function(formula: Formula, noise_seed: int | None) -> Function:
    def function(params: Floats, ids: Ints) -> Floats:
        with np.errstate(all="ignore"):  # an overflow is a failed evaluation like any other
            values = formula(params)
        return values if noise_seed is None or not len(ids) else values + noise(noise_seed, ids)

    return function
