// All that a job's page shows of single evaluations, or why it has none.

import { action } from "../core/actions.js";
import { post } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { count } from "../core/format.js";
import { mayCreate } from "../core/key.js";
import { card, empty, table } from "../core/widgets.js";
import { sequencesPanel } from "../sequences/panel.js";
import { axesOf, chartAxesOf, isSequence } from "./axes.js";
import { metricsOf } from "./metrics.js";
import { parametersPanel } from "./parameters.js";
import { stateOf } from "./states.js";
import { swarmPanel } from "./swarm.js";

const MAX_FAILURES = 5;

export function pointsPanel(job, path, signal) {
  if (job.spec.trace !== "evaluations") return { element: withoutPoints(job.spec), show: () => {} };
  const axes = chartAxesOf(job.spec);
  const sequences = sequencesPanel(axesOf(job.spec).filter(isSequence), signal);
  const swarm = axes.length === 2 ? swarmPanel(axes, path, signal) : null;
  const parameters = parametersPanel(axes, metricsOf(job.spec), signal);
  const failures = h("div");
  const charts = h(
    "div",
    { class: swarm ? "pair" : "stack", hidden: true },
    sequences.element,
    swarm?.element,
    parameters.parallel,
    parameters.slices,
  );

  /** Takes what `readProgress` gives. */
  async function show(job, { sample, rows }) {
    const failed = rows.filter((row) => stateOf(row) === "failed");
    charts.hidden = !sample.points.length;
    patch(failures, failuresCard(job, failed));
    if (charts.hidden) return;
    swarm?.show(job, sample);
    await sequences.show(sample);
    await parameters.show(job, sample, failed);
  }
  return { show, element: h("div", { class: "stack" }, failures, charts) };
}

function failuresCard(job, rows) {
  if (!rows.length && !job.failed_evaluations) return null;
  const latestOfEachCause = [...new Map(rows.map((row) => [row.error, row])).values()].slice(-MAX_FAILURES);
  const columns = [
    ["Trial", (row) => row.id],
    ["Cause", (row) => row.error, "prose"],
  ];
  const note = "The charts mark them with a cross. To list every one, choose the state Failed in the view Trials.";
  const total = Math.max(job.failed_evaluations, rows.length); // the job's count leaves out added results
  return card(
    { title: "Failed evaluations", note: `${count(total)} in all. ${note}` },
    rows.length > 0 && table(columns, latestOfEachCause),
  );
}

export function withoutPoints(spec) {
  const rerun = async () => {
    const job = await post("v1/jobs", { ...spec, trace: "evaluations", notify_url: null, notify: null });
    location.hash = `#/jobs/${job.id}`;
  };
  const text =
    'The table of trials, the analysis and the charts of single points need a job with "trace": "evaluations".';
  // Only for benchmarks: other evaluations have a cost, and a callback's secrets are not in the spec.
  const offer =
    spec.objective.type === "benchmark" && mayCreate() && action("Run it again, keeping every point", rerun);
  return h("div", { class: "card" }, empty("This job keeps no single points", text, offer));
}
