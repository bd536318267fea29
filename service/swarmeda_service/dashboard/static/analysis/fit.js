// What a chart of the model shows and how far it can be trusted, in words.

import { h } from "../core/dom.js";
import { figure, plural, shorten } from "../core/format.js";
import { placeholder } from "../core/widgets.js";
import { settingOf } from "../job/describe.js";

// The share of the variation that the model predicts in results that it has not seen.
const [FAIR_FIT, GOOD_FIT] = [0.5, 0.8];

export function fitText({ fit, results }) {
  if (fit == null) return null;
  const basis = `fit ${figure(fit, 2)}${results == null ? "" : `, from ${plural(results, "result")}`}`;
  if (fit >= FAIR_FIT) return `The model predicts ${fit >= GOOD_FIT ? "well" : "roughly"} (${basis}).`;
  return h(
    "span",
    { class: "caution" },
    `The model predicts poorly (${basis}), so do not rely on this until there are more results.`,
  );
}

/** Names the point `x` through which a chart is drawn, by its parameters other than the `drawn` ones. */
export function throughText(axes, drawn, x) {
  const others = axes.filter((axis) => !drawn.includes(axis) && axis.read({ x }) !== undefined);
  const settings = others.map((axis) => `${axis.label} = ${settingOf(axis, { x })}`).join(", ");
  return `So this is drawn through another result, with ${shorten(settings, 300)}.`;
}

export const tooFew = () =>
  placeholder("There are too few results, or they differ too little, for this to mean anything yet.");
