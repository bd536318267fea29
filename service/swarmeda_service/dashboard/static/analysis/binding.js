// Decides from a job's results which constraints bind.

import { costs, isAsGood, limitsOf, room } from "../job/metrics.js";
import { canBeBest, stateOf } from "../job/states.js";

const AT_THE_LIMIT = 0.01;

/**
 * For each constraint: its `verdict` ("unmet", "binds" or "room"), the `share` of the results that meet it, and how many
 * better results it alone has `blocked`.
 */
export function assess(constraints, objectives, allRows, best) {
  const rows = allRows.filter((row) => ["feasible", "infeasible", "failed"].includes(stateOf(row)));
  const feasible = [...rows, ...(best ? [best] : [])].filter(canBeBest).map((row) => costs(objectives, row));
  const isBetter = (row) => !feasible.some((other) => isAsGood(other, costs(objectives, row)));
  const brokenBy = rows
    .filter((row) => stateOf(row) === "infeasible" && isBetter(row))
    .map((row) => constraints.filter((metric) => room(metric, row) < 0));
  return constraints.map((metric) => {
    const rooms = rows.map((row) => room(metric, row)).filter((each) => each !== null);
    const met = rooms.filter((each) => each >= 0).length;
    const blocked = brokenBy.filter((broken) => broken.length === 1 && broken[0] === metric).length;
    const left = best ? room(metric, best) : null;
    const isUnmet = left === null ? !met : left < 0;
    const binds = blocked > 0 || (left !== null && isAtLimit(metric, best, rooms));
    return {
      metric,
      blocked,
      share: rooms.length ? met / rooms.length : null,
      verdict: isUnmet ? "unmet" : binds ? "binds" : "room",
    };
  });
}

/**
 * The room must be small both against the most that any result has, and against the limit itself. The whole range of the
 * values is no measure: a few results far beyond the limit would make any room look small.
 */
function isAtLimit(metric, point, rooms) {
  if (metric.equals != null) return true;
  const [value, [least, most]] = [metric.read(point), limitsOf(metric)];
  const nearer = value - least < most - value ? least : most;
  return room(metric, point) <= AT_THE_LIMIT * Math.min(Math.max(0, ...rooms), Math.abs(nearer) || Infinity);
}
