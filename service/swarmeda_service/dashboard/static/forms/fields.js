// The controls that forms are made of.
//
// A control is {element, read(place)}. `read` gives its part of the request, or undefined to leave that out, and claims
// its place in the request, so that the server's errors for that place ("faults") are shown at the control. The server
// does the checking, so text that cannot be parsed is sent as it is.

import { h, newId } from "../core/dom.js";
import { parse, same } from "../core/json.js";
import { typedInteger, typedNumber } from "./parsing.js";

/**
 * @typedef {object} FieldOptions
 * @property {string} [label]
 * @property {string} [hint] Shown below the field.
 * @property {any} [initial] The value that it starts with.
 * @property {any} [usual] The server's default, which is left out of the request.
 * @property {any} [placeholder]
 * @property {string} [kind] CSS classes.
 * @property {boolean} [secret] It is never kept in a draft.
 * @property {number} [rows]
 * @property {any[]} [choices]
 * @property {(choice: any) => string} [textOf]
 * @property {(text: string) => any} [convert] From the typed text to the value that is sent.
 */

/** A line for errors. While it shows one, `inputs` are marked as invalid. */
export function faultLine(...inputs) {
  const line = h("p", { class: "fault", id: newId(), role: "alert" });
  function showFault(text) {
    line.textContent = text;
    for (const input of inputs) input.ariaInvalid = text ? "true" : null;
  }
  return { line, showFault };
}

export function labelled(label, hint, input, { inputs = [input], kind = "" } = {}) {
  const { line, showFault } = faultLine(...inputs);
  const help = h("p", { class: "hint", id: newId() }, hint?.replaceAll("`", ""));
  for (const each of inputs) each.setAttribute("aria-describedby", `${line.id} ${help.id}`);
  inputs[0].id = newId();
  const caption = h("label", { for: inputs[0].id }, label);
  const parts = input.type === "checkbox" ? h("div", { class: "check" }, input, caption) : [caption, input];
  return { showFault, help, element: h("div", { class: `field ${kind}` }, parts, line, help) };
}

function control(field, value) {
  const read = (place) => {
    place.claim(field);
    return value(place, field);
  };
  return { ...field, read };
}

const textInput = (attributes) => h("input", { type: "text", autocomplete: "off", spellcheck: "false", ...attributes });

/** As if it were typed, so that drafts and previews follow. */
export function setText(input, text) {
  input.value = text;
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

/** @param {FieldOptions} options */
export function textField({ label, hint, initial, placeholder, kind, secret, convert = (text) => text || undefined }) {
  const input = textInput({ value: initial, placeholder, "data-secret": secret });
  return { input, ...control(labelled(label, hint, input, { kind }), () => convert(input.value)) };
}

export const numberField = (options) => textField({ ...options, convert: typedNumber });

export const integerField = (options) => textField({ ...options, convert: typedInteger });

/**
 * Gives null when it is empty, which removes the stored text.
 * @param {FieldOptions} options
 */
export function notesField({ label = "Notes", hint, initial, rows = 2 }) {
  const input = h("textarea", { class: "prose", rows }, initial);
  return control(labelled(label, hint, input, { kind: "whole" }), () => input.value || null);
}

/** @param {FieldOptions} options */
export function checkField({ label, hint, initial, usual = false, kind = "" }) {
  const input = h("input", { type: "checkbox", checked: initial ?? usual });
  return control(labelled(label, hint, input, { kind: `tick ${kind}` }), () =>
    input.checked === usual ? undefined : input.checked,
  );
}

/**
 * Choosing `usual` leaves the field out.
 * @param {FieldOptions} options
 */
export function selectField({
  label,
  hint,
  choices,
  usual,
  initial = usual,
  kind,
  textOf = (choice) => String(choice ?? "(default)"),
}) {
  const first = choices.some((choice) => same(choice, initial)) ? initial : usual;
  const option = (choice) => h("option", { selected: same(choice, first) }, textOf(choice));
  const input = h("select", {}, choices.map(option));
  const chosen = () => choices[input.selectedIndex];
  return {
    input,
    ...control(labelled(label, hint, input, { kind }), () => (chosen() === usual ? undefined : chosen())),
  };
}

/** @param {FieldOptions} options */
export function rangeField({ label, hint, initial, placeholder }) {
  const inputs = ["low", "high"].map((end, index) =>
    textInput({ value: initial?.[index], placeholder: placeholder?.[index] ?? end, "aria-label": `${label}, ${end}` }),
  );
  return control(labelled(label, hint, h("div", { class: "range" }, inputs), { inputs }), () => {
    const ends = inputs.map((input) => typedNumber(input.value));
    return ends.every((end) => end === undefined)
      ? undefined
      : ends.map((end, index) => end ?? placeholder?.[index] ?? null);
  });
}

/** @param {FieldOptions} options */
export function jsonField({ label, hint, initial, usual, placeholder, secret }) {
  const input = h(
    "textarea",
    { rows: 2, spellcheck: "false", placeholder, "data-secret": secret },
    initial == null || same(initial, usual) ? "" : JSON.stringify(initial),
  );
  return control(labelled(label, hint, input, { kind: "whole" }), (place, field) => {
    try {
      return input.value.trim() ? parse(input.value) : undefined;
    } catch (error) {
      place.faults.push([field, `is not JSON: ${error.message}`]);
      return undefined;
    }
  });
}

/** Reads an object with a control for each of its fields. If all of them are left out, so is the object. */
export const readGroup = (controls) => (place) => {
  const entries = Object.entries(controls).map(([name, each]) => [name, each.read(place.at(name))]);
  const given = entries.filter(([, value]) => value !== undefined);
  return given.length ? Object.fromEntries(given) : undefined;
};

/** The controls of an object's fields, side by side. */
export function group(controls) {
  return {
    read: readGroup(controls),
    controls,
    element: h(
      "div",
      { class: "fields" },
      Object.values(controls).map((each) => each.element),
    ),
  };
}

/** A control whose value goes into the request at `path`, such as ["results", 0]. */
export const nested = (path, { read }) => ({
  read: (place) =>
    path.reduceRight(
      (value, key) => (key === 0 ? [value] : { [key]: value }),
      read(path.reduce((at, key) => at.at(key), place)),
    ),
});

/** Gives a control a line of its own, for errors that belong to none of its fields. */
export function withFaultLine({ element, read }) {
  const { line, showFault } = faultLine();
  return control({ showFault, element: h("div", { class: "stack tight" }, element, line) }, read);
}
