// The fields of one parameter of a space: its type, what that type needs, and its conditions.

import { h } from "../core/dom.js";
import { choicesField } from "./choices.js";
import { checkField, group, integerField, numberField, selectField, textField, withFaultLine } from "./fields.js";
import { rows, typedName, variants } from "./rows.js";

const LISTS = { float: "list of floats", int: "list of ints", categorical: "list of choices", bool: "list of bools" };
// By their text in the form.
const TYPES = Object.fromEntries([
  ...[...Object.keys(LISTS), "permutation", "subset"].map((type) => [type, { type, isList: false }]),
  ...Object.entries(LISTS).map(([type, text]) => [text, { type, isList: true }]),
]);

const typeText = ({ type, size = null }) => (size !== null && LISTS[type]) || type;

/** A parameter that gets its name and its type here. */
export function parameterRow(initial = { type: "float", low: 0, high: 1 }, index = 0) {
  const name = textField({ label: "Name", initial: initial.name ?? `p${index + 1}` });
  const type = selectField({ label: "Type", choices: Object.keys(TYPES), initial: typeText(initial) });
  const details = variants((text) => detailsOf(TYPES[text], initial), typeText(initial));
  type.input.addEventListener("input", () => details.choose(type.input.value));
  const read = (place) => ({ type: TYPES[type.read(place.at("type"))].type, ...details.read(place) });
  return { name, ...withConditions([name.element, type.element, details.element], read, initial.when) };
}

/** A parameter of a job that exists, which keeps its name and its type. */
export function knownParameterRow(name, initial) {
  const details = detailsOf(TYPES[typeText(initial)], initial);
  const heading = h("div", { class: "known" }, h("strong", {}, name), h("span", { class: "muted" }, typeText(initial)));
  const read = (place) => ({ type: initial.type, ...details.read(place) });
  return withConditions([heading, h("div", { class: "variant" }, details.element)], read, initial.when);
}

function withConditions(fields, readFields, conditions) {
  const when = conditionsEditor(conditions);
  return withFaultLine({
    element: [h("div", { class: "fields parameter" }, fields), when.element],
    read: (place) => ({ ...readFields(place), when: when.read(place.at("when")) }),
  });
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
      values: choicesField({ label: "Is one of", initial: values }),
    });
  const { element, current } = rows("condition", Object.entries(when ?? {}), build, "quiet small");

  function read(place) {
    const conditions = new Map();
    for (const { name, values } of current().map((row) => row.controls)) {
      const key = typedName(name);
      if (key && !conditions.has(key)) conditions.set(key, values.read(place.at(key)));
      else place.faults.push([name, key ? "is used twice: list its values in one condition" : "this is required"]);
    }
    return conditions.size ? Object.fromEntries(conditions) : undefined;
  }
  return withFaultLine({ element, read });
}

function detailsOf({ type, isList }, initial) {
  if (type === "permutation" || type === "subset") {
    const items = choicesField({
      label: "Items",
      initial: initial.items,
      placeholder: "cut, drill, paint",
      noun: "item",
    });
    return group({ items, ...(type === "subset" && { size: subsetSize(initial.items && initial.size) }) });
  }
  const length = isList && { size: listSize(initial.items ? undefined : initial.size) };
  if (type === "bool") return group({ ...length });
  if (type === "categorical") {
    const choices = choicesField({
      label: "Choices",
      initial: initial.choices,
      placeholder: "water, ethanol, 1,4-dioxane",
    });
    return group({ choices, ...length });
  }
  const hint = "Between neighbours";
  return group({
    low: numberField({ label: "Low", initial: initial.low }),
    high: numberField({ label: "High", initial: initial.high }),
    step: numberField({ label: "Step", initial: initial.step, placeholder: type === "int" ? 1 : "any" }),
    log: checkField({ label: "Log", initial: initial.log }),
    ...length,
    ...(isList && {
      max_change: numberField({ label: "Max change", hint, initial: initial.max_change, placeholder: "any" }),
    }),
  });
}

/** Without a size the server would take it for a single value, so an empty field is an error. */
function listSize(initial) {
  const field = integerField({ label: "Size", hint: "How many entries", initial });
  function read(place) {
    const size = field.read(place);
    if (size === undefined) place.faults.push([field, "this is required"]);
    return size;
  }
  return { ...field, read };
}

/** Gives a number, or [least, most]. */
function subsetSize(initial) {
  const [least, most] = [initial].flat();
  const size = integerField({ label: "Size", hint: "How many to choose", initial: least });
  const upTo = integerField({ label: "Up to", hint: "If the size may vary", initial: most });
  function read(place) {
    const ends = [size.read(place), upTo.read(place.at(1))];
    return ends[1] === undefined ? ends[0] : [ends[0] ?? 0, ends[1]];
  }
  return { read, element: [size.element, upTo.element] };
}
