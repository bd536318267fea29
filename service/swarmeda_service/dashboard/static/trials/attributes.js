// A trial's attributes, such as a sample's code or a link to a log: shown, and edited.

import { h } from "../core/dom.js";
import { own, parseOrText } from "../core/json.js";
import { mapOf } from "../forms/rows.js";

const textOf = (value) => (typeof value === "string" ? value : JSON.stringify(value));

export const attributesText = ({ attributes }) =>
  Object.entries(attributes ?? {})
    .map(([name, value]) => `${name}: ${textOf(value)}`)
    .join("\n");

/** Other schemes, such as javascript: and file:, stay text. */
const isLink = (value) => typeof value === "string" && /^https?:\/\/\S+$/i.test(value) && URL.canParse(value);

export function attributeList({ attributes }) {
  const shown = (value) =>
    isLink(value) ? h("a", { href: value, target: "_blank", rel: "noopener noreferrer" }, value) : textOf(value);
  const items = Object.entries(attributes ?? {}).map(([name, value]) =>
    h("li", {}, h("span", { class: "muted" }, `${name}: `), shown(value)),
  );
  return items.length > 0 && h("ul", { class: "attributes" }, items);
}

/**
 * Gives an object. What is typed stays text, so that a code such as 1e5 is not made a number. Only an attribute that held
 * other JSON is read as JSON.
 */
export function attributesEditor(initial = {}) {
  const mapValues = (object, convert) =>
    Object.fromEntries(Object.entries(object ?? {}).map(([name, value]) => [name, convert(value, name)]));
  const texts = mapOf("attribute", mapValues(initial, textOf), { label: "Name" }, { label: "Text or link" });
  const typed = (text, name) => (typeof (own(initial, name) ?? "") === "string" ? text : parseOrText(text));
  return { element: texts.element, read: (place) => mapValues(texts.read(place), typed) };
}
