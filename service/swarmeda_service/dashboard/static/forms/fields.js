// The controls that forms are made of.
//
// A control is {element, read(place)}. `read` gives its part of the request, or undefined to leave that out, and claims
// the place so that faults come back to it. The server does the checking, so what does not parse is sent as text.

import { h, newId, replace } from "../core/dom.js";
import { parse, parseOrText } from "../core/json.js";
import { button } from "../core/widgets.js";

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
  const plain = text
    .trim()
    .replace(/^[+-]?\d{1,3}(,\d{3})+$/, (grouped) => (/^[+-]?0/.test(grouped) ? grouped : grouped.replaceAll(",", "")));
  if (!plain) return undefined;
  const number = Number(plain);
  return Number.isFinite(number) && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : parseOrText(plain);
}

export function textField({ label, hint, initial, placeholder, kind, convert = (text) => text || undefined }) {
  const input = textInput({ value: initial, placeholder });
  return { input, ...control(labelled(label, hint, input, { kind }), () => convert(input.value)) };
}

export const numberField = (options) => textField({ ...options, convert: typedNumber });

export function checkField({ label, hint, initial, usual = false }) {
  const input = h("input", { type: "checkbox", checked: initial ?? usual });
  return control(labelled(label, hint, input, { kind: "tick" }), () =>
    input.checked === usual ? undefined : input.checked,
  );
}

/** Choosing `usual` leaves the field out. */
export function selectField({ label, hint, initial, choices, usual, kind }) {
  const option = (choice) => h("option", { selected: choice === (initial ?? usual) }, choice ?? "(default)");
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

/** Rows that can be added and removed. `build(initial, index)` makes one, and `current()` lists them. */
export function rows(noun, initials, build) {
  const list = h("div", { class: "rows" });
  const controls = new Map(); // by element
  let made = 0;

  function add(initial) {
    const row = build(initial, made++);
    const drop = button(
      "×",
      () => {
        element.remove();
        more.focus();
        list.dispatchEvent(new Event("input", { bubbles: true }));
      },
      "quiet",
    );
    drop.ariaLabel = drop.title = `Remove this ${noun}`;
    const element = list.appendChild(h("div", { class: "row", role: "group", "aria-label": noun }, row.element, drop));
    controls.set(element, row);
    return element;
  }

  const more = button(`Add ${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`, () => {
    add().querySelector("input, select").focus();
    list.dispatchEvent(new Event("input", { bubbles: true }));
  });
  for (const initial of initials) add(initial);
  return {
    current: () => [...list.children].map((element) => controls.get(element)),
    element: h("div", { class: "stack tight" }, list, h("div", {}, more)),
  };
}

export function listOf(noun, initials, build) {
  const { element, current } = rows(noun, initials, build);
  return withFaultLine({ element, read: (place) => current().map((row, index) => row.read(place.at(index))) });
}

/** One of several controls, each made by `build(name)` when it is first chosen, and kept with what was typed into it. */
export function variants(build, first) {
  const made = new Map();
  const element = h("div", { class: "variant" });
  let current;

  function choose(name) {
    if (!made.has(name)) made.set(name, build(name));
    current = made.get(name);
    replace(element, current.element);
  }
  choose(first);
  return { element, choose, read: (place) => current.read(place) };
}
