// Controls whose parts come and go.

import { h, replace } from "../core/dom.js";
import { button } from "../core/widgets.js";
import { withFaultLine } from "./fields.js";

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
  return {
    current: () => [...list.children].map((element) => controls.get(element)),
    element: h("div", { class: "stack tight" }, list, h("div", {}, more)),
  };
}

export function listOf(noun, initials, build) {
  const { element, current } = rows(noun, initials, build);
  return withFaultLine({ element, read: (place) => current().map((row, index) => row.read(place.at(index))) });
}

/** As `listOf`, but with no rows it is left out. */
export function optionalListOf(noun, initials, build) {
  const list = listOf(noun, initials ?? [], build);
  function read(place) {
    const items = list.read(place);
    return items.length ? items : undefined;
  }
  return { ...list, read };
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
