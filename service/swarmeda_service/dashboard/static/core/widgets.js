// The small parts that pages share.

import { h, newId, patch } from "./dom.js";
import { ago, capitalize, count, shorten } from "./format.js";

const MAX_CODE = 50_000; // characters

export const badge = (status, text = capitalize(status)) => h("span", { class: `badge ${status}` }, text);

export const muted = (...children) => h("span", { class: "muted" }, children);

export const time = (timestamp) =>
  h("time", { datetime: timestamp, title: new Date(timestamp).toLocaleString() }, ago(timestamp));

export const progressBar = (done, total, status) =>
  h("progress", { class: status, max: total, value: Math.min(done, total), "aria-label": "Progress" });

export const button = (text, onclick, kind = "") =>
  h("button", { type: "button", class: `button ${kind}`, onclick }, text);

export const linkButton = (text, href, kind = "") => h("a", { class: `button ${kind}`, href }, text);

export const pageHead = (title, subtitle, ...actions) =>
  h(
    "header",
    { class: "page-head" },
    h("div", {}, h("h1", {}, title), h("p", { class: "muted" }, subtitle)),
    h("div", { class: "tools" }, actions),
  );

/** @param {{title: any, note?: any, tools?: any, kind?: string}} head */
export function card({ title, note, tools, kind = "" }, ...content) {
  const id = newId();
  return h(
    "section",
    { class: `card ${kind}`, "aria-labelledby": id },
    h(
      "header",
      {},
      h("div", {}, h("h2", { id }, title), note && h("p", { class: "muted" }, note)),
      tools && h("div", { class: "tools" }, tools),
    ),
    content,
  );
}

export const tile = (label, value, ...below) =>
  h(
    "div",
    { class: "tile" },
    h("dt", {}, label),
    h("dd", { class: "value" }, value),
    h("dd", { class: "muted" }, below),
  );

export const progressTile = (label, done, total, status, remark) =>
  tile(
    [label, remark && ` (${remark})`],
    [count(done), h("small", {}, ` of ${count(total)}`)],
    progressBar(done, total, status),
  );

export const empty = (title, text, ...actions) =>
  h(
    "div",
    { class: "empty" },
    h("h2", {}, title),
    h("p", { class: "muted" }, text),
    h("div", { class: "tools" }, actions),
  );

export const notice = (title, text, kind = "bad") =>
  h(
    "div",
    { class: `notice ${kind}`, role: kind === "bad" && "alert" },
    h("strong", {}, title),
    text && h("p", {}, text),
  );

export const placeholder = (text) => h("p", { class: "placeholder" }, text);

export const code = (text) => h("pre", { tabindex: 0 }, text);

export const disclosure = (summary, ...content) => h("details", {}, h("summary", {}, summary), content);

/** Each column is [heading, row => content, class]. */
export const headRow = (columns) =>
  h(
    "tr",
    {},
    columns.map(([heading, , kind]) => h("th", { scope: "col", class: kind }, heading)),
  );

export const cells = (columns, row) => columns.map(([, content, kind]) => h("td", { class: kind }, content(row)));

export const table = (columns, rows) =>
  h(
    "div",
    { class: "scroll", tabindex: 0 },
    h(
      "table",
      {},
      h("thead", {}, headRow(columns)),
      h(
        "tbody",
        {},
        rows.map((row) => h("tr", {}, cells(columns, row))),
      ),
    ),
  );

/** Radio buttons side by side. `options` maps each value to its label. */
export function segmented(label, options, chosen, onchange) {
  const name = newId();
  const option = ([value, text]) =>
    h(
      "label",
      {},
      h("input", { type: "radio", name, checked: value === chosen, onchange: () => onchange(value) }),
      h("span", {}, text),
    );
  return h("div", { class: "segmented", role: "radiogroup", "aria-label": label }, Object.entries(options).map(option));
}

/** Each option is [value, text]. */
export const select = (label, options, onchange, chosen) =>
  h(
    "select",
    { "aria-label": label, onchange },
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );

/** Picks one of `items` by its label. It is hidden unless there are more than `fewest` items. */
export function chooser(label, items, onchange, { first = 0, fewest = 1 } = {}) {
  const input = select(
    label,
    items.map((item, index) => [index, shorten(item.label, 30)]),
    onchange,
    first,
  );
  const element = h(
    "label",
    { class: "check", hidden: items.length <= fewest },
    h("span", { class: "muted", "aria-hidden": "true" }, label),
    input,
  );
  return { element, input, chosen: () => items[input.value] };
}

/** Picks one page of `size` among `total` things. It is hidden if there is only one. */
export function pageChooser(noun, total, size, onchange) {
  const starts = Array.from({ length: Math.ceil(total / size) }, (_, index) => index * size);
  const option = (start) => [start, `${noun} ${start + 1}–${Math.min(start + size, total)} of ${count(total)}`];
  const element = select(`${noun} shown`, starts.map(option), onchange);
  element.hidden = total <= size;
  return { element, chosen: (items) => items.slice(Number(element.value), Number(element.value) + size) };
}

export function checkbox(text, checked, onchange = null) {
  const input = h("input", { type: "checkbox", checked, onchange: () => onchange?.(input.checked) });
  return { input, element: h("label", { class: "check" }, input, text) };
}

export function copyButton(text, content) {
  const element = button(text, async () => {
    await copy(content());
    element.focus();
    element.textContent = "Copied";
    setTimeout(() => (element.textContent = text), 1500);
  });
  return element;
}

/** Code that may be too long to lay out, with a button that copies all of it. */
export function longCode(copyText) {
  const element = code();
  let whole = "";
  function show(text) {
    whole = text;
    patch(element, text.length > MAX_CODE ? `${text.slice(0, MAX_CODE)}\n… The copy also holds the rest.` : text);
  }
  return { element, show, copy: copyButton(copyText, () => whole) };
}

async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A page that came over plain HTTP from another machine has no clipboard API.
    const area = document.body.appendChild(h("textarea", { class: "unseen" }, text));
    area.select();
    document.execCommand("copy");
    area.remove();
  }
}
