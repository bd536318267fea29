// What a job's trials measure: one value with numbered constraints, or named metrics, which may be fitted to data.

import { h } from "../core/dom.js";
import { segmented } from "../core/widgets.js";
import { checkField, group, numberField, selectField, setText, textField } from "./fields.js";
import { columnNamed, fromFileButton, listField } from "./lists.js";
import { listOf, variants } from "./rows.js";
import { schemaFields } from "./schema.js";

const DIRECTIONS = ["minimize", "maximize"];
const MATCH = "match data";
const KINDS = { value: "One value", metrics: "Named metrics" };
const FIRST_METRICS = [{ name: "cost", direction: "minimize" }];

export const directionField = (initial) =>
  selectField({ label: "Direction", choices: DIRECTIONS, usual: "minimize", initial });

/** Its `read` takes the place of the whole job, and gives {direction, constraints} or {metrics}. */
export function measuresEditor(schemas, spec) {
  const first = spec.metrics ? "metrics" : "value";
  const editors = variants((kind) => {
    if (kind === "metrics") return group({ metrics: listOf("metric", spec.metrics ?? FIRST_METRICS, metricRow) });
    const { controls } = schemaFields(schemas.JobSpec, spec, { only: ["constraints"] });
    return group({ direction: directionField(spec.direction), ...controls });
  }, first);
  return { read: editors.read, element: [segmented("Kind of result", KINDS, first, editors.choose), editors.element] };
}

function metricRow(initial = {}) {
  const name = textField({
    label: "Metric",
    initial: initial.name,
    convert: (text) => (text === initial.name ? text : text.trim() || undefined),
  });
  const aim = selectField({
    label: "Aim",
    choices: [undefined, ...DIRECTIONS, MATCH],
    initial: initial.match ? MATCH : initial.direction,
    textOf: (choice) => choice ?? "neither",
  });
  const isMatched = () => aim.input.value === MATCH;
  const details = variants((matched) => (matched ? dataFields(initial, name) : limitFields(initial)), isMatched());
  aim.input.addEventListener("input", () => details.choose(isMatched()));
  const read = (place) => ({
    name: name.read(place.at("name")),
    ...(!isMatched() && { direction: aim.read(place.at("direction")) }),
    ...details.read(place),
  });
  return { read, element: h("div", { class: "fields parameter metric" }, name.element, aim.element, details.element) };
}

export function limitFields(initial) {
  const limit = (label, name) => numberField({ label, initial: initial[name] });
  return group({
    min: limit("At least", "min"),
    max: limit("At most", "max"),
    equals: limit("Equal to", "equals"),
    tolerance: limit("Within ±", "tolerance"),
  });
}

/** `name` is the field of the metric's name, which helps to find its column in a table. */
function dataFields(initial, name) {
  const match = listField({
    label: "Observations",
    hint: "Paste a column, or type them with commas. Write n/a for a missing one",
    initial: initial.match,
  });
  const sigma = listField({
    label: "Standard error",
    hint: "One number, or one for each observation. If it is empty, one is estimated",
    initial: initial.sigma,
    orOne: true,
  });
  const at = listField({
    label: "Observed at",
    hint: "Optional: the axis for plots, such as the times",
    initial: initial.at,
  });
  const robust = checkField({ label: "Wild observations count for less", initial: initial.robust, kind: "whole" });

  const observed = (columns) => columnNamed(columns, name.input.value.trim()) ?? columns[1] ?? columns[0];
  const targets = () => [
    { label: "Observations", field: match, guess: observed },
    { label: "Standard error", field: sigma, guess: () => undefined },
    {
      label: "Observed at",
      field: at,
      guess: (columns) => (observed(columns) === columns[0] ? undefined : columns[0]),
    },
  ];
  const nameIt = ([column]) => column && !name.input.value && setText(name.input, column.name);
  const { element, read } = group({ match, sigma, at, robust });
  element.prepend(h("div", { class: "from-file" }, fromFileButton(targets, nameIt)));
  return { element, read: (place) => ({ match: [], ...read(place) }) };
}
