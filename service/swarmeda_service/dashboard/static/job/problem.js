// Editing the problem of a job that exists: its space, its rules and the limits of its metrics.
//
// As in changes.js, two people's edits are merged: by parameter, by metric, and for the rules as a whole.

import { h } from "../core/dom.js";
import { parseOrText } from "../core/json.js";
import { disclosure } from "../core/widgets.js";
import { group, rangeField, textField, withFaultLine } from "../forms/fields.js";
import { limitFields } from "../forms/measures.js";
import { knownParameterRow, parameterRow } from "../forms/parameter.js";
import { typedChoices, typedNumber } from "../forms/parsing.js";
import { rows, typedName } from "../forms/rows.js";
import { rulesField } from "../forms/space.js";
import { keepsPoints } from "./sample.js";

export const canChangeProblem = ({ spec }) => spec.objective.type !== "benchmark" && keepsPoints(spec);

const limitsOf = ({ min, max, equals, tolerance }) =>
  Object.fromEntries(Object.entries({ min, max, equals, tolerance }).filter(([, limit]) => limit != null));

/** The problem in the form in which `problemEditor` reads it. */
export const editableProblemOf = ({ bounds, space, require, metrics }) => ({
  bounds,
  space,
  require: JSON.stringify(require ?? []), // as text, so that the list is one field
  metrics: metrics && Object.fromEntries(metrics.map((metric) => [metric.name, limitsOf(metric)])),
});

/** Turns the problem's fields in a PATCH into the API's form. */
export const withProblemAsSent = ({ require, metrics, ...body }) => ({
  ...body,
  ...(require && { require: JSON.parse(require) }),
  ...(metrics && { metrics: Object.entries(metrics).map(([name, limits]) => ({ name, ...limits })) }),
});

const row = (label, ...content) => h("div", { class: "row plain", role: "group", "aria-label": label }, content);

export function problemEditor(spec) {
  const space = group(spec.space ? { space: spaceChanges(spec.space) } : { bounds: boundChanges(spec.bounds) });
  const rules = rulesField(spec.require);
  const limited = spec.metrics?.filter((metric) => !metric.match) ?? [];
  const limits = limited.length > 0 && limitChanges(limited);
  const note =
    "Results that then lie outside are kept, but cannot be the best. To fix a parameter, give it equal ends or one choice.";
  return {
    read: (place) => ({
      ...space.read(place),
      require: JSON.stringify(rules.read(place.at("require")) ?? []),
      ...(limits && { metrics: limits.read(place.at("metrics")) }),
    }),
    element: [
      disclosure(
        "Search space and rules",
        h("div", { class: "stack tight" }, h("p", { class: "hint" }, note), space.element, rules.element),
      ),
      limits && disclosure("Limits of the metrics", limits.element),
    ],
  };
}

function boundChanges(bounds) {
  const fields = bounds.map((initial, index) => rangeField({ label: `x${index}`, initial }));
  return withFaultLine({
    element: h(
      "div",
      { class: "fields" },
      fields.map((field) => field.element),
    ),
    read: (place) => fields.map((field, index) => field.read(place.at(index)) ?? []),
  });
}

function spaceChanges(space) {
  const known = Object.entries(space).map(([name, parameter]) => ({ name, ...knownParameterRow(name, parameter) }));
  const added = rows("parameter", [], (_, index) => newParameterRow(known.length + index));

  function read(place) {
    const parameters = new Map(known.map(({ name, read }) => [name, read(place.at(name))]));
    for (const { name, read } of added.current()) {
      const key = typedName(name);
      if (key && !parameters.has(key)) parameters.set(key, read(place.at(key)));
      else place.faults.push([name, key ? "is used twice: rename it" : "this is required"]);
    }
    return Object.fromEntries(parameters);
  }
  return withFaultLine({ element: [known.map(({ name, element }) => row(name, element)), added.element], read });
}

function newParameterRow(index) {
  const parameter = parameterRow(undefined, index);
  const was = textField({ label: "Value so far", hint: "What it was in all earlier trials" });

  function read(place) {
    const definition = parameter.read(place);
    const text = was.read(place.at("was"))?.trim();
    const isSequence = definition.items !== undefined || definition.size !== undefined;
    if (!text) return definition;
    if (isSequence) return { ...definition, was: text === "[]" ? [] : typedChoices(text) };
    return { ...definition, was: "low" in definition ? typedNumber(text) : parseOrText(text) };
  }
  return { name: parameter.name, read, element: h("div", { class: "stack tight" }, parameter.element, was.element) };
}

/** Only the metrics that were changed are sent, so an error's index counts those. */
function limitChanges(metrics) {
  const editors = metrics.map((metric) => ({ name: metric.name, ...limitFields(metric) }));
  const isChanged = ({ controls }) => Object.values(controls).some(({ input }) => input.value !== input.defaultValue);

  function read(place) {
    const changed = editors.filter(isChanged);
    return Object.fromEntries(editors.map((each) => [each.name, each.read(place.at(changed.indexOf(each))) ?? {}]));
  }
  const element = editors.map(({ name, element }) =>
    row(
      name,
      h(
        "div",
        { class: "fields parameter metric" },
        h("div", { class: "known" }, h("strong", {}, name)),
        h("div", { class: "variant" }, element),
      ),
    ),
  );
  return withFaultLine({ element, read });
}
