"""A Boltzmann distribution over orders, subsets and assignments, whose energy is fitted to the results.

As in DEUM (distribution estimation using Markov networks), the energy is a linear model of the objective, and a sample
comes from a Markov chain that cools. The model has the features of those `similarities` that predict the latest
results. It is fitted to the difference of each result from its parent, which is sparse, and in which most of what the
model lacks cancels. Reweighting favours few large terms, as the lasso does.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from swarmeda.core.arrays import Floats, Ints
from swarmeda.models.similarities import Measure, Similarity
from swarmeda.operators.moves import Rounded
from swarmeda.operators.neighbourhood import Neighbourhood
from swarmeda.tuning.combinatorial import MarkovNetworkTuning as Tuned

_MAX_FEATURES = 50_000  # of one similarity. A job has too few results to fit more
_MAX_NONZEROS = 450_000  # of one similarity's differences; older results are left out
_MAX_LISTED = 500_000  # features that are listed at once
_MIN_RESULTS = 20
_MAX_STEPS = 400  # of a sample


class MarkovNetwork:
    def __init__(self, similarities: list[Similarity], points: Rounded, values: Floats, parents: Ints) -> None:
        """The results are oldest first. `parents` are rows, and negative for a result that has none."""
        self._terms: list[Measure] = []
        rows = np.flatnonzero(parents >= 0)
        similarities = [each for each in similarities if each.size <= _MAX_FEATURES]
        if len(rows) < _MIN_RESULTS or not similarities:
            return
        changes = values[rows] - values[parents[rows]]
        designs = [_differences(each, points, rows, parents) for each in similarities]
        skills = np.array([_skill(design, changes[-design.shape[0] :]) for design in designs])
        used = np.flatnonzero((skills > 0) & (skills >= Tuned.MIN_SKILL * skills.max()))
        if not len(used):
            return
        count, sizes = min(designs[each].shape[0] for each in used), [similarities[each].size for each in used]
        design = sparse.hstack([designs[each][-count:] for each in used], format="csr")
        norms = np.sqrt([np.square(designs[each].data).sum() / designs[each].shape[0] for each in used])
        weights = _sparse_regression(design, changes[-count:], np.repeat(skills[used] / norms, sizes))
        for each, own in zip(used, np.split(weights, np.cumsum(sizes)[:-1]), strict=True):
            self._terms.append(similarities[each].linear(own))

    def energy(self, points: Rounded) -> Floats:
        return sum((term(points) for term in self._terms), np.zeros(len(points)))

    def sample(self, rng: np.random.Generator, neighbourhood: Neighbourhood, start: Rounded, reach: float) -> Rounded:
        """The chain starts hotter for a larger `reach`, and so ends further away."""
        rises = self.energy(neighbourhood.around(rng, start, Tuned.MOVES)) - self.energy(start[None])
        if not rises.any():
            return start
        steps = min(Tuned.STEPS_PER_ITEM * neighbourhood.items, _MAX_STEPS)
        heats = np.geomspace(Tuned.FIRST_HEAT * reach**0.5, Tuned.LAST_HEAT, steps)
        return neighbourhood.walk(rng, start, self.energy, np.median(np.abs(rises[rises != 0])) * heats, Tuned.MOVES)


def _differences(similarity: Similarity, points: Rounded, rows: Ints, parents: Ints) -> Any:
    """Of the features of the latest rows from those of their parents, as a sparse array."""
    parts, size = [], max(_MAX_LISTED // similarity.size, 200)
    for end in range(len(rows), 0, -size):
        own = rows[max(end - size, 0) : end]
        origins, origin_of = np.unique(parents[own], return_inverse=True)
        parts.append(_sparse(similarity.features(points[own]), similarity.features(points[origins])[origin_of]))
        if sum(part.nnz for part in parts) > _MAX_NONZEROS:
            break
    return sparse.vstack(parts[::-1], format="csr", dtype=float)


def _sparse(features: Any, origins: Any) -> Any:
    """Their difference. scipy's own conversion of a dense array takes several times as long."""
    if sparse.issparse(features):
        return features - origins
    rows, columns = np.divmod(np.flatnonzero(np.not_equal(features, origins, order="C")), features.shape[1])
    return sparse.csr_array((features[rows, columns] - origins[rows, columns], (rows, columns)), shape=features.shape)


def _skill(design: Any, changes: Floats) -> float:
    """The squared correlation with the latest changes, of the predictions from a fit to the others."""
    known = int((1 - Tuned.HELD_OUT) * len(changes))
    weights = _ridge(design[:known], changes[:known], np.ones(design.shape[1]), Tuned.TRIAL_ITERATIONS)
    predicted, actual = design[known:] @ weights, changes[known:]
    if not (np.ptp(predicted) and np.ptp(actual)):
        return 0.0
    return float(np.fmax(np.corrcoef(predicted, actual)[0, 1], 0) ** 2)


def _ridge(design: Any, changes: Floats, scales: Floats, iterations: int) -> Floats:
    """`scales` are the weights' prior standard deviations. A long step counts as much as a short one."""
    scaled = design.copy()
    scaled.data *= scales[scaled.indices]
    norms = np.sqrt(scaled.power(2).sum(axis=1))
    factors = np.divide(1, norms, out=np.zeros(len(norms)), where=norms > 0)
    scaled.data *= factors.repeat(np.diff(scaled.indptr))
    return np.asarray(scales * lsqr(scaled, factors * changes, damp=Tuned.RIDGE, iter_lim=iterations)[0])


def _sparse_regression(design: Any, changes: Floats, priors: Floats) -> Floats:
    """Iteratively reweighted ridge regression."""
    weights = _ridge(design, changes, priors, Tuned.ITERATIONS)
    for _ in range(Tuned.REWEIGHTINGS if weights.any() else 0):
        sizes = np.abs(weights / priors)
        scales = priors * np.sqrt(sizes / sizes[sizes > 0].mean() + Tuned.MIN_VARIANCE)
        weights = _ridge(design, changes, scales, Tuned.ITERATIONS)
    return weights
