// Finds jobs with the server's search.

import { load } from "../core/live.js";
import { isId, searchQuery } from "../core/search.js";

const NO_JOBS = { items: [], next_cursor: null };

/** Null if there is no such job. */
export const loadJob = (id, signal) =>
  load(`v1/jobs/${encodeURIComponent(id)}`, {}, signal).catch((error) =>
    error.status === 404 ? null : Promise.reject(error),
  );

/** A page of jobs. `text` may also be the id of a job, or that of an experiment, which finds its runs. */
export async function findJobs(text, parameters, signal) {
  const id = text.trim();
  if (!isId(id)) return load("v1/jobs", { ...parameters, brief: true, ...searchQuery(text) }, signal);
  const runs = parameters.runs ? await load("v1/jobs", { ...parameters, experiment: id }, signal) : NO_JOBS;
  const job = !runs.items.length && (await loadJob(id, signal));
  return job && (!parameters.status || parameters.status === job.status) ? { ...NO_JOBS, items: [job] } : runs;
}

export const searchBox = (value, oninput) => ({
  type: "search",
  value,
  oninput,
  placeholder: "Words, label=value, or an id",
  "aria-label": "Search",
});

/** Those that used the budget, and those that were added or inherited. */
export const resultCount = (job) => job.evaluations + job.added_evaluations;
