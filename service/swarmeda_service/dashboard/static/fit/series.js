// A matched metric's observations, best curve and residuals as points to draw.

const MAX_POINTS = 2400;
const EVEN_PER_STRETCH = 4; // beside its two extremes, which alone would make noise look like two curves

/**
 * A point {at, observed, sigma, fitted, residual} for each entry, from left to right. Without a place in `at` for every
 * observation, the entries' indexes are the axis.
 */
export function pointsOf({ match, sigma, at }, series, residuals) {
  const hasAxis = Boolean(at) && match.every((observed, index) => observed === null || at[index] !== null);
  const points = match.map((observed, index) => ({
    at: hasAxis ? at[index] : index,
    observed,
    sigma: Array.isArray(sigma) ? sigma[index] : sigma,
    fitted: series?.[index] ?? null,
    residual: residuals?.[index] ?? null,
  }));
  return { hasAxis, points: points.filter((point) => point.at !== null).sort((a, b) => a.at - b.at) };
}

/** The points that have this field. Of many, a few of each stretch, with its lowest and highest so that no peak is lost. */
export function thinned(all, field, most = MAX_POINTS) {
  const points = all.filter((point) => point[field] !== null);
  if (points.length <= most) return points;
  const size = Math.ceil(((EVEN_PER_STRETCH + 2) * points.length) / most);
  const kept = [];
  for (let start = 0; start < points.length; start += size) {
    const stretch = points.slice(start, start + size);
    const values = stretch.map((point) => point[field]);
    const extremes = [values.indexOf(Math.min(...values)), values.lastIndexOf(Math.max(...values))];
    const step = Math.ceil(size / EVEN_PER_STRETCH);
    kept.push(...stretch.filter((_, index) => index % step === 0 || extremes.includes(index)));
  }
  return kept;
}
