// The controls for one trial: its settings, and its result.

import { h } from "../core/dom.js";
import { figure, plural, scalar, shorten } from "../core/format.js";
import { own, same } from "../core/json.js";
import { checkbox } from "../core/widgets.js";
import { choicesField } from "../forms/choices.js";
import { notesField, numberField, selectField, textField, withFaultLine } from "../forms/fields.js";
import { columnNamed, fromFileButton, listField } from "../forms/lists.js";
import { choiceFinder } from "../forms/parsing.js";
import { Place } from "../forms/place.js";
import { axesOf, isSequence } from "../job/axes.js";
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

function settingField(axis, initial) {
  const { label, choices, low, high } = axis;
  if (axis.items || (isSequence(axis) && choices)) return itemsField(axis, initial);
  const range = `${figure(low)} to ${figure(high)}`;
  if (isSequence(axis))
    return listField({ label, initial, length: axis.size, hint: `${plural(axis.size, "number")}, each ${range}` });
  if (!choices) return numberField({ label, initial, hint: range });
  // A result may have a choice that the space has lost since.
  const isListed = choices.some((choice) => same(choice, initial));
  return selectField({
    label,
    initial,
    choices: isListed ? choices : [initial, ...choices],
    textOf: (choice) => scalar(choice, 15),
  });
}

/** For an order, a subset or a list of choices. */
function itemsField({ label, kind, size, counts, items, choices }, initial) {
  const known = items ?? choices;
  const howMany = {
    order: "All of these, in their order",
    subset: `${counts?.join(" to ")} of these`,
    list: `${size} entries, each one of these`,
  };
  const hint = `${howMany[kind]}: ${shorten(known.map((each) => scalar(each, 15)).join(", "), 300)}`;
  return choicesField({ label, initial, hint, noun: "item", kind: "whole", convert: choiceFinder(known) });
}

/**
 * Gives {value, constraints} or {metrics}, with {error, notes}. An empty field never means a failure: that needs the
 * checkbox. Where the result is `optional`, all of them may be empty. `row` is the result so far.
 * @param {any} spec
 * @param {{row?: any, optional?: boolean}} [options]
 */
export function resultEditor(spec, { row = {}, optional = false } = {}) {
  const declared = metricsOf(spec).filter((metric) => !metric.isComputed);
  const metrics = [...declared, ...furtherMetrics(spec, [row])];
  const recorded = metrics.map((metric) => (metric.match ? own(row.series, metric.name) : metric.read(row)) ?? null);
  const fields = metrics.map((metric, index) => readingField(metric, recorded[index]));
  const lists = metrics.flatMap(({ match, name }, index) =>
    match ? [{ label: name, field: fields[index], guess: (columns) => columnNamed(columns, name) }] : [],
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
    const staysStopped = wasStopped(row) && recorded.every((reading, index) => same(reading, numbers[index] ?? null));
    metrics.forEach((metric, index) => {
      const isNeeded = !failed.input.checked && !staysStopped && (metric.match || aimText(metric));
      if (isNeeded && numbers[index] === undefined)
        place.faults.push([fields[index], `enter ${metric.match ? "the numbers" : "a number"}, or tick “It failed”`]);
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
    fields.map((field) => field.element),
    lists.length > 0 &&
      h(
        "div",
        { class: "whole" },
        fromFileButton(() => lists),
      ),
    [notes.element, cause.element],
  );
  return { read, element, failed: failed.element };
}

function readingField(metric, initial) {
  if (!metric.match) return numberField({ label: metric.label, hint: aimText(metric), initial, kind: "reading" });
  const { length } = metric.match;
  const hint = `${plural(length, "number")}, one for each observation. Paste a column, or type them with commas`;
  return listField({ label: metric.name, hint, initial, length });
}
