// The first view of a job: how far it has come, its best point or its front, and where it has looked.

import { h } from "../core/dom.js";
import { throttled } from "../core/live.js";
import { frontPanel } from "../front/panel.js";
import { bestPanel } from "./best.js";
import { convergencePanel } from "./convergence.js";
import { learnedPanel } from "./learned.js";
import { hasFront } from "./metrics.js";
import { pointsPanel } from "./points.js";
import { readProgress } from "./progress.js";

export function overview({ job, path, signal }) {
  const front = hasFront(job.spec) ? frontPanel(job.spec, path, signal) : null;
  const best = front ? null : bestPanel(job.spec);
  const convergence = convergencePanel(job.spec, signal);
  const learned = job.learned.length > 0 ? learnedPanel(job, signal) : null;
  const points = pointsPanel(job, path, signal);

  const drawPoints = throttled(signal, 1500, ({ job, progress }) => points.show(job, progress));
  const draw = throttled(signal, 500, async (job) => {
    const progress = await readProgress(job, signal);
    await front?.show(job, progress.sample);
    await convergence.show(job, progress);
    drawPoints({ job, progress });
  });

  function show(job) {
    best?.show(job);
    learned?.show(job);
    draw(job);
  }
  const top = front
    ? [front.element, convergence.element]
    : h("div", { class: "split" }, convergence.element, best.element);
  return { show, element: h("div", { class: "stack" }, top, learned?.element, points.element) };
}
