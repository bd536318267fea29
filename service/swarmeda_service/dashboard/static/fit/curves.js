// For each matched metric: the data with the best curve, and the residuals below them.

import { colour, translucent } from "../charts/palette.js";
import { plot } from "../charts/plot.js";
import { needsLog } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { count, figure, plural } from "../core/format.js";
import { own } from "../core/json.js";
import { card, pageChooser } from "../core/widgets.js";
import { pointsOf, thinned } from "./series.js";

const AT_ONCE = 4;
const FEW_POINTS = 100;
const MARGIN = { l: 64, r: 12, t: 8, b: 28 }; // the same in both charts, so that their axes line up

export function curvesPanel(metrics, signal) {
  const slots = metrics.slice(0, AT_ONCE).map(() => metricCard(signal));
  const pages = pageChooser("Metrics", metrics.length, AT_ONCE, draw);
  let shown = null;

  async function draw() {
    const some = pages.chosen(metrics);
    for (const [index, slot] of slots.entries()) {
      slot.element.hidden = index >= some.length;
      if (shown && !slot.element.hidden) await slot.show(some[index], ...shown);
    }
  }

  function show(series, report) {
    shown = [series, report];
    return draw();
  }
  const cards = h(
    "div",
    { class: slots.length > 1 ? "pair" : "stack" },
    slots.map((slot) => slot.element),
  );
  return { show, element: [pages.element, cards] };
}

function metricCard(signal) {
  const [title, note] = [h("span"), h("span")];
  const [curve, residuals] = [plot("", signal, "tall"), plot("", signal)];

  async function show(metric, series, report) {
    const { name } = metric;
    const { points, hasAxis } = pointsOf(metric, own(series, name), own(report.residuals, name));
    const [observed, fitted, misses] = ["observed", "fitted", "residual"].map((field) => thinned(points, field));
    const total = points.filter((point) => point.observed !== null).length;
    const estimated = own(report.sigma, name);
    patch(title, name);
    patch(
      note,
      `${plural(total, "observation")}${hasAxis ? "" : ", by their index"}.`,
      observed.length < total && ` ${count(observed.length)} are drawn, with every peak.`,
      estimated != null && ` Their standard error is about ${figure(estimated, 2)}, judging by the residuals.`,
      metric.robust && " Wild ones count for less.",
    );
    curve.element.ariaLabel = `The data and the best curve of ${name}`;
    residuals.element.ariaLabel = `The residuals of ${name}`;
    residuals.element.hidden = !misses.length;
    const xaxis = axisAlong([...observed, ...fitted].map((point) => point.at));
    await curve.show(() => curveFigure(observed, fitted, xaxis, name));
    await residuals.show(() => residualFigure(misses, xaxis, metric));
  }
  return { show, element: card({ title, note }, curve.element, residuals.element) };
}

const scaleOf = (values) => (values.every((value) => value > 0) && needsLog(values) ? "log" : "linear");

function axisAlong(places) {
  const type = scaleOf(places);
  const [low, high] = [Math.min(...places), Math.max(...places)].map(type === "log" ? Math.log10 : Number);
  const room = 0.03 * (high - low) || 1;
  return { type, range: [low - room, high + room], nticks: 8 };
}

const traceOf = (points, field, text) => ({
  x: points.map((point) => point.at),
  y: points.map((point) => point[field]),
  hovertext: points.map((point) => `${text} ${figure(point[field])} at ${figure(point.at)}`),
});

function dots(points) {
  const isFew = points.length < FEW_POINTS;
  return {
    mode: "markers",
    marker: { size: isFew ? 7 : 3.5, color: translucent(colour("accent"), isFew ? 0.9 : 0.5) },
  };
}

function curveFigure(observed, fitted, xaxis, name) {
  const hasBars = observed.length < FEW_POINTS && observed[0]?.sigma != null;
  const bars = { array: observed.map((point) => point.sigma), color: colour("faint"), width: 0, thickness: 1.5 };
  const data = {
    name: "Data",
    ...traceOf(observed, "observed", "Observed"),
    ...dots(observed),
    ...(hasBars && { error_y: bars }),
  };
  const best = {
    name: "Best fit",
    ...traceOf(fitted, "fitted", "Fitted"),
    mode: fitted.length > 1 ? "lines" : "markers",
    line: { color: colour("best"), width: 2.2 },
    marker: { color: colour("best") },
  };
  const yaxis = { type: scaleOf([...data.y, ...best.y]), nticks: 6 };
  return { traces: [data, best], layout: { xaxis, yaxis, showlegend: true, margin: MARGIN, uirevision: name } };
}

function residualFigure(misses, xaxis, { name, sigma }) {
  const zero = { type: "line", xref: "paper", x0: 0, x1: 1, y0: 0, y1: 0, line: { color: colour("best"), width: 1.5 } };
  const yaxis = { title: sigma == null ? "Fit − data" : "(Fit − data) / σ", nticks: 5 };
  return {
    traces: [{ ...traceOf(misses, "residual", "Residual"), ...dots(misses) }],
    layout: { xaxis, yaxis, shapes: [zero], margin: MARGIN, uirevision: name },
  };
}
