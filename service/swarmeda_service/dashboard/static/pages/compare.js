// Several jobs on one chart, and which of them did best. The address lists them.

import { curveChart } from "../charts/curves.js";
import { seriesColour } from "../charts/palette.js";
import { loadPlotly, plot } from "../charts/plot.js";
import { h, patch, setTitle } from "../core/dom.js";
import { count, figure, NOTHING, shorten } from "../core/format.js";
import { hasEnded, poll } from "../core/live.js";
import { badge, button, card, linkButton, muted, notice, pageHead, table } from "../core/widgets.js";
import { expectedText } from "../job/best.js";
import { stepLine } from "../job/convergence.js";
import { problemOf, titleOf } from "../job/describe.js";
import { hasFront, objectivesOf } from "../job/metrics.js";
import { readProgress } from "../job/progress.js";
import { loadJob } from "../jobs/find.js";
import { commonHypervolumes, frontsFigure, readFront, referenceText } from "../jobs/fronts.js";
import { pickJob } from "../jobs/picker.js";
import { haveSameData, measureOf, outcomeOf, rank } from "../jobs/ranking.js";

const NOISE_NOTE =
  "Under noise, the best single result (dotted) is partly luck. Jobs are ranked by the value to expect at the " +
  "recommended point (diamond), and the first is called best only if it leads by two standard errors.";

const addressOf = (ids) => `#/jobs/compare?jobs=${ids}`;

export default async function comparePage({ root, signal, query }) {
  setTitle("Compare jobs");
  loadPlotly(signal);
  let ids = [...new Set(query.get("jobs")?.match(/[\w-]+/g))];
  const wanted = ids.length;
  const add = button("Add a job", () =>
    pickJob("Add a job", ids, ({ id }) => (location.hash = addressOf([...ids, id]))),
  );
  const waiting = wanted ? "These jobs have no feasible results yet." : "Add the jobs to compare.";
  const curves = curveChart("Best values against evaluations", waiting, signal);
  const fronts = plot("The fronts of the jobs", signal, "tall");
  const [warnings, ranking, remark] = [h("div", { class: "stack" }), h("div"), h("p", { class: "muted" })];
  const rankingCard = card({ title: "Ranking" }, ranking, remark);
  const curvesCard = card({ title: "Convergence", tools: curves.tools }, curves.element);
  const frontsCard = card({ title: "Fronts", note: "In the first two objectives." }, fronts.element);
  rankingCard.hidden = frontsCard.hidden = true;
  root.append(
    pageHead("Compare jobs", "The best so far of each, live.", add),
    warnings,
    rankingCard,
    curvesCard,
    frontsCard,
  );

  const known = new Map(); // by id
  async function read(id) {
    const job = await loadJob(id, signal);
    if (!job) return null;
    const state = JSON.stringify([id, job.evaluations, job.status, job.revision, job.name, job.recommended]);
    if (known.get(id)?.state !== state) {
      const { steps } = await readProgress(job, signal);
      const front = hasFront(job.spec) && (await readFront(job, signal));
      known.set(id, { job, state, front, steps });
    }
    return known.get(id);
  }

  async function show(entries) {
    const measures = new Set(entries.map(({ job }) => measureOf(job)));
    const hasOtherData = measures.size === 1 && !haveSameData(entries.map(({ job }) => job));
    const isComparable = measures.size === 1 && !hasOtherData;
    const common = isComparable && entries[0].front && (await commonHypervolumes(entries, signal));
    const outcomes = entries.map(({ job, front }, index) => ({
      job,
      ...outcomeOf(job),
      ...(front && { value: common ? common.hypervolumes[index] : null, uncertainty: 0, isEstimate: false }),
    }));
    patch(
      warnings,
      entries.length < wanted && notice("Not every job was found", "Those that were deleted are left out.", "warn"),
      measures.size > 1 &&
        notice("These jobs measure different things, so they are not ranked", [...measures].join("\n"), "warn"),
      hasOtherData &&
        notice(
          "These jobs are fitted to different data, so they are not ranked",
          "Their observations or standard errors differ.",
          "warn",
        ),
    );
    const maximizes = isComparable && (common || objectivesOf(entries[0].job.spec)[0].direction === "maximize");
    const { order, winner } = isComparable ? rank(outcomes, maximizes ? -1 : 1) : { order: outcomes, winner: null };
    patch(ranking, table(columnsOf(ids, winner, common ? "Hypervolume" : "Value"), order));
    patch(
      remark,
      outcomes.some((each) => each.isEstimate) && NOISE_NOTE,
      common?.reference && `All hypervolumes are measured from ${referenceText(common.reference)}.`,
    );
    // A job's hypervolume curve is measured from its own reference point.
    const hasCurve = (index) => !entries[index].front || common?.isOwn;
    rankingCard.hidden = !entries.length;
    curvesCard.hidden = Boolean(common) && !common.isOwn;
    frontsCard.hidden = !common?.reference;
    const traces = () =>
      entries.flatMap(({ steps }, index) => (hasCurve(index) ? tracesOf(outcomes[index], steps, index) : []));
    await curves.show(
      traces,
      traces().flatMap(({ y }) => y),
    );
    if (!frontsCard.hidden) await fronts.show(() => frontsFigure(entries));
  }

  let drawn = null;
  await poll(signal, 1500, async () => {
    const unlessDeleted = (error) => (error.status === 404 ? null : Promise.reject(error));
    const entries = (await Promise.all(ids.map((id) => read(id).catch(unlessDeleted)))).filter(Boolean);
    ids = entries.map(({ job }) => job.id);
    const state = entries.map((entry) => entry.state).join();
    if (state !== drawn) await show(entries).catch(unlessDeleted);
    drawn = state;
    return entries.every(({ job }) => hasEnded(job));
  });
}

function tracesOf(outcome, steps, index) {
  const [name, color] = [shorten(titleOf(outcome.job), 40), seriesColour(index)];
  const curve = stepLine(name, steps, color);
  if (!outcome.isEstimate) return [curve];
  const expected = {
    mode: "markers",
    x: [steps.at(-1)?.evaluations ?? outcome.job.evaluations],
    y: [outcome.value],
    error_y: { type: "constant", value: outcome.uncertainty ?? 0, color },
    marker: { color, symbol: "diamond", size: 11 },
    hovertext: [`${name}: ${expectedText(outcome)} expected`],
  };
  return [{ ...curve, line: { ...curve.line, dash: "dot", width: 1.4 } }, ...(outcome.feasible ? [expected] : [])];
}

function valueCell(outcome) {
  if (!outcome.job.best) return NOTHING;
  if (!outcome.feasible) return muted("No feasible point");
  return outcome.isEstimate ? [expectedText(outcome), muted(" expected")] : figure(outcome.value);
}

const columnsOf = (ids, winner, heading) => [
  ["Job", ({ job }) => h("a", { href: `#/jobs/${job.id}` }, shorten(titleOf(job), 60))],
  [heading, (outcome) => [outcome === winner && [badge("good", "Best"), " "], valueCell(outcome)], "number"],
  ["Evaluations", ({ job }) => count(job.evaluations), "number"],
  ["Status", ({ job }) => badge(job.status)],
  ["Algorithm", ({ job }) => job.spec.algorithm.name],
  ["Problem", ({ job }) => problemOf(job.spec)],
  ["", ({ job }) => linkButton("Remove", addressOf(ids.filter((id) => id !== job.id)), "quiet small"), "number"],
];
