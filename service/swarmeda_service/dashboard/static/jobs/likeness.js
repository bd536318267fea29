// How much an earlier job has in common with a new one.

import { count, plural } from "../core/format.js";
import { own } from "../core/json.js";

/** Bounds have no names, so they match only those of the same length. */
const namesOf = ({ space, bounds }) =>
  space ? Object.keys(space) : (bounds ?? []).map((_, at) => `${at} of ${bounds.length}`);

/** Gives {job, reasons} for each job that shares a parameter or a label, the most alike first, and then the newest. */
export function mostAlike(jobs, { labels, space, bounds }) {
  const mine = new Set(namesOf({ space, bounds }));
  const compare = (job) => {
    const theirs = namesOf(job.spec);
    const common = theirs.filter((name) => mine.has(name)).length;
    const shared = Object.entries(labels ?? {}).filter(([name, value]) => own(job.labels, name) === value);
    const overlap = common && common / (mine.size + theirs.length - common);
    const parameters =
      overlap === 1 ? "the same parameters" : `${count(common)} of your ${plural(mine.size, "parameter")}`;
    const reasons = [parameters, ...shared.map(([name, value]) => `${name}: ${value}`)];
    // A job with no parameter in common cannot be used until the form's are changed, so it comes last.
    return { job, reasons, score: common ? overlap + shared.length : shared.length && Number.MIN_VALUE };
  };
  return jobs
    .map(compare)
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score || b.job.created_at.localeCompare(a.job.created_at));
}
