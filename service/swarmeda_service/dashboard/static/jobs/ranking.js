// Decides which of several jobs did best: feasibility first, and under noise the value to expect, not the luckiest.

import { same } from "../core/json.js";
import { matchedOf, objectivesOf } from "../job/metrics.js";

const CLEAR_LEAD = 2; // standard errors of the difference

/** What a job has reached. `uncertainty` is a standard error, or null if the results are too few to give one. */
export function outcomeOf({ best, recommended, spec }) {
  if (!best) return { value: null, feasible: false, uncertainty: 0, isEstimate: false };
  const isEstimate = best.feasible && Boolean(recommended) && (spec.noisy || recommended.uncertainty > 0);
  if (!isEstimate) return { value: best.value, feasible: best.feasible, uncertainty: 0, isEstimate };
  return {
    value: recommended.value,
    feasible: recommended.feasible ?? true,
    uncertainty: recommended.uncertainty,
    isEstimate,
  };
}

/** The same text for jobs whose results can be compared. */
export const measureOf = ({ spec }) =>
  objectivesOf(spec)
    .map(({ direction, label }) => `${direction} ${label}`)
    .sort()
    .join(" and ");

/** Sums of squares can be compared only if they come from the same observations, with the same weights. */
export function haveSameData(jobs) {
  const dataOf = ({ spec }) =>
    matchedOf(spec)
      .map(({ match, sigma, robust }) => JSON.stringify([match, sigma, robust]))
      .sort();
  return jobs.every((job) => same(dataOf(job), dataOf(jobs[0])));
}

/**
 * Sorts outcomes from best to worst. `winner` is the first, if it is feasible and clearly ahead of every other.
 * `sign` is 1 if lower is better, and otherwise -1.
 */
export function rank(outcomes, sign) {
  const feasible = outcomes.filter((each) => each.feasible).sort((a, b) => sign * (a.value - b.value));
  const [first, ...others] = feasible;
  const isBehind = (other) =>
    first.uncertainty !== null &&
    other.uncertainty !== null &&
    sign * (other.value - first.value) > CLEAR_LEAD * Math.hypot(first.uncertainty, other.uncertainty);
  const winner = first && outcomes.length > 1 && others.every(isBehind) ? first : null;
  return { winner, order: [...feasible, ...outcomes.filter((each) => !each.feasible)] };
}

/** In each objective, the worst of the jobs' reference values, so that every job's front adds to its hypervolume. */
export function commonReference(objectives, references) {
  const worst = ({ name, direction }) =>
    (direction === "maximize" ? Math.min : Math.max)(...references.map((reference) => reference[name]));
  return Object.fromEntries(objectives.map((objective) => [objective.name, worst(objective)]));
}
