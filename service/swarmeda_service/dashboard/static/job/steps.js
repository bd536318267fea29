// The curve of the best feasible value so far, as steps of {evaluations, value}.
//
// `evaluations` is a position in the table of results, so added results count, although they use no budget.

import { isConstraint, metricsOf, objectivesOf } from "./metrics.js";
import { canBeBest } from "./states.js";

/** A function that says whether a value is better than the best so far, which is null at first. */
export function improvementTest(spec) {
  const sign = objectivesOf(spec)[0].direction === "maximize" ? -1 : 1;
  return (value, best) => best === null || sign * value < sign * best;
}

/** A step for each row, where `rows` are all that the job has. */
export function stepsOfAll({ spec, best }, rows) {
  const improves = improvementTest(spec);
  let value = best?.feasible && best.evaluation === null ? best.value : null; // an initial point that has no row
  return rows.map((row, index) => {
    if (canBeBest(row) && improves(row.value, value)) value = row.value;
    return { evaluations: index + 1, value };
  });
}

/**
 * A step for each known improvement, where `rows` are only some of the job's, in order of id. They hold every
 * improvement among the first `scanned` trials. After those, the trace fills the gaps between them.
 */
export function stepsOfSome({ spec, best, evaluations }, rows, scanned, trace) {
  if (!best?.feasible) return [];
  const candidates = [
    ...rows.filter(canBeBest).map((row) => ({ evaluations: row.id + 1, value: row.value })),
    ...traceSteps(spec, rows, trace).filter((step) => step.evaluations > scanned),
    { evaluations: (best.evaluation ?? -1) + 1, value: best.value },
  ].sort((a, b) => a.evaluations - b.evaluations);
  const improves = improvementTest(spec);
  const steps = [];
  for (const step of candidates) if (improves(step.value, steps.at(-1)?.value ?? null)) steps.push(step);
  const end = Math.max(evaluations, candidates.at(-1).evaluations, (rows.at(-1)?.id ?? -1) + 1);
  return end > steps.at(-1).evaluations ? [...steps, { evaluations: end, value: steps.at(-1).value }] : steps;
}

/** Until a result is feasible, the trace's `best` is the one that violates least. And it counts no added results. */
function traceSteps(spec, rows, trace) {
  const firstFeasible = metricsOf(spec).some(isConstraint) ? (rows.find(canBeBest)?.generation ?? Infinity) : 0;
  const usable = trace.filter((row) => row.best !== null && row.generation >= firstFeasible);
  if (!rows.some((row) => row.added)) return usable.map((row) => ({ evaluations: row.evaluations, value: row.best }));
  return usable.flatMap(({ generation, best }) => {
    const later = rows.find((row) => row.generation > generation);
    return later ? [{ evaluations: later.id + 1, value: best }] : [];
  });
}

export function hypervolumeSteps({ best, hypervolume, evaluations }, trace) {
  if (!best?.feasible) return [];
  const steps = trace.map((row) => ({ evaluations: row.evaluations, value: row.hypervolume ?? null }));
  const last = steps.at(-1) ?? { evaluations: 0, value: null };
  // A slow generation has results long before it has a row.
  const isAhead = hypervolume != null && (evaluations > last.evaluations || hypervolume !== last.value);
  return isAhead ? [...steps, { evaluations: Math.max(evaluations, last.evaluations), value: hypervolume }] : steps;
}
