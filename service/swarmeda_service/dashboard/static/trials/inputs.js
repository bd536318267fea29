// The controls for one trial: its settings, and its result.

import { h } from "../core/dom.js";
import { figure, scalar } from "../core/format.js";
import { same } from "../core/json.js";
import { checkbox } from "../core/widgets.js";
import { notesField, numberField, selectField, textField, withFaultLine } from "../forms/fields.js";
import { Place } from "../forms/place.js";
import { axesOf } from "../job/describe.js";
import { aimText, furtherMetrics, metricsOf } from "../job/metrics.js";
import { hasFailed, wasStopped } from "../job/states.js";

/** Gives `x`. A parameter whose condition does not hold is hidden, and left out. */
export function settingsEditor(spec, point = { x: {} }) {
  const axes = axesOf(spec);
  const fields = new Map(axes.map((axis) => [axis.key, settingField(axis, axis.read(point))]));
  const conditions = new Map(axes.map((axis) => [axis.key, Object.entries(axis.when ?? {})]));
  const holds = ([parent, values]) =>
    isUsed(parent) && values.some((value) => same(value, fields.get(parent).read(new Place())));
  const isUsed = (key) => conditions.get(key).every(holds);
  function hideInactive() {
    for (const [key, field] of fields) field.element.hidden = !isUsed(key);
  }

  function read(place) {
    const entries = [...fields].filter(([key]) => isUsed(key)).map(([key, field]) => [key, field.read(place.at(key))]);
    for (const [key, value] of entries) if (value === undefined) place.faults.push([fields.get(key), "is required"]);
    return spec.space ? Object.fromEntries(entries) : entries.map(([, value]) => value);
  }

  hideInactive();
  const element = h(
    "div",
    { class: "fields", oninput: hideInactive },
    [...fields.values()].map((field) => field.element),
  );
  return withFaultLine({ element, read });
}

function settingField({ label, choices, low, high }, initial) {
  if (!choices) return numberField({ label, initial, hint: `${figure(low)} to ${figure(high)}` });
  return selectField({
    label,
    initial,
    choices: initial === undefined ? [undefined, ...choices] : choices,
    textOf: (choice) => scalar(choice, 15),
  });
}

/**
 * Gives {value, constraints} or {metrics}, with {error, notes}. An empty field never means a failure: that needs the
 * checkbox. Where the result is `optional`, all of them may be empty. `row` is the result so far.
 * @param {any} spec
 * @param {{row?: any, optional?: boolean}} [options]
 */
export function resultEditor(spec, { row = {}, optional = false } = {}) {
  const declared = metricsOf(spec);
  const metrics = [...declared, ...furtherMetrics(spec, [row])];
  const fields = metrics.map((metric) =>
    numberField({ label: metric.label, hint: aimText(metric), initial: metric.read(row), kind: "reading" }),
  );
  const failed = checkbox(
    "It failed",
    "value" in row && hasFailed(row),
    (checked) => (cause.element.hidden = !checked),
  );
  const cause = textField({ label: "What went wrong", initial: row.error, kind: "remark" });
  // A recorded note may have several lines. For a new one a single line is better, as Enter then saves the result.
  const notes = "id" in row ? notesField({ initial: row.notes }) : textField({ label: "Notes", kind: "remark" });
  cause.element.hidden = !failed.input.checked;

  /** @returns {any} */
  function read(place) {
    const placeOf = ({ name }, index) =>
      name !== undefined
        ? place.at("metrics").at(name)
        : index
          ? place.at("constraints").at(index - 1)
          : place.at("value");
    const numbers = fields.map((field, index) => field.read(placeOf(metrics[index], index)));
    const remarks = { notes: notes.read(place.at("notes")) ?? null };
    if (optional && !failed.input.checked && numbers.every((number) => number === undefined)) return remarks;
    // A trial that was stopped early has not measured everything, and may stay as it is.
    const staysStopped =
      wasStopped(row) && metrics.every((metric, index) => metric.read(row) === (numbers[index] ?? null));
    metrics.forEach((metric, index) => {
      const needed = !failed.input.checked && !staysStopped && aimText(metric) && numbers[index] === undefined;
      if (needed) place.faults.push([fields[index], "enter a number, or tick “It failed”"]);
    });
    const error = failed.input.checked ? (cause.read(place.at("error")) ?? "failed") : null;
    const named = metrics.flatMap(({ name }, index) => (name === undefined ? [] : [[name, numbers[index] ?? null]]));
    const [value, ...constraints] = numbers.slice(0, declared.length).map((number) => number ?? null);
    return {
      ...(!spec.metrics && { value, ...(constraints.length && { constraints }) }),
      ...(named.length && { metrics: Object.fromEntries(named) }),
      error,
      ...remarks,
    };
  }

  const element = h(
    "div",
    { class: "fields result" },
    [...fields, notes, cause].map((field) => field.element),
  );
  return { read, element, failed: failed.element };
}
