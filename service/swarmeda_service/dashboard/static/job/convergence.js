// The best value so far over the single results, or for several objectives the front's hypervolume.

import { curveChart } from "../charts/curves.js";
import { colour, translucent } from "../charts/palette.js";
import { count, figure } from "../core/format.js";
import { card } from "../core/widgets.js";
import { hasFailed, hoverOf, wasStopped } from "./describe.js";
import { hasFront, objectivesOf } from "./metrics.js";

export function convergencePanel(spec, signal) {
  const several = hasFront(spec);
  const chart = curveChart(
    `${several ? "Hypervolume" : "Best value"} against evaluations`,
    `The curve appears with the first ${several ? "feasible" : "successful"} evaluation.`,
    signal,
    { linear: several },
  );

  function show(job, trace, sample) {
    const steps = progressOf(job, trace, sample);
    const means = trace.map((row) => ({ evaluations: row.evaluations, value: row.mean }));
    const traces = () => [
      ...(several ? [] : resultTraces(sample)),
      ...(several || sample.whole ? [] : [line("Generation's mean", means, { color: colour("faint"), width: 1.2 })]),
      { ...stepLine(several ? "Hypervolume" : "Best so far", steps, colour("accent")), legendrank: 1 },
    ];
    return chart.show(
      traces,
      steps.map((step) => step.value),
    );
  }
  const note = several && "The hypervolume grows as the front improves and fills out.";
  return { show, element: card({ title: "Convergence", note, tools: chart.tools }, chart.element) };
}

/** {evaluations, value} at each result where all are at hand, and otherwise at each generation. */
export function progressOf(job, trace, sample) {
  const several = hasFront(job.spec);
  if (several && !job.best?.feasible) return [];
  const startsAfresh = !job.spec.initial?.length && !job.spec.initial_from?.length;
  if (!several && sample.whole && startsAfresh && job.best?.feasible) return bestSoFar(job.spec, sample.rows);
  const steps = trace.map((row) => ({
    evaluations: row.evaluations,
    value: (several ? row.hypervolume : row.best) ?? null,
  }));
  const latest = several ? job.hypervolume : job.best?.value;
  // A slow generation has results long before it has a row.
  const ahead =
    latest != null && (job.evaluations > (trace.at(-1)?.evaluations ?? 0) || latest !== steps.at(-1)?.value);
  return ahead
    ? [...steps, { evaluations: Math.max(job.evaluations, trace.at(-1)?.evaluations ?? 0), value: latest }]
    : steps;
}

function bestSoFar(spec, rows) {
  const better = objectivesOf(spec)[0].direction === "maximize" ? Math.max : Math.min;
  let value = null;
  return rows.map((row, index) => {
    if (row.feasible && !hasFailed(row) && !wasStopped(row)) value = better(value ?? row.value, row.value);
    return { evaluations: index + 1, value };
  });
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

function resultTraces({ rows, whole }) {
  const placed = rows
    .map((row, index) => ({ ...row, place: (whole ? index : row.id) + 1 }))
    .filter((row) => !hasFailed(row));
  const kindOf = (row) => (wasStopped(row) ? "Stopped early" : row.feasible ? "Result" : "Infeasible");
  const styles = {
    Result: { color: translucent(colour("series-2"), rows.length < 60 ? 0.9 : 0.45) },
    Infeasible: { color: colour("bad"), symbol: "circle-open" },
    "Stopped early": { color: colour("muted"), symbol: "triangle-up-open" },
  };
  return [...Map.groupBy(placed, kindOf)].map(([name, points]) => ({
    name,
    mode: "markers",
    x: points.map((point) => point.place),
    y: points.map((point) => point.value),
    hovertext: points.map((point) => hoverOf(point, [])),
    marker: { size: rows.length < 60 ? 8 : 5, ...styles[name] },
  }));
}
