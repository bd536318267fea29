// The controls that forms are made of.
//
// A control is {element, read(place)}. `read` gives its part of the request, or undefined to leave that out, and claims
// the place so that faults come back to it. The server does the checking, so what does not parse is sent as text.

import { h, newId } from "../core/dom.js";
import { parse, parseOrText } from "../core/json.js";

/** A line for faults, which describes `inputs` while it holds any. */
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

function typedNumber(text) {
  if (!text.trim()) return undefined;
  return Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) : parseOrText(text);
}

// Only a whole number may have its thousands marked: elsewhere, 1,500 may mean one and a half.
const typedInteger = (text) =>
  typedNumber(/^\s*[1-9]\d{0,2}(,\d{3})+\s*$/.test(text) ? text.replaceAll(",", "") : text);

export function textField({ label, hint, initial, placeholder, kind, convert = (text) => text || undefined }) {
  const input = textInput({ value: initial, placeholder });
  return { input, ...control(labelled(label, hint, input, { kind }), () => convert(input.value)) };
}

export const numberField = (options) => textField({ ...options, convert: typedNumber });

export const integerField = (options) => textField({ ...options, convert: typedInteger });

export function checkField({ label, hint, initial, usual = false, kind = "" }) {
  const input = h("input", { type: "checkbox", checked: initial ?? usual });
  return control(labelled(label, hint, input, { kind: `tick ${kind}` }), () =>
    input.checked === usual ? undefined : input.checked,
  );
}

/** Choosing `usual` leaves the field out. */
export function selectField({ label, hint, initial, choices, usual, kind }) {
  const option = (choice) => h("option", { selected: choice === (initial ?? usual) }, String(choice ?? "(default)"));
  const input = h("select", {}, choices.map(option));
  const chosen = () => choices[input.selectedIndex];
  return {
    input,
    ...control(labelled(label, hint, input, { kind }), () => (chosen() === usual ? undefined : chosen())),
  };
}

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

export function jsonField({ label, hint, initial, placeholder }) {
  const input = h(
    "textarea",
    { rows: 2, spellcheck: "false", placeholder },
    initial && Object.keys(initial).length ? JSON.stringify(initial) : "",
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

/** An object with a control for each of its fields. With all of them left out, so is the object. */
export function group(controls) {
  function read(place) {
    const entries = Object.entries(controls).map(([name, each]) => [name, each.read(place.at(name))]);
    const given = entries.filter(([, value]) => value !== undefined);
    return given.length ? Object.fromEntries(given) : undefined;
  }
  return {
    read,
    controls,
    element: h(
      "div",
      { class: "fields" },
      Object.values(controls).map((each) => each.element),
    ),
  };
}

/** Gives a control a line of its own, for faults that belong to none of its fields. */
export function withFaultLine({ element, read }) {
  const { line, showFault } = faultLine();
  return control({ showFault, element: h("div", { class: "stack tight" }, element, line) }, read);
}
