// One job: puts its panels together, and feeds them as the job moves on.

import { loadPlotly } from "../charts/plot.js";
import { h, patch, setTitle } from "../core/dom.js";
import { pretty } from "../core/json.js";
import { followJob, load, restartable, throttled } from "../core/live.js";
import { card, code, copyButton, disclosure } from "../core/widgets.js";
import { bestPanel } from "../job/best.js";
import { convergencePanel } from "../job/convergence.js";
import { titleOf } from "../job/describe.js";
import { diagnosticsPanel } from "../job/diagnostics.js";
import { headPanel } from "../job/head.js";
import { pointsPanel } from "../job/points.js";
import { summaryPanel } from "../job/summary.js";

const TRACE_ROWS = 400;
const EARLY_ROWS = 100;

export default async function jobPage({ root, signal, id }) {
  const path = `v1/jobs/${id}`;
  loadPlotly(signal);
  const job = await load(path, {}, signal);
  setTitle(titleOf(job));

  const head = headPanel(job, path, () => following.restart());
  const summary = summaryPanel();
  const best = bestPanel(job.spec);
  const convergence = convergencePanel(signal);
  const points = pointsPanel(job, path, signal);
  const diagnostics = diagnosticsPanel(signal);
  const spec = code();
  root.append(
    head.element,
    summary.element,
    h("div", { class: "split" }, convergence.element, best.element),
    points.element,
    diagnostics.element,
    card(
      {
        title: "Spec",
        note: "As submitted, with every default filled in.",
        tools: copyButton("Copy spec", () => spec.textContent),
      },
      disclosure("Show as JSON", spec),
    ),
  );

  const readTrace = traceReader(`${path}/trace`, signal);
  const drawCurve = throttled(signal, 500, async (job) => {
    const rows = await readTrace(job);
    await convergence.show(job, rows);
    drawDetails({ job, rows });
  });
  const drawDetails = throttled(signal, 1500, async ({ job, rows }) => {
    await points.show(job);
    await diagnostics.show(rows);
  });

  let drawn = null;
  function show(job) {
    for (const panel of [head, summary, best]) panel.show(job);
    const state = `${job.evaluations} ${job.status}`;
    if (state === drawn) return;
    drawn = state;
    patch(spec, pretty(job.spec));
    drawCurve(job);
  }
  show(job);
  const following = restartable(signal, (until) => followJob(path, until, show));
  await following.failure;
}

/** Reads a bounded number of rows. Even thinning would skip the early generations, in which most happens. */
function traceReader(path, signal) {
  let early = [];
  return async (job) => {
    const thinned = load(path, { points: TRACE_ROWS }, signal);
    const wantsEarly = job.generation > TRACE_ROWS && !early.length;
    const [later, first] = await Promise.all([thinned, wantsEarly && load(path, { limit: EARLY_ROWS }, signal)]);
    if (first) early = first.items;
    return [...early, ...later.items.filter((row) => row.generation > (early.at(-1)?.generation ?? -1))];
  };
}
