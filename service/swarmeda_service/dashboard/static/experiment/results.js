// One objective of an experiment: median curves in their quartile bands, the statistics, and the tests.

import { curveChart } from "../charts/curves.js";
import { seriesColour, translucent } from "../charts/palette.js";
import { h, patch } from "../core/dom.js";
import { count, figure, NOTHING, plural } from "../core/format.js";
import { card, disclosure, muted, table } from "../core/widgets.js";

const FEW_COMPARISONS = 3;

export function resultsPanel(objective, signal) {
  const several = objective.objectives != null;
  const label = `Median ${several ? "hypervolume" : "best value"} on ${objective.label}`;
  const chart = curveChart(label, "The curves appear as runs finish.", signal, { linear: several });
  const statistics = h("div");
  const tests = h("div");
  const facts = [
    plural(objective.dimensions, "dimension"),
    objective.shift && "shifted",
    objective.rotate && "rotated",
    objective.goal != null && `goal ${figure(objective.goal)}`,
    several && `${objective.objectives} objectives. The figures are hypervolumes, so higher is better`,
  ];
  const note = `${facts.filter(Boolean).join(", ")}. Lines are medians, and bands hold the middle half of the runs.`;

  async function show({ results, comparisons }) {
    const mine = (each) => each.objective === objective.label;
    const cells = results.filter(mine);
    patch(statistics, statisticsTable(cells, objective.goal != null));
    patch(tests, comparisonsTable(comparisons.filter(mine)));
    await chart.show(
      () => cells.flatMap(traces),
      cells.flatMap(({ curve }) => [...curve.lower_quartile, ...curve.upper_quartile]),
    );
  }

  return {
    show,
    element: card({ title: objective.label, note, tools: chart.tools }, chart.element, statistics, tests),
  };
}

function traces({ algorithm, curve }, index) {
  const color = seriesColour(index);
  const x = curve.evaluations;
  const line = { x, mode: "lines", legendgroup: String(index) };
  const edge = { ...line, line: { width: 0 }, hoverinfo: "skip" };
  const hovertext = x.map(
    (evaluations, at) => `${algorithm}: ${figure(curve.median[at], 4)} after ${count(evaluations)}`,
  );
  return [
    { ...edge, y: curve.lower_quartile },
    { ...edge, y: curve.upper_quartile, fill: "tonexty", fillcolor: translucent(color, 0.16) },
    { ...line, y: curve.median, name: algorithm, line: { color, width: 2.2 }, hovertext },
  ];
}

function statisticsTable(cells, hasGoal) {
  const better = cells[0]?.measure === "hypervolume" ? Math.max : Math.min;
  const leading = better(...cells.map((cell) => cell.median).filter((median) => median !== null));
  const number = (heading, content) => [heading, content, "number"];
  const runOf = (name) => (cell) =>
    cell[name] === null
      ? NOTHING
      : h("a", { href: `#/jobs/${cell.jobs[cell.values.indexOf(cell[name])]}` }, figure(cell[name], 4));
  const rounded = (value) => (value === null ? NOTHING : count(value));
  const goalColumns = [
    number("Success", (cell) => (cell.success_rate === null ? NOTHING : `${figure(100 * cell.success_rate, 3)}%`)),
    number("Evaluations to goal", (cell) => rounded(cell.evaluations_to_goal)),
    number(h("abbr", { title: "Evaluations to the goal, divided by the success rate" }, "Qm"), (cell) =>
      rounded(cell.qm),
    ),
  ];
  const columns = [
    ["Algorithm", (cell) => cell.algorithm],
    number("Runs", (cell) => count(cell.runs)),
    number("Median", (cell) => h(cell.median === leading ? "strong" : "span", {}, figure(cell.median, 4))),
    number("Mean", (cell) => figure(cell.mean, 4)),
    number("Deviation", (cell) => figure(cell.deviation, 4)),
    number("Best", runOf("best")),
    number("Worst", runOf("worst")),
  ];
  return table(hasGoal ? [...columns, ...goalColumns] : columns, cells);
}

function verdict({ better, pairs_needed: needed }) {
  if (better !== null) return h("strong", {}, better);
  return muted(needed ? `Too few runs to show a difference: at least ${needed} are needed` : "No clear difference");
}

function comparisonsTable(comparisons) {
  if (!comparisons.length) return null;
  const columns = [
    ["Pair", ({ first, second }) => [first, muted(" against "), second]],
    ["Better", verdict],
    ["Seeds", ({ pairs }) => count(pairs), "number"],
    ["p", (each) => figure(each.p_value, 2), "number"],
    ["Adjusted p", (each) => figure(each.adjusted_p_value, 2), "number"],
  ];
  const method = h(
    "p",
    { class: "muted" },
    "Wilcoxon's signed-rank test, paired by seed and adjusted by Holm's method. An algorithm is called better if the adjusted p is below 0.05.",
  );
  const element = disclosure("Which is better?", table(columns, comparisons), method);
  element.open = comparisons.length <= FEW_COMPARISONS;
  return element;
}
