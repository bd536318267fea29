// "Start from": the earlier jobs whose results a new job begins with, and how many results that will be.

import { post } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { capitalize, count, plural } from "../core/format.js";
import { same } from "../core/json.js";
import { restartable, sleep, withRetries } from "../core/live.js";
import { button, card } from "../core/widgets.js";
import { resultCount } from "../jobs/find.js";
import { jobsField } from "../jobs/picker.js";

const TYPING_MS = 300;
const WHY_FEWER =
  "Left out are results that are excluded, that two of the jobs share, or that have a choice that this job lacks, " +
  "and the oldest if there are more than 10,000 in all. A job without “Keep every point” gives only its best.";

/** `original` is the job that is being duplicated, if any. Call `preview` with the form's spec when that changes. */
export function earlierJobs(initial, original, signal) {
  const field = jobsField("add a job to start from", initial, signal);
  const status = h("p", { role: "status" });
  const results = original ? resultCount(original) : 0;
  const useOriginal = button(`Start from the original's ${plural(results, "result")}`, () => field.add(original.id));
  field.tools.append(useOriginal);
  let question = null;

  const counting = restartable(signal, async (until) => {
    patch(status, question && "Counting the results…");
    if (!question) return;
    await sleep(TYPING_MS, until);
    const check = withRetries(until, () => post("v1/jobs/check", question));
    const text = await Promise.all([check, field.jobs()]).then(countText, (error) => error.message);
    if (!until.aborted) patch(status, text);
  });

  function preview({ bounds, space, require, metrics, direction, constraints, initial_from }) {
    useOriginal.hidden = !results || field.ids().includes(original.id);
    const spec = { objective: { type: "external" }, bounds, space, require, metrics, direction, constraints };
    const next = initial_from ? { ...spec, initial_from, stop: { evaluations: 1 } } : null;
    if (same(next, question)) return;
    question = next;
    counting.restart();
  }

  const note = "The results of earlier jobs with the same parameters. They use none of the budget.";
  return {
    preview,
    read: (place) => ({ initial_from: field.read(place.at("initial_from")) }),
    element: card({ title: "Start from", note }, field.element, status),
  };
}

function countText([{ errors, inherited }, jobs]) {
  const mismatch = errors.find(({ pointer }) => pointer.startsWith("#/initial_from"));
  if (mismatch) return `No result can be carried over. ${capitalize(mismatch.detail)}.`;
  if (errors.length) return "The results are counted once the search space and the metrics are valid.";
  const total = jobs.reduce((sum, job) => sum + (job ? resultCount(job) : 0), 0);
  if (inherited >= total) return `${plural(inherited, "result")} will be carried over.`;
  return `${count(inherited)} of ${plural(total, "result")} will be carried over. ${WHY_FEWER}`;
}
