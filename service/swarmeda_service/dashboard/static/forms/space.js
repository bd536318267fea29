// What is searched: plain bounds, or a space of named and typed parameters, and the rules on them.

import { h } from "../core/dom.js";
import { parseOrText } from "../core/json.js";
import { segmented } from "../core/widgets.js";
import {
  checkField,
  group,
  integerField,
  numberField,
  rangeField,
  selectField,
  textField,
  withFaultLine,
} from "./fields.js";
import { optionalListOf, rows, variants } from "./rows.js";

const MOST_REPEATS = 100_000;
const EXAMPLE_SPACE = {
  rate: { type: "float", low: 0.00001, high: 1, log: true },
  layers: { type: "int", low: 1, high: 8 },
};

/** Its `read` takes the place of the whole job, and gives {bounds} or {space}, with {require}. */
export function spaceEditor({ bounds, space, require }) {
  const first = bounds ? "bounds" : "space";
  const editors = variants(
    (kind) => group({ [kind]: kind === "bounds" ? boundsEditor(bounds) : namedEditor(space) }),
    first,
  );
  const choice = segmented("Kind of space", { space: "Named parameters", bounds: "Bounds" }, first, editors.choose);
  const rules = group({ require: optionalListOf("rule", require, ruleRow) });
  return {
    read: (place) => ({ ...editors.read(place), ...rules.read(place) }),
    element: [choice, editors.element, rules.element],
  };
}

const ruleRow = (initial) =>
  textField({
    label: "Rule",
    initial,
    placeholder: "a + b <= 1",
    hint: "No trial breaks it. Use names, numbers, + - * / ** %, brackets and a comparison",
    convert: (text) => text,
  });

function boundsEditor(bounds) {
  const runs = []; // of equal neighbours, so that a thousand equal bounds are one row
  for (const range of bounds ?? [
    [-5, 5],
    [-5, 5],
  ]) {
    if (String(runs.at(-1)?.range) === String(range)) runs.at(-1).times++;
    else runs.push({ range, times: 1 });
  }
  const { element, current } = rows("range", runs, (initial = { range: [0, 1] }) =>
    group({
      range: rangeField({ label: "Range", initial: initial.range }),
      times: integerField({ label: "Dimensions", initial: initial.times, placeholder: 1 }),
    }),
  );

  function read(place) {
    const all = [];
    for (const { controls } of current()) {
      const times = controls.times.read(place.at(`times ${all.length}`)) ?? 1;
      const valid = Number.isInteger(times) && times >= 1 && times <= MOST_REPEATS;
      if (!valid) place.faults.push([controls.times, "must be a whole number from 1 to 100,000"]);
      for (let left = valid ? times : 1; left > 0; left--) all.push(controls.range.read(place.at(all.length)) ?? []);
    }
    return all;
  }
  return withFaultLine({ element, read });
}

function namedEditor(space) {
  const initials = Object.entries(space ?? EXAMPLE_SPACE).map(([name, parameter]) => ({ name, ...parameter }));
  const { element, current } = rows("parameter", initials, parameterRow);

  function read(place) {
    const parameters = new Map();
    for (const { name, original, ...row } of current()) {
      // Stray spaces go, but not from a copied name, by which initial points and the user's code know the parameter.
      const key = name.input.value === original ? original : name.input.value.trim();
      if (key && !parameters.has(key)) parameters.set(key, row.read(place.at(key)));
      else place.faults.push([name, key ? "is used twice: rename one" : "is required"]);
    }
    return Object.fromEntries(parameters);
  }
  return withFaultLine({ element, read });
}

function parameterRow(initial = { type: "float", low: 0, high: 1 }, index = 0) {
  const name = textField({ label: "Name", initial: initial.name ?? `p${index + 1}` });
  const type = selectField({ label: "Type", choices: ["float", "int", "categorical", "bool"], initial: initial.type });
  const details = variants((kind) => group(detailsOf(kind, initial)), initial.type);
  type.input.addEventListener("input", () => details.choose(type.input.value));
  const when = conditionsEditor(initial.when);
  const fields = h("div", { class: "fields parameter" }, name.element, type.element, details.element);
  const read = (place) => ({
    type: type.read(place.at("type")),
    ...details.read(place),
    when: when.read(place.at("when")),
  });
  return {
    name,
    original: initial.name,
    ...withFaultLine({ element: [fields, when.element], read }),
  };
}

function conditionsEditor(when) {
  const build = ([name, values] = []) =>
    group({
      name: textField({
        label: "Only while",
        initial: name,
        placeholder: "another parameter",
        convert: (text) => text,
      }),
      values: choicesField("Is one of", values),
    });
  const { element, current } = rows("condition", Object.entries(when ?? {}), build, "quiet small");

  function read(place) {
    const conditions = new Map();
    for (const {
      controls: { name, values },
    } of current()) {
      const key = name.input.value === name.input.defaultValue ? name.input.value : name.input.value.trim();
      if (key && !conditions.has(key)) conditions.set(key, values.read(place.at(key)));
      else place.faults.push([name, key ? "is used twice: list its values in one condition" : "is required"]);
    }
    return conditions.size ? Object.fromEntries(conditions) : undefined;
  }
  return withFaultLine({ element, read });
}

const choicesField = (label, choices, placeholder) =>
  textField({
    label,
    placeholder,
    initial: choices?.map((choice) => (isPlainWord(choice) ? choice : JSON.stringify(choice))).join(", "),
    kind: "choices",
    convert: choicesIn,
  });

const isPlainWord = (choice) =>
  typeof choice === "string" && /^\p{L}[\p{L}\d_-]*$/u.test(choice) && parseOrText(choice) === choice;

function detailsOf(type, initial) {
  if (type === "bool") return {};
  if (type === "categorical")
    return { choices: choicesField("Choices", initial.choices, 'water, 3, "a, b", [64, 64]') };
  return {
    low: numberField({ label: "Low", initial: initial.low }),
    high: numberField({ label: "High", initial: initial.high }),
    step: numberField({ label: "Step", initial: initial.step, placeholder: type === "int" ? 1 : "any" }),
    log: checkField({ label: "Log", initial: initial.log }),
  };
}

/** Commas part them, but not those within a JSON string, list or object. What is not JSON is text. */
function choicesIn(text) {
  const pieces = text.split(",");
  const choices = [];
  while (pieces.length) {
    const joined = (last) =>
      pieces
        .slice(0, last + 1)
        .join(",")
        .trim();
    const isJson = (_, last) => parseOrText(joined(last)) !== joined(last);
    const last = /^\s*["[{]/.test(pieces[0]) ? Math.max(0, pieces.findIndex(isJson)) : 0;
    if (joined(last)) choices.push(parseOrText(joined(last)));
    pieces.splice(0, last + 1);
  }
  return choices;
}
