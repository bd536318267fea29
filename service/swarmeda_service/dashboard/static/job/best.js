// The best point so far, with where each of its settings lies in its range.

import { share } from "../charts/scales.js";
import { h, patch, svg } from "../core/dom.js";
import { count, scalar } from "../core/format.js";
import { pretty } from "../core/json.js";
import { card, code, copyButton } from "../core/widgets.js";
import { axesOf } from "./describe.js";

const MOST_LISTED = 100;
const MOST_IN_FULL = 4; // these leave room for their JSON

export function bestPanel(spec) {
  const axes = axesOf(spec);
  const note = h("span");
  const list = h("div", { class: "best-point", tabindex: 0 });
  let best = null;
  const copy = copyButton("Copy as JSON", () => JSON.stringify(best.x));

  function show(job) {
    best = job.best;
    copy.hidden = !best;
    const nothing = job.evaluations ? "No evaluation has succeeded yet." : "There is no result yet.";
    if (!best) return patch(list, h("p", { class: "placeholder" }, nothing));
    const origin = best.evaluation === null ? "One of the initial points" : `Trial ${best.evaluation}`;
    patch(note, best.feasible ? origin : `${origin}. None is feasible yet, and this one violates least.`);
    patch(
      list,
      h(
        "table",
        {},
        h(
          "tbody",
          {},
          axes.slice(0, MOST_LISTED).map((axis) => row(axis, axis.read(best))),
        ),
      ),
      axes.length <= MOST_IN_FULL && code(pretty(best.x)),
      axes.length > MOST_LISTED &&
        h("p", { class: "muted" }, `The copy also holds the other ${count(axes.length - MOST_LISTED)}.`),
    );
  }
  return { show, element: card({ title: "Best point", note, tools: copy }, list) };
}

function row(axis, value) {
  const gauge = svg(
    "svg",
    { class: "gauge", viewBox: "0 0 64 10", "aria-hidden": "true" },
    svg("line", { x1: 4, x2: 60, y1: 5, y2: 5 }),
    svg("circle", { cx: 4 + 56 * share(axis, value), cy: 5, r: 3.5 }),
  );
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, axis.label),
    h("td", { class: "number", title: JSON.stringify(value) }, scalar(value, 8)),
    h("td", {}, !axis.choices && gauge),
  );
}
