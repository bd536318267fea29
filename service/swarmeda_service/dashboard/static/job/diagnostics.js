// A small chart for each further field of the trace, whichever fields the algorithm reports.

import { smallMultiples } from "../charts/multiples.js";
import { colour } from "../charts/palette.js";
import { coordinate, plotlyAxis, suitsLog } from "../charts/scales.js";
import { count, scalar, words } from "../core/format.js";
import { card } from "../core/widgets.js";

const SHOWN_ELSEWHERE = ["generation", "evaluations", "best", "mean", "seconds", "hypervolume"];

export function diagnosticsPanel(signal) {
  const charts = smallMultiples((caption) => `${caption} by generation`, signal);
  const note = "By generation. Spread is the standard deviation of a generation's values. The rest is the algorithm's.";
  const element = card({ title: "Diagnostics", note }, charts.element);
  element.hidden = true;

  function show(rows) {
    const names = [...new Set(rows.flatMap(Object.keys))].filter(
      (name) => !SHOWN_ELSEWHERE.includes(name) && rows.some((row) => row[name] != null),
    );
    element.hidden = !names.length;
    return charts.show(names.map((name) => [words(name), () => figureOf(name, rows)]));
  }
  return { element, show };
}

function figureOf(name, allRows) {
  const rows = allRows.filter((row) => row[name] != null);
  const values = rows.map((row) => row[name]);
  const numeric = values.every((value) => typeof value === "number");
  const axis = numeric ? {} : { choices: [...new Set(values)] };
  const trace = {
    x: rows.map((row) => row.generation),
    y: values.map((value) => coordinate(axis, value)),
    hovertext: rows.map((row) => `${scalar(row[name], 4)} in generation ${count(row.generation)}`),
    mode: !numeric ? "markers" : rows.length < 30 ? "lines+markers" : "lines",
    line: { color: colour("series-2"), width: 1.6 },
    marker: { color: colour("series-2"), size: 5 },
  };
  const yaxis = numeric ? { type: suitsLog(values, 1000) ? "log" : "linear", nticks: 5 } : plotlyAxis(axis);
  const wholeTicks = rows.at(-1).generation - rows[0].generation < 8 && { dtick: 1 };
  return { traces: [trace], layout: { xaxis: { exponentformat: "SI", minexponent: 3, ...wholeTicks }, yaxis } };
}
