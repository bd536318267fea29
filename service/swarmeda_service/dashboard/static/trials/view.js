// The view of a job's single trials: those to run, those that are done, and when they ran.

import { h } from "../core/dom.js";
import { throttled } from "../core/live.js";
import { withoutPoints } from "../job/points.js";
import { keepsPoints } from "../job/sample.js";
import { benchPanel } from "./bench.js";
import { tablePanel } from "./table.js";
import { timelinePanel } from "./timeline.js";

export function trialsView(context) {
  const { job, signal } = context;
  const seen = { rows: null, waiting: [] };
  const timeline = timelinePanel(signal);
  const drawTimeline = throttled(signal, 1000, () => timeline.show(seen.rows, seen.waiting));
  const see = (news) => Object.assign(seen, news).rows && drawTimeline();

  const bench = job.spec.objective.type === "benchmark" ? null : benchPanel(context, (waiting) => see({ waiting }));
  const table = keepsPoints(job.spec) ? tablePanel(context) : null;
  const drawTable = throttled(signal, 500, async (job) => table && see({ rows: await table.show(job) }));

  function show(job) {
    bench?.show(job);
    drawTable(job);
  }
  const results = table ? [table.element, timeline.element] : withoutPoints(job.spec);
  return { show, element: h("div", { class: "stack" }, bench?.element, results) };
}
