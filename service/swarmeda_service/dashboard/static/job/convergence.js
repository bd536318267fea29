// The best value so far over the single results, or for several objectives the front's hypervolume.

import { curveChart } from "../charts/curves.js";
import { colour, translucent } from "../charts/palette.js";
import { h, patch } from "../core/dom.js";
import { count, figure } from "../core/format.js";
import { card } from "../core/widgets.js";
import { hoverOf } from "./describe.js";
import { failureMarkers } from "./markers.js";
import { hasFront, isConstraint, metricsOf, objectivesOf } from "./metrics.js";
import { keepsPoints } from "./sample.js";
import { STATES, stateOf } from "./states.js";

const FEW_RESULTS = 60;

export function convergencePanel(spec, signal) {
  const several = hasFront(spec);
  const chart = curveChart(
    `${several ? "Hypervolume" : "Best value"} against evaluations`,
    `The curve appears with the first ${several ? "feasible" : "successful"} evaluation.`,
    signal,
    { linear: several },
  );
  const note = h("span");

  /** Takes what `readProgress` gives. */
  function show(job, { trace, sample, rows, steps }) {
    const results = several ? [] : rows.map((row, index) => ({ ...row, place: (sample.whole ? index : row.id) + 1 }));
    // The trace's count of evaluations leaves out added results, so with those its means would be misplaced.
    const showsMeans = !several && !sample.whole && !rows.some((row) => row.added);
    const means = trace.map((row) => ({ evaluations: row.evaluations, value: row.mean }));
    const traces = () => [
      ...resultTraces(results, objectivesOf(spec)[0]),
      ...(showsMeans ? [line("Generation's mean", means, { color: colour("faint"), width: 1.2 })] : []),
      { ...stepLine(several ? "Hypervolume" : "Best so far", steps, colour("accent")), legendrank: 1 },
    ];
    patch(note, noteOf(job, rows));
    const hasCurve = several || steps.some((step) => step.value !== null);
    const scaledBy = hasCurve ? steps : [...results, ...(showsMeans ? means : [])];
    return chart.show(
      traces,
      scaledBy.map((each) => each.value),
    );
  }
  return { show, element: card({ title: "Convergence", note, tools: chart.tools }, chart.element) };
}

function noteOf({ spec, best }, rows) {
  if (hasFront(spec)) return "The hypervolume grows as the front improves and fills out.";
  if (best?.feasible === false) return "No result is feasible yet, so there is no best so far.";
  if (!keepsPoints(spec) && metricsOf(spec).some(isConstraint))
    return "This job keeps no single points, so only its latest best is known to be feasible.";
  return rows.some((row) => row.added) && "Added results are counted here, although they use no budget.";
}

const line = (name, steps, style) => ({
  name,
  mode: "lines",
  line: style,
  x: steps.map((step) => step.evaluations),
  y: steps.map((step) => step.value),
  hovertext: steps.map((step) => `${name}: ${figure(step.value)} after ${count(step.evaluations)}`),
});

export const stepLine = (name, steps, color) => ({
  ...line(name, steps, { color, width: 2.4, shape: "hv" }),
  ...(steps.filter((step) => step.value !== null).length === 1 && { mode: "lines+markers" }),
});

function resultTraces(results, objective) {
  const isFew = results.length < FEW_RESULTS;
  const styles = {
    feasible: { color: translucent(colour("series-2"), isFew ? 0.9 : 0.45) },
    added: { color: translucent(colour("series-4"), isFew ? 0.9 : 0.45), symbol: "square" },
    infeasible: { color: colour("bad"), symbol: "circle-open" },
    stopped: { color: colour("muted"), symbol: "triangle-up-open" },
    outside: { color: colour("warn"), symbol: "square-open" },
    excluded: { color: colour("faint"), symbol: "circle-x-open" },
  };
  const names = { ...STATES, feasible: "Result", added: "Added" };
  const kindOf = (row) => (row.added && stateOf(row) === "feasible" ? "added" : stateOf(row));
  return [...Map.groupBy(results, kindOf)].map(([kind, rows]) => {
    const x = rows.map((row) => row.place);
    if (kind === "failed") return { name: names.failed, ...failureMarkers(rows, x, objective) };
    return {
      name: names[kind],
      mode: "markers",
      x,
      y: rows.map((row) => row.value),
      hovertext: rows.map((row) => hoverOf(row, [])),
      marker: { size: isFew ? 8 : 5, ...styles[kind] },
    };
  });
}
