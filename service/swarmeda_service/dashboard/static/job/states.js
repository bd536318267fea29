// What became of an evaluation. The table and every chart take an evaluation's state and its name from here.

export const STATES = {
  feasible: "Feasible",
  infeasible: "Infeasible",
  failed: "Failed",
  stopped: "Stopped early",
  outside: "Outside the space",
  excluded: "Excluded",
};

export const wasStopped = (row) => row.stopped_at_step != null;

export const hasFailed = (row) => !wasStopped(row) && (row.error != null || row.value === null);

/** A key of `STATES`. */
export function stateOf(row) {
  if (row.excluded) return "excluded";
  if (wasStopped(row)) return "stopped";
  if (hasFailed(row)) return "failed";
  if (row.outside) return "outside";
  return row.feasible ? "feasible" : "infeasible";
}

/** Whether it can be the best point, or be on the front. */
export const canBeBest = (row) => stateOf(row) === "feasible";
