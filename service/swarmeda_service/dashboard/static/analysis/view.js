// The view that explains a job: what matters, what a model of its results expects, and which constraints bind.

import { h } from "../core/dom.js";
import { throttled } from "../core/live.js";
import { chooser } from "../core/widgets.js";
import { axesOf, entryAxesOf, isSequence } from "../job/axes.js";
import { isConstraint, metricsOf } from "../job/metrics.js";
import { withoutPoints } from "../job/points.js";
import { keepsPoints, readSample } from "../job/sample.js";
import { constraintsPanel } from "./constraints.js";
import { contourPanel } from "./contour.js";
import { importancesPanel } from "./importances.js";
import { slicesPanel } from "./slices.js";

const REST_MS = 3000; // each drawing makes the server fit a model

export function analysisView({ job, path, signal }) {
  const { spec } = job;
  if (!keepsPoints(spec)) return { element: withoutPoints(spec), show: () => {} };
  const axes = axesOf(spec);
  const importances = importancesPanel(axes, path, signal);
  const singles = axes.filter((axis) => !isSequence(axis));
  const drawable = [...singles, ...axes.filter(({ kind }) => kind === "list").flatMap(entryAxesOf)];
  const contour = drawable.length > 1 ? contourPanel(axes, drawable, path, signal) : null;
  const slices = singles.length > 0 ? slicesPanel(axes, path, signal) : null;
  const constraints = metricsOf(spec).some(isConstraint) ? constraintsPanel(spec, path, signal) : null;

  const drawNow = throttled(signal, 0, async () => {
    const chosen = metric.chosen();
    const [sample, order] = await Promise.all([readSample(job, signal), importances.show(chosen)]);
    await constraints?.show(sample);
    await Promise.all([contour?.show(chosen, sample.points, order), slices?.show(chosen, job.best, order)]);
  });
  const drawSoon = throttled(signal, REST_MS, drawNow);
  const metric = chooser("Metric", metricsOf(spec), drawNow);

  function show(latest) {
    job = latest;
    drawSoon();
  }
  const top = contour
    ? h("div", { class: "split reversed" }, importances.element, contour.element)
    : importances.element;
  return { show, element: h("div", { class: "stack" }, metric.element, top, slices?.element, constraints?.element) };
}
