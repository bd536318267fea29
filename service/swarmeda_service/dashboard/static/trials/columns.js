// The columns of the table of trials, and how its rows are filtered and ordered by them.
//
// A column is {label, read(row), text(row), kind}. `read` gives what is compared, and `text` what is shown
// and searched. A column with `content(row)` shows that instead, and one with `picture(row)` shows that too.

import { figure, moment, NOTHING } from "../core/format.js";
import { typedNumber } from "../forms/parsing.js";
import { axesOf, isSequence } from "../job/axes.js";
import { settingOf } from "../job/describe.js";
import { furtherMetrics, metricsOf, room } from "../job/metrics.js";
import { STATES, stateOf } from "../job/states.js";
import { sparkline } from "../sequences/value.js";
import { attributeList, attributesText } from "./attributes.js";

const MAX_OF_A_KIND = 40; // a wider table is slow, and is no use on a screen
const COMPARISONS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "=": (a, b) => a === b,
};

/** What the table can be filtered by. */
export const FILTERS = { ...STATES, corrected: "Corrected", added: "Added" };

/** A note that was changed is no correction. */
export const wasCorrected = (row) =>
  Boolean(
    row.before?.some((old) =>
      ["x", "value", "constraints", "metrics", "error"].some(
        (field) => JSON.stringify(old[field]) !== JSON.stringify(row[field]),
      ),
    ),
  );

/** The names of the keys that told the result and that changed it. */
function authorsText({ told_by, before }) {
  const editors = [...new Set(before.map((version) => version.corrected_by).filter(Boolean))];
  return [told_by, editors.length && `corrected by ${editors.join(", ")}`].filter(Boolean).join("\n");
}

export function columnsOf(spec, rows) {
  const metric = (each) => ({
    ...each,
    text: (row) => figure(each.read(row)),
    kind: "number",
    isBroken: (row) => room(each, row) < 0,
  });
  const setting = (axis) => {
    const text = (row) => settingOf(axis, row);
    if (isSequence(axis))
      return { label: axis.label, text, read: text, kind: "choice", picture: (row) => sparkline(axis, axis.read(row)) };
    return { label: axis.label, text, read: axis.choices ? text : axis.read, kind: axis.choices ? "choice" : "number" };
  };
  const remarks = (row) => [row.error, row.notes].filter(Boolean).join("\n");
  return [
    { label: "Trial", read: (row) => row.id, text: (row) => String(row.id), kind: "number" },
    ...[...metricsOf(spec), ...furtherMetrics(spec, rows)].slice(0, MAX_OF_A_KIND).map(metric),
    ...axesOf(spec).slice(0, MAX_OF_A_KIND).map(setting),
    { label: "Notes", read: (row) => remarks(row) || null, text: remarks, kind: "remarks" },
    ...(rows.some(attributesText)
      ? [
          {
            label: "Attributes",
            read: (row) => attributesText(row) || null,
            text: attributesText,
            content: attributeList,
            kind: "remarks",
          },
        ]
      : []),
    ...(rows.some(authorsText)
      ? [{ label: "By", read: (row) => authorsText(row) || null, text: authorsText, kind: "remarks" }]
      : []),
    {
      label: "Recorded",
      read: (row) => row.told_at,
      text: (row) => (row.told_at ? moment(row.told_at) : NOTHING),
      kind: "when",
    },
  ];
}

/** Terms are separated by commas or semicolons. Each compares a column, as in "yield > 80", or is text to look for. */
export function filterOf(columns, typed, state) {
  const tests = typed
    .split(/;|,(?!\d)/)
    .map((term) => term.trim().toLowerCase())
    .filter(Boolean)
    .map((term) => testOf(columns, term));
  const inState = (row) =>
    !state || (state === "corrected" ? wasCorrected(row) : state === "added" ? row.added : stateOf(row) === state);
  return (row) => inState(row) && tests.every((test) => test(row));
}

function testOf(columns, term) {
  const [, name, sign, operand] = /^(.+?)\s*(<=|>=|!=|<|>|=)=?\s*(.*)$/.exec(term) ?? [];
  const column = columns.find(({ label }) => label.trim().toLowerCase() === name);
  const searched = columns.filter(({ kind }) => kind !== "when");
  if (!column) return (row) => searched.some(({ text }) => text(row).toLowerCase().includes(term));
  if (!operand) return () => true; // it is still being typed
  if (column.kind !== "number") return (row) => COMPARISONS[sign](column.text(row).toLowerCase(), operand);
  const number = typedNumber(operand);
  return (row) => column.read(row) != null && COMPARISONS[sign](column.read(row), number);
}

const collator = new Intl.Collator(undefined, { numeric: true });

/** Rows with nothing in the column come last either way. */
export const orderOf =
  ({ read }, sign) =>
  (first, second) => {
    const [a, b] = [read(first), read(second)];
    if (a == null || b == null) return Number(a == null) - Number(b == null);
    return sign * (typeof a === "number" ? a - b : collator.compare(a, b));
  };
