// A bounded sample of a job's trace and of its evaluations, so that a long job opens as quickly as a short one.

import { load } from "../core/live.js";
import { widthOf } from "./axes.js";
import { costs, dominates, objectivesOf } from "./metrics.js";
import { canBeBest, hasFailed } from "./states.js";

const [TRACE_ROWS, EARLY_ROWS] = [400, 100];
const [MIN_POINTS, MAX_POINTS] = [20, 400];
const MAX_NUMBERS = 60_000; // so wide jobs get fewer points

export const keepsPoints = (spec) => spec.trace === "evaluations";

export const affordablePoints = (spec) =>
  Math.max(MIN_POINTS, Math.min(MAX_POINTS, Math.floor(MAX_NUMBERS / widthOf(spec))));

export const bestOf = ({ best }) => best && { ...best, id: best.evaluation };

/** An evenly spread sample alone would skip the early generations, in which most happens. */
export async function readTrace({ id, generation }, signal) {
  const read = async (query) => (await load(`v1/jobs/${id}/trace`, query, signal)).items;
  const [later, early] = await Promise.all([
    read({ points: TRACE_ROWS }),
    generation > TRACE_ROWS ? read({ limit: EARLY_ROWS }) : [],
  ]);
  return [...early, ...later.filter((row) => row.generation > (early.at(-1)?.generation ?? -1))];
}

/**
 * `rows` are in the order of their ids, and `whole` says whether they are all that the job has. `points` are those that
 * have a value and are not excluded, with the best last, so that it is drawn on top. Their `rank` runs from 0 for the best
 * to 1, or is null where they cannot be the best. Ranks, unlike values, give useful colours at any scale.
 */
export async function readSample(job, signal) {
  const wanted = affordablePoints(job.spec);
  const query = { points: wanted };
  const rows = keepsPoints(job.spec) ? (await load(`v1/jobs/${job.id}/evaluations`, query, signal)).items : [];
  const best = bestOf(job);
  const others = rows.filter((row) => !row.excluded && !hasFailed(row) && row.value !== null && row.id !== best?.id);
  const points = [
    ...others.filter((point) => !canBeBest(point)).map((point) => ({ ...point, rank: null })),
    ...ranked(others.filter(canBeBest), objectivesOf(job.spec)),
    ...(best ? [{ ...rows.find((row) => row.id === best.id), ...best, rank: 0, isBest: true }] : []),
  ];
  // The server thins by id, and trials that still wait leave gaps, so the number of rows does not tell.
  const whole = keepsPoints(job.spec) && (!rows.length || rows.at(-1).id - rows[0].id < wanted);
  return { rows, points, whole, size: rows.length };
}

/** The worst first. Points are placed by how many of the others beat them, which also serves several objectives. */
function ranked(points, objectives) {
  const all = points.map((point) => costs(objectives, point));
  const beaten = all.map((mine) => all.reduce((sum, other) => sum + dominates(other, mine), 0));
  const places = beaten.toSorted((a, b) => a - b);
  return points
    .map((point, index) => ({ ...point, rank: (places.indexOf(beaten[index]) + 1) / points.length }))
    .sort((a, b) => b.rank - a.rank);
}
