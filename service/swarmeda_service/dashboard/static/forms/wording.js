// Rewrites the API's errors in the form's words: its labels in place of the names of JSON fields.

import { words } from "../core/format.js";

/** @type {[RegExp, string][]} */
const PHRASES = [
  [/^is required\b.*/, "this is required"],
  [/^must be a valid integer.*/, "must be a whole number"],
  [/^must be a valid number.*/, "must be a number"],
  [/^must have at least 1 item$/, "needs at least one entry"],
  [/^must be a pair of numbers.*/, "needs a low and a high number"],
  [/^has no objective.*/, "set “Aim” to minimize, maximize or match data for at least one metric"],
  [/set "trace": "generations"/, "untick “Keep every point”"],
  [/use `when`/, "add a condition"],
];

// By the first step of an error's path.
const LABELS = {
  metrics: { min: "At least", max: "At most", equals: "Equal to", tolerance: "Within ±", match: "Observations" },
  space: { low: "Low", high: "High", log: "Log", max_change: "Max change" },
};

const QUOTED_OR_WORD = /(?<!\w)'[^']*'|"[^"]*"|`(\w+)`|\w+(?! scale)\b/g;

/** `path` leads to the error, and `rest` is its part inside the field that shows it. */
export function inFormWords(detail, path, rest) {
  const labels = new Map(Object.entries((Object.hasOwn(LABELS, path[0]) && path.length > 1 && LABELS[path[0]]) || {}));
  const text = PHRASES.reduce((text, [theirs, ours]) => text.replace(theirs, ours), detail).replace(
    QUOTED_OR_WORD,
    (found, name) => (name ? `“${words(name)}”` : labels.has(found) ? `“${labels.get(found)}”` : found),
  );
  const steps = rest.map((step) => (/^\d+$/.test(step) ? positionOf(Number(step), path) : step));
  return steps.length ? `${steps.join(", ")}: ${text}` : text;
}

function positionOf(index, path) {
  if (path[0] === "bounds" || path.includes("range")) return index ? "high" : "low";
  return `${path.includes("choices") ? "choice" : "entry"} ${index + 1}`;
}
