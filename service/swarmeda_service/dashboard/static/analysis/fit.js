// How far a chart of the model can be trusted, in words.

import { h } from "../core/dom.js";
import { figure, plural } from "../core/format.js";
import { placeholder } from "../core/widgets.js";

// The share of the variation that the model predicts in results that it has not seen.
const [FAIR_FIT, GOOD_FIT] = [0.5, 0.8];

export function fitText({ fit, results }) {
  if (fit == null) return null;
  const basis = `fit ${figure(fit, 2)}${results == null ? "" : `, from ${plural(results, "result")}`}`;
  if (fit >= FAIR_FIT) return `The model predicts ${fit >= GOOD_FIT ? "well" : "roughly"} (${basis}).`;
  return h(
    "span",
    { class: "caution" },
    `The model predicts poorly (${basis}), so read little into this until there are more results.`,
  );
}

export const tooFew = () =>
  placeholder("There are too few results, or they differ too little, for this to mean anything yet.");
