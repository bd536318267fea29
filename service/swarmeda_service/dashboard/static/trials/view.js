// The view of a job's single trials: those to run, those that are done, their learning curves, and when they ran.

import { h } from "../core/dom.js";
import { throttled } from "../core/live.js";
import { withoutPoints } from "../job/points.js";
import { keepsPoints } from "../job/sample.js";
import { reopenDialog } from "./dialogs.js";
import { learningPanel } from "./learning.js";
import { tablePanel } from "./table.js";
import { timelinePanel } from "./timeline.js";
import { waitingPanel } from "./waiting.js";

export function trialsView(context) {
  const { job, signal } = context;
  const seen = { job, rows: null, waiting: [] };
  const [learning, timeline] = [learningPanel(job.spec, signal), timelinePanel(signal)];
  const drawCharts = throttled(signal, 1000, async () => {
    await learning.show(seen.job, seen.rows, seen.waiting);
    await timeline.show(seen.rows, seen.waiting);
  });
  const see = (news) => Object.assign(seen, news).rows && drawCharts();

  const isBenchmark = job.spec.objective.type === "benchmark";
  const toRun = isBenchmark ? null : waitingPanel(context, (waiting) => see({ waiting }));
  const table = keepsPoints(job.spec) ? tablePanel(context) : null;
  const drawTable = throttled(signal, 500, async (job) => table && see({ job, rows: await table.show(job) }));
  if (toRun) reopenDialog({ ...context, say: toRun.say });

  function show(job) {
    toRun?.show(job);
    drawTable(job);
  }
  const results = table ? [table.element, learning.element, timeline.element] : withoutPoints(job.spec);
  return { show, element: h("div", { class: "stack" }, toRun?.element, results) };
}
