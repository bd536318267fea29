// Finds the earlier jobs that a new one could start from.

import { load } from "../core/live.js";
import { resultCount } from "./find.js";
import { mostAlike } from "./likeness.js";

const [NEWEST, WITH_A_LABEL] = [100, 20];
const MAX_LABELS = 5;

/** Gives a function from {space or bounds, labels} to what `mostAlike` gives. It reads each list of jobs once. */
export function relatedJobFinder(signal) {
  const lists = new Map(); // by label
  const unlessInvalid = (error) => (error.status === 422 ? { items: [] } : Promise.reject(error));

  function jobsWith(label) {
    const query = { label, runs: false, brief: true, limit: label ? WITH_A_LABEL : NEWEST };
    if (!lists.has(label)) lists.set(label, load("v1/jobs", query, signal).catch(unlessInvalid));
    return lists.get(label);
  }

  return async (wanted) => {
    const labels = Object.entries(wanted.labels ?? {}).map(([name, value]) => `${name}=${value}`);
    const pages = await Promise.all([null, ...labels.slice(0, MAX_LABELS)].map(jobsWith));
    const jobs = new Map(pages.flatMap((page) => page.items).map((job) => [job.id, job]));
    return mostAlike([...jobs.values()].filter(resultCount), wanted);
  };
}
