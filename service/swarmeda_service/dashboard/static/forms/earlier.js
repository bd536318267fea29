// "Start from": the earlier jobs that a new job begins with, whether their results are still true, and how many will count.

import { post } from "../core/api.js";
import { h, patch, replace } from "../core/dom.js";
import { capitalize, count, plural, shorten } from "../core/format.js";
import { same } from "../core/json.js";
import { restartable, sleep, withRetries } from "../core/live.js";
import { button, card, muted, segmented } from "../core/widgets.js";
import { titleOf } from "../job/describe.js";
import { resultCount } from "../jobs/find.js";
import { jobsField } from "../jobs/picker.js";
import { relatedJobFinder } from "../jobs/related.js";

const TYPING_MS = 300;
const MAX_OFFERED = 4;
// By the field of the spec that gets the job.
const USES = { initial_from: "Still true", learn_from: "Only related" };
const EXPLANATIONS = {
  initial_from: "The same problem. Its results count as this job's own, and one of them may be the best.",
  learn_from: "Something has changed. It guides the search as far as the new results agree, and is never the best.",
};
const WHY_FEWER =
  "Left out are results that are excluded, that two of the jobs share, or that have a choice that this job lacks, " +
  "and the oldest if there are more than 10,000 in all. A job without “Keep every point” gives only its best.";

/** `original` is the job that is being duplicated, if any. Call `preview` with the form's spec when that changes. */
export function earlierJobs(spec, original, signal) {
  const initial = Object.keys(USES).flatMap((use) => (spec[use] ?? []).map((source) => ({ use, source })));
  const lists = initial.map(({ source }) => source).filter(Array.isArray); // rows of results, which only the API can enter
  const uses = new Map(initial.filter(({ source }) => !Array.isArray(source)).map(({ source, use }) => [source, use]));
  const field = jobsField("add a job to start from", [...uses.keys()], signal, (id) => useChoice(id, uses));
  const [status, offers] = [h("p", { role: "status" }), h("div", { class: "stack tight" })];
  const results = original ? resultCount(original) : 0;
  const useOriginal = button(`Start from the original's ${plural(results, "result")}`, () => field.add(original.id));
  field.tools.append(useOriginal);
  const findRelated = relatedJobFinder(signal);
  let [question, wanted] = [null, null];

  const counting = restartable(signal, async (until) => {
    patch(status, question && "Counting the results…");
    if (!question) return;
    await sleep(TYPING_MS, until);
    const check = withRetries(until, () => post("v1/jobs/check", question));
    const text = await Promise.all([check, Promise.all((question.initial_from ?? []).map(field.job))]).then(
      countText,
      (error) => error.message,
    );
    if (!until.aborted) patch(status, text);
  });

  const offering = restartable(signal, async (until) => {
    if (!wanted) return;
    await sleep(TYPING_MS, until);
    const related = await findRelated(wanted);
    until.throwIfAborted();
    const offered = related.filter(({ job }) => !wanted.without.includes(job.id)).slice(0, MAX_OFFERED);
    const list = h("div", { class: "picks", role: "group", "aria-label": "Similar jobs" }, offered.map(offer));
    replace(
      offers,
      offered.length > 0 && [h("p", { class: "hint" }, "These jobs share parameters or labels with this one:"), list],
    );
  });

  const offer = ({ job, reasons }) =>
    button(
      [h("strong", {}, shorten(titleOf(job), 80)), muted([...reasons, plural(resultCount(job), "result")].join(" · "))],
      () => field.add(job.id),
      "quiet",
    );

  function preview({
    objective,
    bounds,
    space,
    require,
    metrics,
    direction,
    constraints,
    labels,
    initial_from,
    learn_from,
  }) {
    useOriginal.hidden = !results || field.ids().includes(original.id);
    const problem = { objective: { type: "external" }, bounds, space, require, metrics, direction, constraints };
    const next = initial_from || learn_from ? { ...problem, initial_from, learn_from, stop: { evaluations: 1 } } : null;
    if (!same(next, question)) {
      question = next;
      counting.restart();
    }
    const like = { bounds, space, labels, without: [...field.ids(), original?.id] };
    if (objective.type !== "benchmark" && !same(like, wanted)) {
      wanted = like;
      offering.restart();
    }
  }

  function read(place) {
    const sources = { initial_from: [], learn_from: [] };
    for (const use of Object.keys(USES)) place.at(use).claim(field);
    for (const id of field.ids()) {
      const use = uses.get(id);
      if (use)
        place
          .at(use)
          .at(sources[use].push(id) - 1)
          .claim(field.row(id));
      else place.faults.push([field.row(id), "choose whether its results are still true, or only related"]);
    }
    sources.learn_from.push(...lists);
    return Object.fromEntries(Object.entries(sources).filter(([, given]) => given.length));
  }

  const note = "Earlier jobs give this one a head start. Their results use none of the budget.";
  const copied =
    lists.length > 0 && muted(`It also learns from ${plural(lists.flat().length, "row")} that the original was given.`);
  return { preview, read, element: card({ title: "Start from", note }, field.element, copied, status, offers) };
}

/** Neither answer is chosen at first, because old results that are wrongly taken as true would be recommended. */
function useChoice(id, uses) {
  const hint = h("p", { class: "hint" });
  function choose(use) {
    uses.set(id, use);
    patch(hint, EXPLANATIONS[use] ?? "Would its settings give the same results today?");
  }
  choose(uses.get(id));
  return [segmented("Its results are", USES, uses.get(id), choose), hint];
}

function countText([{ errors, inherited, learned = [] }, trueJobs]) {
  const mismatch = errors.find(({ pointer }) => /^#\/(initial|learn)_from/.test(pointer));
  if (mismatch) return `These jobs cannot be used as they are. ${capitalize(mismatch.detail)}.`;
  if (errors.length) return "The results are counted once the search space and the metrics are valid.";
  const total = trueJobs.reduce((sum, job) => sum + (job ? resultCount(job) : 0), 0);
  const carried =
    inherited >= total
      ? `${plural(inherited, "result")} will be carried over.`
      : `${count(inherited)} of ${plural(total, "result")} will be carried over. ${WHY_FEWER}`;
  const guiding = learned.reduce((sum, source) => sum + source.results, 0);
  return [
    trueJobs.length > 0 && carried,
    learned.length > 0 && `${plural(guiding, "related result")} will guide the search.`,
  ]
    .filter(Boolean)
    .join(" ");
}
