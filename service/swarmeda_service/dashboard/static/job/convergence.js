// The best value so far, beside each generation's mean.

import { curveChart } from "../charts/curves.js";
import { colour } from "../charts/palette.js";
import { count, figure } from "../core/format.js";
import { card } from "../core/widgets.js";

export function convergencePanel(signal) {
  const chart = curveChart(
    "Best value against evaluations",
    "The curve appears with the first successful evaluation.",
    signal,
  );

  function show(job, rows) {
    // A slow generation has results long before it has a row.
    const ahead = job.best && job.evaluations > (rows.at(-1)?.evaluations ?? 0);
    const bests = ahead ? [...rows, { evaluations: job.evaluations, best: job.best.value }] : rows;
    const series = (from, field, name) => ({
      name,
      x: from.map((row) => row.evaluations),
      y: from.map((row) => row[field]),
      hovertext: from.map((row) => `${name}: ${figure(row[field])} after ${count(row.evaluations)}`),
    });
    const traces = () => [
      {
        ...series(rows, "mean", "Generation's mean"),
        mode: "lines",
        line: { color: colour("faint"), width: 1.2 },
        legendrank: 2,
      },
      {
        ...series(bests, "best", "Best so far"),
        mode: bests.length < 30 ? "lines+markers" : "lines",
        line: { color: colour("accent"), width: 2.4, shape: "hv" },
        legendrank: 1,
      },
    ];
    return chart.show(
      traces,
      bests.map((row) => row.best),
    );
  }
  return { show, element: card({ title: "Convergence", tools: chart.tools }, chart.element) };
}
