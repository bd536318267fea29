// Learning curves: the values that trials have reported on their way.

import { colour, translucent } from "../charts/palette.js";
import { plot } from "../charts/plot.js";
import { suitsLog } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { figure, shorten } from "../core/format.js";
import { card } from "../core/widgets.js";
import { objectivesOf } from "../job/metrics.js";
import { STATES, stateOf } from "../job/states.js";

const MAX_CURVES = 100;
// In the order of drawing. `end` is the symbol on a curve's last point.
const KINDS = {
  excluded: { name: STATES.excluded, tone: "faint", end: "circle-x-open" },
  stopped: { name: STATES.stopped, tone: "muted", end: "triangle-up" },
  failed: { name: STATES.failed, tone: "bad", end: "x" },
  outside: { name: STATES.outside, tone: "warn", end: "square-open" },
  infeasible: { name: STATES.infeasible, tone: "series-1", end: "circle-open" },
  feasible: { name: "Finished", tone: "accent", end: "circle" },
  running: { name: "Running", tone: "series-2", end: "triangle-right" },
  best: { name: "Best", tone: "best", end: "diamond" },
};

export function learningPanel(spec, signal) {
  const chart = plot("Learning curves", signal, "tall");
  const note = h("span");
  const element = card({ title: "Learning curves", note }, chart.element);
  const { label } = objectivesOf(spec)[0];
  element.hidden = true;

  function show({ best }, rows, waiting) {
    const kindOf = (row) => (best?.feasible && row.id === best.evaluation ? "best" : stateOf(row));
    const told = new Set(rows.map(({ id }) => id));
    const all = [
      ...rows.map((row) => ({ id: row.id, reports: row.reports, kind: kindOf(row) })),
      ...waiting.filter(({ id }) => !told.has(id)).map(({ id, reports }) => ({ id, reports, kind: "running" })),
    ]
      .filter((curve) => curve.reports.length)
      .sort((a, b) => a.id - b.id);
    const curves = all.filter((curve, index) => index >= all.length - MAX_CURVES || curve.kind === "best");
    element.hidden = !curves.length;
    patch(
      note,
      "What each trial reported on its way.",
      curves.length < all.length && ` The latest ${MAX_CURVES} are shown.`,
    );
    if (curves.length) return chart.show(() => figureOf(curves, label));
  }
  return { show, element };
}

function figureOf(curves, label) {
  const byKind = Map.groupBy(curves, (curve) => curve.kind);
  const traces = Object.entries(KINDS)
    .filter(([kind]) => byKind.has(kind))
    .map(([kind, { name, tone, end }]) => {
      // One trace holds all curves of a kind, with a gap after each.
      const each = (pick) =>
        byKind
          .get(kind)
          .flatMap(({ id, reports }) => [
            ...reports.map(([step, value], index) => pick({ id, step, value, isLast: index === reports.length - 1 })),
            null,
          ]);
      const color = colour(tone);
      return {
        name,
        mode: "lines+markers",
        x: each(({ step }) => step),
        y: each(({ value }) => value),
        hovertext: each(
          ({ id, step, value }) => `Trial ${id} (${name.toLowerCase()}): ${figure(value)} at step ${step}`,
        ).map(String),
        line: kind === "best" ? { color, width: 2.6 } : { color: translucent(color, 0.55), width: 1.3 },
        marker: {
          color,
          symbol: end,
          opacity: 1,
          line: { width: 0 },
          size: each(({ isLast }) => (isLast ? 11 : 0)).map(Number),
        },
      };
    });
  const values = curves.flatMap(({ reports }) => reports.map(([, value]) => value));
  const log = suitsLog(values, 100) && !values.includes(0);
  const few = curves.every(({ reports }) => reports.at(-1)[0] <= 8);
  const xaxis = { title: "Step", ...(few && { dtick: 1 }) };
  const yaxis = { title: shorten(label, 40), type: log ? "log" : "linear", nticks: 6 };
  return { traces, layout: { showlegend: true, legend: { itemsizing: "constant" }, xaxis, yaxis } };
}
