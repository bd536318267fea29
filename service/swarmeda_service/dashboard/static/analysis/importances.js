// How much each parameter matters.

import { h, patch } from "../core/dom.js";
import { count, percent } from "../core/format.js";
import { load } from "../core/live.js";
import { card } from "../core/widgets.js";
import { axisFinder } from "../job/axes.js";
import { fitText, tooFew } from "./fit.js";

const MAX_LISTED = 30;

export function importancesPanel(axes, path, signal) {
  const [note, body] = [h("span"), h("div", { class: "fill" })];
  const axisOf = axisFinder(axes);

  /** Gives the parameters' axes, the most important first. */
  async function show(metric) {
    const answer = await load(`${path}/importances`, { metric: metric.key }, signal);
    const items = answer.items.map((item) => ({ ...item, axis: axisOf(item.parameter) }));
    const row = ({ axis, importance }) =>
      h(
        "tr",
        {},
        h("th", { scope: "row" }, axis.label),
        h(
          "td",
          {},
          h("progress", { class: "running", max: items[0].importance, value: importance, "aria-hidden": "true" }),
        ),
        h("td", { class: "number" }, importance < 0.001 ? "0%" : percent(importance)),
      );
    patch(note, `Each parameter's share in the changes of ${metric.label}. `, fitText(answer));
    patch(
      body,
      items.length ? h("table", { class: "shares" }, h("tbody", {}, items.slice(0, MAX_LISTED).map(row))) : tooFew(),
      items.length > MAX_LISTED &&
        h("p", { class: "muted" }, `The other ${count(items.length - MAX_LISTED)} matter less.`),
    );
    return items.map((item) => item.axis);
  }
  return { show, element: card({ title: "Importances", note }, body) };
}
