"""The trust-region step: it minimizes the model's sum of squares, within the bounds, the rules and the constraints.

The model is curved, so a few Gauss-Newton iterations on it let the step follow a curved valley. Steps are compared by
an exact penalty function, so one along a curved limit need not be feasible to be accepted.
"""

from typing import NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.numerics.marquardt import Region, marquardt_step
from swarmeda.solvers.least_squares.model import ROUNDOFF, ResidualModel
from swarmeda.tuning.fits import LeastSquaresTuning as Tuned

_RULE_STEP = 1e-7  # for the differences of the rules
_SETTLED = 0.02  # of the step's length: an iteration that moves it less is the last


class Step(NamedTuple):
    point: Floats  # in the unit cube
    length: float
    gain: float  # the fall in merit that the model expects


def merit(outputs: Floats, penalties: Floats) -> float:
    """The sum of squares, plus a penalty for each unit by which a constraint is violated."""
    split = len(outputs) - len(penalties) - 1
    return float(outputs[:split] @ outputs[:split] + outputs[split] + penalties @ outputs[split + 1 :].clip(0))


def needed_penalties(model: ResidualModel, radii: Floats) -> Floats:
    """Each is above its constraint's Lagrange multiplier, anywhere on the way to its limit."""
    jacobian, tiny = model.jacobian * radii, np.finfo(float).tiny
    slopes = np.linalg.norm(jacobian[model.constraints], axis=1) + tiny
    distance = min(1.0, float((model.outputs[model.constraints].clip(0) / slopes).max(initial=0)))
    pull = np.linalg.norm(model.outputs[model.residuals] @ jacobian[model.residuals])
    pull += np.square(jacobian[model.residuals]).sum() * distance
    return np.where(slopes > tiny, np.nan_to_num(Tuned.PENALTY * 2 * pull / slopes).clip(max=1e150), 0)


def best_step(model: ResidualModel, radii: Floats, penalties: Floats) -> Step:
    """Coordinates with levels move as if they were floats, and are rounded. The floats then make up for that."""

    def finish(step: Floats) -> Step:
        step = model.steps_to(point := model.points(step[None])[0])
        gain = merit(model.outputs, penalties) - merit(model.predict(step)[0], penalties)
        return Step(point, float(model.length(step)), gain if np.isfinite(gain) else 0.0)

    zero, is_float = np.zeros(len(radii)), model.level_widths == 0
    found = finish(_minimize(model, radii, penalties, zero))
    if not radii[~is_float].any() or not is_float.any():
        return found
    starts = [zero] + ([rounded] if (rounded := model.steps_to(found.point) * ~is_float).any() else [])
    return max((finish(_minimize(model, radii * is_float, penalties, each)) for each in starts), key=lambda s: s.gain)


def _minimize(model: ResidualModel, radii: Floats, penalties: Floats, start: Floats) -> Floats:
    """Within an ellipsoid around `start`. Coordinates whose radius is 0 stay there."""
    free, margins, step, reached = radii > 0, _margins(model), start, np.inf
    sizes, centre = radii[free], model.centre[model.numeric][free]
    # On a bound, a parameter often takes away the effect of others. So a step only goes part of the way to a far one.
    below, above = (np.where(room > Tuned.NEAR_BOUND, Tuned.TO_BOUND * room, room) for room in (centre, 1 - centre))
    outputs, jacobian = model.predict(start)
    for _ in range(Tuned.INNER_STEPS if free.any() else 0):
        rules, rule_rows = _linear_rules(model, step)
        at_start, slopes = outputs - jacobian @ (step - start), jacobian[:, free] * sizes
        rows = np.vstack((slopes[model.constraints], rule_rows[:, free] * sizes))
        limits = -np.concatenate((at_start[model.constraints] + margins, rules - rule_rows @ (step - start)))
        own, remainder = slopes[model.residuals], slopes[model.residuals.stop]
        region, target = Region(-below / sizes, above / sizes, rows, limits), start.copy()
        target[free] += sizes * marquardt_step(own.T @ own, at_start[model.residuals] @ own + remainder / 2, 1, region)
        for share in (1, 0.5, 0.2):
            outputs, jacobian = model.predict(moved := step + share * (target - step))
            if (value := merit(outputs, penalties)) < reached:
                break
        else:
            break
        has_settled = model.length(moved - step) <= _SETTLED * model.length(moved - start)
        step, reached = moved, value
        if has_settled:
            break
    return step


def _margins(model: ResidualModel) -> Floats:
    """Steps aim a little inside each limit, or they would approach it from outside for ever."""
    values = model.outputs[model.constraints]
    margins = ROUNDOFF * np.linalg.norm(model.jacobian[model.constraints], axis=1) + Tuned.OVERSHOOT * values.clip(0)
    for band in map(list, model.cube.problem.bands):
        margins[band] = margins[band].clip(max=-values[band].sum() / 2)  # at most to its middle
    return margins


def _linear_rules(model: ResidualModel, step: Floats) -> tuple[Floats, Floats]:
    """The rules' columns after this step, and their gradients. They cost no evaluation."""
    if (rules := model.cube.problem.rules) is None:
        return np.empty(0), np.empty((0, len(step)))
    here = model.centre[model.numeric] + step
    sizes = np.maximum(model.level_widths, _RULE_STEP) * np.where(here < 0.5, 1, -1)
    units = np.tile(model.centre, (len(step) + 1, 1))
    units[:, model.numeric] = np.vstack((here, here + np.diag(sizes)))
    values = rules(model.cube.from_unit(units))
    rows = np.nan_to_num((values[1:] - values[0]).T / sizes)
    return np.nan_to_num(values[0]) - ROUNDOFF * np.linalg.norm(rows, axis=1), rows  # room for an equality
