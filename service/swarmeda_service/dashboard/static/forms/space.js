// What is searched: plain bounds, or a space of named and typed parameters, and the rules on them.

import { h, patch } from "../core/dom.js";
import { plural } from "../core/format.js";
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
import { choicesText, typedChoices } from "./parsing.js";
import { optionalListOf, rows, typedName, variants } from "./rows.js";

const MAX_REPEATS = 100_000;
const MAX_SHOWN_CHOICES = 30;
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
    hint: "Every trial keeps to it. Use names, numbers, + - * / ** %, brackets and a comparison",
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
      const valid = Number.isInteger(times) && times >= 1 && times <= MAX_REPEATS;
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
    for (const { name, ...row } of current()) {
      const key = typedName(name);
      if (key && !parameters.has(key)) parameters.set(key, row.read(place.at(key)));
      else place.faults.push([name, key ? "is used twice: rename one" : "this is required"]);
    }
    return Object.fromEntries(parameters);
  }
  return withFaultLine({ element, read });
}

function parameterRow(initial = { type: "float", low: 0, high: 1 }, index = 0) {
  const name = textField({ label: "Name", initial: initial.name ?? `p${index + 1}` });
  const type = selectField({ label: "Type", choices: ["float", "int", "categorical", "bool"], initial: initial.type });
  const details = variants((kind) => detailsOf(kind, initial), initial.type);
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
      const key = typedName(name);
      if (key && !conditions.has(key)) conditions.set(key, values.read(place.at(key)));
      else place.faults.push([name, key ? "is used twice: list its values in one condition" : "this is required"]);
    }
    return conditions.size ? Object.fromEntries(conditions) : undefined;
  }
  return withFaultLine({ element, read });
}

/** Shows the choices as they were understood, since a comma may be part of one. */
function choicesField(label, choices, placeholder) {
  const field = textField({
    label,
    placeholder,
    initial: choices && choicesText(choices),
    kind: "choices",
    convert: typedChoices,
  });
  function show() {
    const understood = typedChoices(field.input.value);
    const chips = understood.slice(0, MAX_SHOWN_CHOICES).map(choiceChip);
    const more = understood.length > MAX_SHOWN_CHOICES && "…";
    const help = "Separate them by commas, or by semicolons if they contain commas.";
    patch(
      field.help,
      understood.length ? h("span", { class: "chips" }, `${plural(understood.length, "choice")}:`, chips, more) : help,
    );
  }
  field.input.addEventListener("input", show);
  show();
  return field;
}

/** Text that could be mistaken for a number or for nothing is shown in quotes. */
function choiceChip(choice) {
  const isText = typeof choice === "string" && /\p{L}/u.test(choice) && parseOrText(choice) === choice;
  return h("span", { class: "chip" }, isText ? choice : JSON.stringify(choice));
}

function detailsOf(type, initial) {
  if (type === "bool") return group({});
  if (type === "categorical")
    return group({ choices: choicesField("Choices", initial.choices, "water, ethanol, 1,4-dioxane") });
  return group({
    low: numberField({ label: "Low", initial: initial.low }),
    high: numberField({ label: "High", initial: initial.high }),
    step: numberField({ label: "Step", initial: initial.step, placeholder: type === "int" ? 1 : "any" }),
    log: checkField({ label: "Log", initial: initial.log }),
  });
}
