"""Newton's method towards the nearest point that keeps the rules, as if the settings that may move were floats."""

from collections.abc import Callable

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.space.block import Block

_QUICK_STEPS = 12  # linear rules take one, and one more each time that bounds or other rules get in the way
_CAREFUL_STEPS = 20
_MARGIN = 4  # in roundings: how far inside an inequality to aim, so that it holds in any order of arithmetic
_RIDGE = 1e-12  # keeps rules that say the same thing from making the equations singular
_MAX_CAREFUL_WORK = 2e8  # multiplications in a careful step of a batch, about 0.1 s


def project(
    block: Block,
    params: Floats,
    movable: Bools,
    careful: bool = False,
    after_step: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """Points that do not get there come back as far as they got."""
    params = params.copy()
    movable = np.broadcast_to(movable, params.shape)
    rows = np.flatnonzero(movable.any(axis=1))
    held = np.zeros((len(params), len(block.comparisons)), bool)
    for count in range(_QUICK_STEPS + careful * _CAREFUL_STEPS):
        if not len(rows):
            break
        points = params[rows]
        reading = block.read(points)
        if not (unsafe := reading.unsafe & ~block.unequal).any():
            break
        spans = block.spans(points) * movable[rows]
        gradients = reading.gradients * spans[:, None]
        largest = np.abs(gradients).max(axis=2)  # divided out first, so that the squares cannot overflow
        usable = reading.applies & ~block.unequal & (largest > 0) & np.isfinite(largest)
        gradients = np.where(usable[:, :, None], gradients / largest[:, :, None], 0)
        gaps = np.where(usable, (reading.gaps + _MARGIN * reading.rounding * ~block.equal) / largest, 0)
        down, up = (np.where(spans > 0, (end - points) / spans, 0) for end in (block.low, block.high))
        going = (unsafe & usable).any(axis=1)
        binding = usable & (held[rows] | block.equal | (gaps > 0))
        steps, forces = _quick_steps(gradients, gaps, binding, down, up)
        held[rows] = forces > 0
        if count >= _QUICK_STEPS:
            size = len(block.axes)
            going &= going.cumsum() <= _MAX_CAREFUL_WORK / (size**2 * (2 * size + len(block.comparisons)))
            for row in np.flatnonzero(going):
                if (step := _careful_step(gradients[row], gaps[row], block.equal, down[row], up[row])) is not None:
                    steps[row] = step
        moved = np.clip(points + np.nan_to_num(steps * spans), block.low, block.high)
        moved = moved if after_step is None else after_step(moved)
        going &= (moved != points).any(axis=1)
        rows = rows[going]
        params[rows] = moved[going]
    return params


def _quick_steps(gradients: Floats, gaps: Floats, binding: Bools, down: Floats, up: Floats) -> tuple[Floats, Floats]:
    """The shortest steps that close the binding gaps, leaving be the settings that press against a bound."""
    gradients, gaps = gradients * binding[:, :, None], gaps * binding
    diagonal = np.arange(gaps.shape[1])
    for _ in range(3):
        products = gradients @ gradients.transpose(0, 2, 1)
        lengths = products[:, diagonal, diagonal]
        products[:, diagonal, diagonal] = np.where(lengths > 1e-200, lengths * (1 + _RIDGE), 1)
        forces = np.linalg.solve(products, gaps[:, :, None])
        forces += np.linalg.solve(products, _RIDGE * lengths[:, :, None] * forces)  # takes out the ridge's error
        steps = -(gradients * forces).sum(axis=1)
        blocked = ((steps < 0) & (down == 0)) | ((steps > 0) & (up == 0))
        if not blocked.any():
            break
        gradients = gradients * ~blocked[:, None]
    return steps, forces[:, :, 0]


def _careful_step(gradients: Floats, gaps: Floats, equal: Bools, down: Floats, up: Floats) -> Floats | None:
    """The shortest step that keeps all the linearized rules and bounds, if there is one.

    This is Lawson and Hanson's least-distance programming, which finds its way into any sharp corner.
    """
    from scipy.optimize import nnls  # slow to import, and seldom needed

    identity = np.eye(len(down))
    normals = np.concatenate((-gradients, gradients[equal], identity, -identity))
    needs = np.concatenate((gaps, -gaps[equal], down, -up))
    scale = needs.max()
    if not (scale > 0 and np.isfinite(needs / scale).all()):
        return None
    matrix, target = np.vstack((normals.T, needs / scale)), np.append(np.zeros(len(down)), 1)
    try:
        weights, distance = nnls(matrix, target)
    except (RuntimeError, np.linalg.LinAlgError):  # it did not converge
        return None
    residual = matrix @ weights - target
    return -scale * residual[:-1] / residual[-1] if distance > 1e-7 else None
