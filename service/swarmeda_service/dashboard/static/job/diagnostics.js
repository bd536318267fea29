// A small chart for each further field of the trace, whichever fields the algorithm reports.

import { smallMultiples } from "../charts/multiples.js";
import { colour } from "../charts/palette.js";
import { coordinate, plotlyAxis, suitsLog } from "../charts/scales.js";
import { count, scalar, words } from "../core/format.js";
import { card } from "../core/widgets.js";

const SHOWN_ELSEWHERE = ["generation", "evaluations", "best", "mean", "seconds"];

export function diagnosticsPanel(signal) {
  const charts = smallMultiples((caption) => `${caption} by generation`, signal);
  const note = "By generation. The spread is the standard deviation of its values; the rest is the algorithm's own.";
  const element = card({ title: "Diagnostics", note }, charts.element);
  element.hidden = true;

  function show(rows) {
    const names = [...new Set(rows.flatMap(Object.keys))].filter(
      (name) => !SHOWN_ELSEWHERE.includes(name) && rows.some((row) => row[name] != null),
    );
    element.hidden = !names.length;
    return charts.show(
      names.map((name) => [
        words(name),
        () =>
          figureOf(
            name,
            rows.filter((row) => row[name] != null),
          ),
      ]),
    );
  }
  return { element, show };
}

function figureOf(name, rows) {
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
  return { traces: [trace], layout: { xaxis: { exponentformat: "SI", minexponent: 3 }, yaxis } };
}
