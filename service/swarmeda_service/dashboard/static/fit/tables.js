// The fitted parameters with their errors, and the correlations between them.

import { h } from "../core/dom.js";
import { count, figure, figureWithin, NOTHING, percent, shorten } from "../core/format.js";
import { muted, table } from "../core/widgets.js";

const MAX_LISTED = 200;
const MAX_IN_MATRIX = 10; // of more parameters, only the strongest pairs are listed
const MAX_PAIRS = 20;

const tag = (kind, text) => h("span", { class: `tag ${kind}` }, text);

const COLUMNS = [
  [
    "Parameter",
    ({ label, determined, at_bound }) => [
      label,
      " ",
      !determined && tag("failed", "Not determined"),
      at_bound && tag("warn", "At a bound"),
    ],
  ],
  ["Value", (each) => h("span", { title: each.value }, figureWithin(each.value, each.standard_error)), "number"],
  ["Standard error", errorText, "number"],
  [
    "95% interval",
    ({ interval, standard_error }) => interval?.map((end) => figureWithin(end, standard_error)).join(" to ") ?? NOTHING,
    "number",
  ],
];

function errorText({ value, standard_error: error }) {
  if (error === null) return NOTHING;
  return [figure(error, 2), error < Math.abs(value) && muted(` (${percent(error / Math.abs(value))})`)];
}

export const parameterTable = (parameters) => [
  table(COLUMNS, parameters.slice(0, MAX_LISTED)),
  parameters.length > MAX_LISTED && muted(`The copy also holds the other ${count(parameters.length - MAX_LISTED)}.`),
];

/** Null unless two parameters are determined. The server gives no matrix for very many. */
export function correlationTable(parameters, matrix) {
  const known = [...parameters.keys()].filter((index) => parameters[index].determined);
  if (known.length < 2 || !matrix.length) return null;
  const labelAt = (index) => shorten(parameters[index].label, 20);
  if (known.length <= MAX_IN_MATRIX) {
    const column = (across) => [labelAt(across), (down) => across < down && shaded(matrix[down][across]), "number"];
    return table([["", labelAt], ...known.slice(0, -1).map(column)], known.slice(1));
  }
  const pairs = known
    .flatMap((down) => known.filter((across) => across < down).map((across) => [across, down, matrix[down][across]]))
    .sort((a, b) => Math.abs(b[2]) - Math.abs(a[2]));
  const columns = [
    ["The strongest pairs", ([across, down]) => `${labelAt(across)} and ${labelAt(down)}`],
    ["Correlation", ([, , correlation]) => shaded(correlation), "number"],
  ];
  return table(columns, pairs.slice(0, MAX_PAIRS));
}

function shaded(correlation) {
  if (correlation === null) return NOTHING;
  const text = correlation.toFixed(Math.abs(correlation) > 0.99 ? 4 : 2);
  return h(
    "span",
    { class: `correlation ${correlation < 0 ? "negative" : ""}`, style: `--strength: ${correlation ** 2}` },
    text,
  );
}
