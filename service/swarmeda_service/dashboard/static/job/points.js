// All that a job's page shows of single evaluations, or why it has none.

import { action } from "../core/actions.js";
import { post } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { count } from "../core/format.js";
import { card, empty, table } from "../core/widgets.js";
import { axesOf } from "./describe.js";
import { metricsOf } from "./metrics.js";
import { parametersPanel } from "./parameters.js";
import { swarmPanel } from "./swarm.js";

const MOST_FAILURES = 5;

export function pointsPanel(job, path, signal) {
  if (job.spec.trace !== "evaluations") return { element: withoutPoints(job.spec), show: () => {} };
  const axes = axesOf(job.spec);
  const swarm = axes.length === 2 ? swarmPanel(axes, path, signal) : null;
  const parameters = parametersPanel(axes, metricsOf(job.spec), signal);
  const failures = h("div");
  const charts = h(
    "div",
    { class: swarm ? "pair" : "stack", hidden: true },
    swarm?.element,
    parameters.parallel,
    parameters.slices,
  );

  async function show(job, sample) {
    charts.hidden = !sample.points.length;
    patch(failures, failuresCard(job, sample.failures));
    if (charts.hidden) return;
    swarm?.show(job, sample);
    await parameters.show(job, sample);
  }
  return { show, element: h("div", { class: "stack" }, failures, charts) };
}

function failuresCard(job, rows) {
  if (!rows.length) return null;
  const latestOfEachCause = [...new Map(rows.map((row) => [row.error, row])).values()].slice(-MOST_FAILURES);
  const columns = [
    ["Trial", (row) => row.id],
    ["Cause", (row) => row.error, "prose"],
  ];
  const note = `${count(job.failed_evaluations)} in all, which the charts leave out. Examples follow; Trials has every one.`;
  return card({ title: "Failed evaluations", note }, table(columns, latestOfEachCause));
}

export function withoutPoints(spec) {
  const rerun = async () => {
    const job = await post("v1/jobs", { ...spec, trace: "evaluations", notify_url: null });
    location.hash = `#/jobs/${job.id}`;
  };
  const text =
    'The table of trials, the analysis and the charts of single points need a job with "trace": "evaluations".';
  // Other objectives cost their owner something, and a callback's secrets are not in the spec.
  const offer = spec.objective.type === "benchmark" && action("Run it again, keeping every point", rerun);
  return h("div", { class: "card" }, empty("This job keeps no single points", text, offer));
}
