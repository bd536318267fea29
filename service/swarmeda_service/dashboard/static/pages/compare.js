// Several jobs on one chart. The address lists them.

import { curveChart } from "../charts/curves.js";
import { seriesColour } from "../charts/palette.js";
import { loadPlotly } from "../charts/plot.js";
import { h, patch, setTitle } from "../core/dom.js";
import { count, figure, shorten } from "../core/format.js";
import { hasEnded, load, poll } from "../core/live.js";
import { badge, card, linkButton, notice, pageHead, select, table } from "../core/widgets.js";
import { progressOf, stepLine } from "../job/convergence.js";
import { problemOf, titleOf } from "../job/describe.js";
import { hasFront, objectivesOf } from "../job/metrics.js";
import { readSample, readTrace } from "../job/sample.js";

const addressOf = (ids) => `#/jobs/compare?jobs=${ids}`;

const measureOf = ({ spec }) =>
  hasFront(spec) ? "hypervolume" : `${objectivesOf(spec)[0].direction} ${objectivesOf(spec)[0].label}`;

export default async function comparePage({ root, signal, query }) {
  setTitle("Compare jobs");
  loadPlotly(signal);
  const ids = [...new Set(query.get("jobs")?.match(/[\w-]+/g))];
  const { items: recent } = await load("v1/jobs", { runs: false }, signal);
  const others = recent.filter(({ id }) => !ids.includes(id)).map((job) => [job.id, shorten(titleOf(job), 40)]);
  const add = select(
    "Add a job",
    [["", "Add a job…"], ...others],
    () => (location.hash = addressOf([...ids, add.value])),
  );
  const chart = curveChart(
    "Best values against evaluations",
    ids.length ? "These jobs have no results yet." : "Add the jobs to compare.",
    signal,
  );
  const [warnings, list] = [h("div", { class: "stack" }), h("div")];
  root.append(
    pageHead("Compare jobs", "The best so far of each, live.", add),
    warnings,
    card({ title: "Convergence", tools: chart.tools }, chart.element, list),
  );

  const known = new Map(); // by id, the job with its curve
  async function read(id) {
    const job = await load(`v1/jobs/${id}`, {}, signal);
    const state = `${job.evaluations} ${job.status} ${job.revision}`;
    if (known.get(id)?.state === state) return { ...known.get(id), job };
    const [trace, sample] = await Promise.all([readTrace(job, signal), readSample(job, signal)]);
    return known.set(id, { job, state, steps: progressOf(job, trace, sample) }).get(id);
  }

  let drawn = null;
  let present = ids;
  await poll(signal, 1500, async () => {
    const unlessGone = (error) => (error.status === 404 ? null : Promise.reject(error));
    const curves = (await Promise.all(present.map((id) => read(id).catch(unlessGone)))).filter(Boolean);
    const jobs = curves.map(({ job }) => job);
    present = jobs.map(({ id }) => id);
    const measures = new Set(jobs.map(measureOf));
    patch(
      warnings,
      present.length < ids.length && notice("Not every job was found", "Those that were deleted are left out.", "warn"),
      measures.size > 1 && notice("These jobs measure different things", [...measures].join(", "), "warn"),
    );
    patch(list, jobs.length > 0 && table(columnsOf(present), jobs));
    const state = curves.map((curve) => `${curve.state} ${curve.job.name}`).join();
    if (state !== drawn) {
      drawn = state;
      const traces = () =>
        curves.map(({ job, steps }, index) => stepLine(shorten(titleOf(job), 40), steps, seriesColour(index)));
      await chart.show(
        traces,
        curves.flatMap(({ steps }) => steps.map((step) => step.value)),
      );
    }
    return jobs.every(hasEnded);
  });
}

const columnsOf = (ids) => [
  ["Job", (job) => h("a", { href: `#/jobs/${job.id}` }, shorten(titleOf(job), 60))],
  ["Status", (job) => badge(job.status)],
  ["Algorithm", (job) => job.spec.algorithm.name],
  ["Problem", (job) => problemOf(job.spec)],
  ["Evaluations", (job) => count(job.evaluations), "number"],
  ["Best", (job) => figure(hasFront(job.spec) ? job.hypervolume : job.best?.value), "number"],
  ["", (job) => linkButton("Take out", addressOf(ids.filter((id) => id !== job.id)), "quiet small"), "number"],
];
