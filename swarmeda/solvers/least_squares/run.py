"""One descent. It takes trust-region steps, and improves the model where a step has failed or none is in sight.

Spare clients try other radii, and measure the Jacobian around the step before it is known to be good. A run that ends
at the incumbent first probes every float, for the report, and then takes what last steps those results allow.
"""

import math
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.core.state import Stateful
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.solvers.base import SharedState
from swarmeda.solvers.least_squares.geometry import Geometry, probes
from swarmeda.solvers.least_squares.model import ResidualModel, level_widths
from swarmeda.solvers.least_squares.step import Step, best_step, merit, needed_penalties
from swarmeda.tuning.fits import LeastSquaresTuning as Tuned

_MIN_RADIUS = 1e-13
_DISTINCT = 0.2  # of its length: a step must lie this far from the pending ones


class LeastSquaresRun(Stateful):
    """Its points are in the unit cube."""

    saved = (
        *("running", "centre", "outputs", "radius", "scales", "noise", "penalties", "jumps"),
        *("doubts_model", "gains", "probed_at", "unsent", "pending", "next_tag"),
    )

    def __init__(self, problem: Problem, shared: SharedState) -> None:
        self.problem, self.shared, self.cube = problem, shared, UnitCube(problem)
        self.dimensions = len(level_widths(problem))
        self.next_tag = 0
        self.start(np.zeros(problem.dimensions))

    def start(self, centre: Floats, outputs: Floats | None = None, radius: float = 0, jumps: bool = True) -> None:
        self.running, self.centre, self.outputs = True, centre, outputs
        self.radius, self.scales = radius or Tuned.FIRST_RADIUS, np.ones(self.dimensions)
        self.noise: float | None = 0.0  # None while it is to be estimated
        self.penalties = np.zeros(self.problem.constraints)
        self.jumps = jumps  # whether a step may change a level that is wider than the radius
        self.doubts_model = False
        self.probed_at: Floats | None = None
        self.gains: list[float] = []  # of the latest results
        self.unsent = [centre] if outputs is None else []
        self.pending: dict[str, dict[str, Any]] = {}  # by tag: each `point`, and what was expected of a step

    @property
    def value(self) -> float:
        """The sum of squares at the centre."""
        return np.inf if self.outputs is None else merit(self.outputs, 0 * self.penalties)

    @property
    def has_probed(self) -> bool:
        """So near to its centre that the probes still hold there."""
        return self.probed_at is not None and bool(np.abs(self.centre - self.probed_at).max() <= Tuned.MAX_PROBE)

    def ask(self, limit: int) -> dict[int, Floats]:
        """Points by their tags. Afterwards it has pending points, or else it is no longer running."""
        first = self.next_tag
        waits = self.unsent or self.outputs is None or (self.noise is None and self.pending)
        if self.running and not waits and (count := min(limit, self._clients - len(self.pending))) > 0:
            model = self._fit_model()
            if not self._go_on(model, count) and not (self.pending or self.has_probed) and self._gap == 0:
                self.unsent, self.probed_at, self.noise, self.gains = list(probes(model)), self.centre, None, []
                self.radius = float(model.length(model.steps_to(np.array([self.centre, *self.unsent]))).max())
        while self.unsent and self.next_tag - first < limit:
            self._send(self.unsent.pop(0))
        self.running = bool(self.pending)
        return {tag: self.pending[str(tag)]["point"] for tag in range(first, self.next_tag)}

    def tell(self, tags: Ints, points: Floats, scores: Scores, outputs: Floats) -> None:
        merits = np.array([merit(row, self.penalties) for row in outputs])
        merits[~(np.isfinite(merits) & np.isfinite(scores))] = np.inf
        is_step = np.array(["gain" in self.pending[str(tag)] for tag in tags])
        for row in np.lexsort((merits, ~is_step)):  # the best step first
            sent = self.pending.pop(str(tags[row]))
            before = np.inf if self.outputs is None else merit(self.outputs, self.penalties)
            if "gain" in sent:
                ratio = (merit(sent["outputs"], self.penalties) - merits[row]) / sent["gain"]
                # A step that another has overtaken says little about the region around the new centre.
                if merits[row] < before or ratio > Tuned.GOOD_RATIO or np.array_equal(sent["origin"], self.centre):
                    self._update_radius(sent, ratio)
            if merits[row] < before:
                self.centre, self.outputs = points[row], outputs[row]
            if before < np.inf:
                self.gains = [*self.gains, float(max(before - merits[row], 0))][-self._window :]

    def _update_radius(self, step: dict[str, Any], ratio: float) -> None:
        """`ratio` is the gain over the expected gain."""
        if step["is_jump"]:
            self.jumps = bool(ratio > 0)
        elif ratio > Tuned.GOOD_RATIO:
            self.radius = min(max(self.radius, Tuned.GROWTH * step["length"]), Tuned.MAX_RADIUS)
        elif ratio > Tuned.POOR_RATIO:
            self.radius = max(self.radius / 2, step["length"])
        else:
            shrunk = max(Tuned.SHRINKAGE * step["length"], Tuned.MOST_SHRINKAGE * self.radius)
            self.radius, self.doubts_model = min(self.radius, shrunk), True

    def _fit_model(self) -> ResidualModel:
        assert self.outputs is not None
        place = self.cube, self.centre, self.outputs, self.scales, self.radius
        if self.noise is None:
            self.noise = ResidualModel(*place, 0).most_likely_noise()
        model = ResidualModel(*place, self.noise)
        if len(model.changes) >= self.dimensions and np.isfinite(model.effects).all() and not self.has_probed:
            # A parameter with a large effect gets short steps. Scaling it in full would let idle ones run wild.
            self.scales = (np.median(model.effects) / model.effects).clip(*Tuned.SCALE_RANGE) ** Tuned.SCALING
        needed = needed_penalties(model, model.radii(self.radius, self.jumps))
        self.penalties = np.maximum(needed, self.penalties / 2)
        return model

    def _go_on(self, model: ResidualModel, count: int) -> bool:
        """Sends up to `count` points. False if the descent is over."""
        gap, value = self._gap, self.value
        least = max(Tuned.STALL * gap, (Tuned.FINAL_CRAWL if self.has_probed else Tuned.CRAWL) * value)
        if len(self.gains) >= self._window and sum(self.gains) <= least:
            return False
        if not self.has_probed and self._improve(model, count, self.radius, Tuned.UNEXPLORED):
            return True
        doubts, self.doubts_model = self.doubts_model and count == 1 and not self.pending, False
        if doubts and self._improve(model, 1, Tuned.GEOMETRY_RADIUS * self.radius, Tuned.POOR_MODEL):
            return True
        is_feasible = (model.outputs[model.constraints] <= 0).all()
        enough = (Tuned.FINAL_TOLERANCE if self.has_probed else Tuned.TOLERANCE) * value * is_feasible
        while self.radius > _MIN_RADIUS:
            step = self._step(model, self.radius)
            is_hopeless = step.length < Tuned.INSIDE * self.radius and step.gain < Tuned.HOPELESS * gap
            if step.gain > enough and not is_hopeless:
                self._send_steps(model, step, count)
                return bool(self.pending)
            if self.has_probed or (not gap and self.radius <= Tuned.LAST_RADIUS):
                break
            if self._improve(model, count, self.radius, Tuned.POOR_MODEL):
                return True
            if gap and self.radius <= Tuned.LAST_RADIUS_IF_BEHIND:
                break
            self.radius /= 10
        return False

    def _step(self, model: ResidualModel, radius: float) -> Step:
        return best_step(model, model.radii(radius, self.jumps), self.penalties)

    def _send_steps(self, model: ResidualModel, step: Step, count: int) -> None:
        goal, reach = len(self.pending) + count, min(step.length, self.radius)
        factors = [each for each in Tuned.PARALLEL_RADII if each <= 1 or step.length >= Tuned.INSIDE * self.radius]
        most = min(max(1, round(Tuned.STEP_SHARE * self._clients)), Tuned.MAX_STEPS)
        for factor in factors[:most]:
            if len(self.pending) == goal or len(self._pending_steps(model, "gain")) >= most:
                break
            each = step if factor == 1 else self._step(model, factor * reach)
            move = model.steps_to(each.point)
            is_new = (model.length(self._pending_steps(model, "gain") - move) > _DISTINCT * each.length).all()
            if each.gain > 0 and is_new:
                is_jump = bool(move[model.radii(self.radius, False) == 0].any())
                origin = {"origin": self.centre, "outputs": self.outputs}
                self._send(each.point, length=each.length, gain=each.gain, is_jump=is_jump, **origin)
        if len(self.pending) < goal:
            self._improve(model, goal - len(self.pending), Tuned.AHEAD_RADIUS * reach, 0, model.steps_to(step.point))

    def _improve(
        self, model: ResidualModel, count: int, radius: float, threshold: float, around: Floats | None = None
    ) -> bool:
        """Sends geometry steps if the model's error is above the threshold. True if it is worth waiting for them."""
        around = np.zeros(self.dimensions) if around is None else around
        geometry = Geometry(model, model.radii(radius, self.jumps), count, self._pending_steps(model), around)
        if geometry.worst_error <= threshold:
            return False
        for point in geometry.choose(count, threshold):
            self._send(point)
        return bool(self.pending)

    def _send(self, point: Floats, **expected: Any) -> None:
        self.pending[str(self.next_tag)] = {"point": point, **expected}
        self.next_tag += 1

    def _pending_steps(self, model: ResidualModel, having: str = "point") -> Floats:
        points = [sent["point"] for sent in self.pending.values() if having in sent]
        return model.steps_to(np.array(points).reshape(-1, len(self.centre)))

    @property
    def _gap(self) -> float:
        """By how much the centre is worse than the incumbent, or 0 if that is only in the last digits."""
        best = self.shared.incumbent_score
        gap = 0.0 if best.real else self.value - best.imag
        return gap if gap > Tuned.SAME_VALUE * self.value else 0.0

    @property
    def _clients(self) -> int:
        """How many points it may have pending. Those that are behind get fewer, so that more basins are tried."""
        most = self.dimensions + Tuned.SPARE_CLIENTS
        return min(self.problem.parallelism, math.ceil(most * Tuned.SHARE_IF_BEHIND) if self._gap else most)

    @property
    def _window(self) -> int:
        """Over how many results progress is judged."""
        return max(Tuned.WINDOW[0] * self.dimensions + Tuned.WINDOW[1], Tuned.WINDOW_ROUNDS * self._clients)
