// One order, subset or list, shown in full: an order as a sequence, and a list of numbers as a curve too.

import { share, spanning } from "../charts/scales.js";
import { h, svg } from "../core/dom.js";
import { count } from "../core/format.js";
import { muted } from "../core/widgets.js";
import { entryText } from "../job/describe.js";

const MAX_ENTRIES = 300;
const [WIDTH, HEIGHT] = [100, 20];

/** Null for a list of choices. The curve's height is the parameter's range. */
export function sparkline(axis, list) {
  if (axis.kind !== "list" || axis.choices || !list) return null;
  const scale = spanning(axis, list);
  const step = WIDTH / list.length;
  const heights = list.map((value) => (HEIGHT * (1 - share(scale, value))).toFixed(1));
  const d = `M0,${heights[0]}${heights.map((y) => `V${y}h${step.toFixed(3)}`).join("")}`;
  const frame = {
    class: "sparkline",
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    preserveAspectRatio: "none",
    "aria-hidden": "true",
  };
  return svg("svg", frame, svg("path", { d }));
}

export function sequenceView(axis, values) {
  if (!values.length) return muted("none");
  const entry = (value, index) =>
    h("li", {}, axis.kind === "list" && h("small", {}, `[${index}] `), h("span", {}, entryText(axis, value)));
  return h(
    "div",
    { class: `sequence ${axis.kind}` },
    sparkline(axis, values),
    h(axis.kind === "subset" ? "ul" : "ol", { "aria-label": axis.label }, values.slice(0, MAX_ENTRIES).map(entry)),
    values.length > MAX_ENTRIES && muted(`and ${count(values.length - MAX_ENTRIES)} more`),
  );
}
