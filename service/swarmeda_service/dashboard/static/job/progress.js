// Reads what the convergence chart needs, also where an even sample of a long job would miss it.

import { load } from "../core/live.js";
import { hasFront, isConstraint, metricsOf } from "./metrics.js";
import { affordablePoints, keepsPoints, readSample, readTrace } from "./sample.js";
import { canBeBest, stateOf } from "./states.js";
import { hypervolumeSteps, improvementTest, stepsOfAll, stepsOfSome } from "./steps.js";

const SCANNED_SAMPLES = 30; // a scan reads this many times the rows of a sample
const RARE_STATES = ["failed", "stopped"];
const MAX_OF_A_STATE = 100; // where there are more, the sample has some too

const scansOfPage = new WeakMap(); // by the page's signal, and then by job id

/** `steps` are the curve. `rows` are the sample's, with the improvements and the rare results that a scan has found. */
export async function readProgress(job, signal) {
  const [trace, sample] = await Promise.all([readTrace(job, signal), readSample(job, signal)]);
  const scan = needsScan(job, sample) ? await scanStart(job, signal) : { rows: [], end: 0 };
  const byId = new Map([...scan.rows, ...sample.rows].map((row) => [row.id, row]));
  const rows = [...byId.values()].sort((a, b) => a.id - b.id);
  const steps = hasFront(job.spec)
    ? hypervolumeSteps(job, trace)
    : sample.whole
      ? stepsOfAll(job, rows)
      : stepsOfSome(job, rows, scan.end, trace);
  return { trace, sample, rows, steps };
}

/** The trace says nothing of feasibility, added results, failures or early stops. */
function needsScan({ spec, failed_evaluations: failed, added_evaluations: added }, sample) {
  if (!keepsPoints(spec) || sample.whole) return false;
  return (
    added > 0 ||
    failed > 0 ||
    sample.rows.some((row) => row.added) ||
    Boolean(spec.early_stop) ||
    metricsOf(spec).some(isConstraint)
  );
}

/** Goes through the job's first rows, and keeps those of interest. The next call goes on from the first gap in the ids. */
async function scanStart({ id, spec, revision }, signal) {
  if (!scansOfPage.has(signal)) scansOfPage.set(signal, new Map());
  const scans = scansOfPage.get(signal);
  const earlier = scans.get(id)?.revision === revision ? scans.get(id) : { rows: [], firstGap: 0 };
  const limit = SCANNED_SAMPLES * affordablePoints(spec);
  const improves = improvementTest(spec);
  const rows = earlier.rows.filter((row) => row.id < earlier.firstGap);
  const counts = new Map(RARE_STATES.map((state) => [state, rows.filter((row) => stateOf(row) === state).length]));
  let best = rows.findLast(canBeBest)?.value ?? null;
  let [firstGap, end] = [earlier.firstGap, earlier.firstGap];
  while (end < limit) {
    const page = await load(`v1/jobs/${id}/evaluations`, { start: end, limit: limit - end }, signal);
    for (const row of page.items) {
      const state = stateOf(row);
      if (canBeBest(row) && improves(row.value, best)) {
        best = row.value;
        rows.push(row);
      } else if (counts.get(state) < MAX_OF_A_STATE) {
        counts.set(state, counts.get(state) + 1);
        rows.push(row);
      }
      if (row.id === firstGap) firstGap++;
      end = row.id + 1;
    }
    if (!page.next_cursor) break;
  }
  scans.set(id, { revision, rows, firstGap });
  return { rows, end };
}
