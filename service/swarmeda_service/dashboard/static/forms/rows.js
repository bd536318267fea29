// Controls with a changing number of rows, or with parts that depend on a choice.

import { h, replace } from "../core/dom.js";
import { button } from "../core/widgets.js";
import { group, textField, withFaultLine } from "./fields.js";

/** Rows that can be added and removed. `build(initial, index)` makes one, and `current()` lists them. */
export function rows(noun, initials, build, buttonKind = "") {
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

  const more = button(
    `Add ${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`,
    () => {
      add().querySelector("input, select").focus();
      list.dispatchEvent(new Event("input", { bubbles: true }));
    },
    buttonKind,
  );
  for (const initial of initials) add(initial);
  // A draft is being restored.
  list.addEventListener("setrows", ({ detail: wanted }) => {
    while (list.childElementCount > wanted) list.lastChild.remove();
    while (list.childElementCount < wanted) add();
  });
  return {
    current: () => [...list.children].map((element) => controls.get(element)),
    element: h("div", { class: "stack tight" }, list, h("div", {}, more)),
  };
}

export function listOf(noun, initials, build) {
  const { element, current } = rows(noun, initials, build);
  return withFaultLine({ element, read: (place) => current().map((row, index) => row.read(place.at(index))) });
}

/** Like `listOf`, but an empty list is left out of the request. */
export function optionalListOf(noun, initials, build) {
  const list = listOf(noun, initials ?? [], build);
  function read(place) {
    const items = list.read(place);
    return items.length ? items : undefined;
  }
  return { ...list, read };
}

/** Rows of a name and a text, which give an object, or undefined if there is none. `key` and `value` are field options. */
export function mapOf(noun, initial, key, value) {
  const build = ([name, text] = []) => {
    const row = group({
      name: textField({ ...key, initial: name }),
      value: textField({ ...value, initial: text, convert: (typed) => typed }),
    });
    row.element.classList.add("two");
    return row;
  };
  const { element, current } = rows(noun, Object.entries(initial ?? {}), build);

  function read(place) {
    const entries = new Map();
    for (const { controls } of current()) {
      const name = typedName(controls.name);
      if (!name && !controls.value.input.value) continue;
      if (name && !entries.has(name)) entries.set(name, controls.value.read(place.at(name)));
      else place.faults.push([controls.name, name ? "is used twice: remove one" : "this is required"]);
      place.at(name).at("[key]").claim(controls.name); // where the server puts an error in the name
    }
    return entries.size ? Object.fromEntries(entries) : undefined;
  }
  return withFaultLine({ element, read });
}

/** Spaces around a name are dropped, unless it was copied from another job, whose users know it by that name. */
export const typedName = ({ input }) => (input.value === input.defaultValue ? input.value : input.value.trim());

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
