// A bounded sample of a job's evaluations, ranked for drawing.

import { load } from "../core/live.js";

const [FEWEST_POINTS, MOST_POINTS] = [20, 400];
const MOST_NUMBERS = 60_000; // so wide jobs get fewer points

export const withFeasibility = (row) => ({
  ...row,
  feasible: row.constraints.every((limit) => limit !== null && limit <= 0),
});

/**
 * `points` are the successful ones, with the best last, so that it is drawn on top. Their `rank` runs from 0 for the best
 * to 1, or is null where they are infeasible. Ranks, unlike values, give useful colours at any scale.
 */
export async function readSample({ best, spec }, path, dimensions, signal) {
  const wanted = Math.max(FEWEST_POINTS, Math.min(MOST_POINTS, Math.floor(MOST_NUMBERS / dimensions)));
  const { items } = await load(`${path}/evaluations`, { points: wanted }, signal);
  const sign = spec.direction === "maximize" ? -1 : 1;
  const others = items.filter((row) => row.value !== null && row.id !== best?.evaluation).map(withFeasibility);
  const feasible = others.filter((point) => point.feasible).sort((a, b) => sign * (b.value - a.value));
  const points = [
    ...others.filter((point) => !point.feasible).map((point) => ({ ...point, rank: null })),
    ...feasible.map((point, index) => ({ ...point, rank: 1 - index / feasible.length })),
    ...(best ? [{ ...best, id: best.evaluation, rank: 0, isBest: true }] : []),
  ];
  return { points, size: items.length, failures: items.filter((row) => row.value === null) };
}
