// The notice that a job's callback is failing, with the way to fix it.

import { action } from "../core/actions.js";
import { h, patch } from "../core/dom.js";
import { capitalize, count } from "../core/format.js";
import { may } from "../core/key.js";
import { hasEnded } from "../core/live.js";
import { askToEditCallback } from "./edit.js";

export function callbackNotice(path, onchange) {
  const [title, text] = [h("strong", { role: "status" }), h("p")];
  const fix = may("write") && action("Fix the callback", () => askToEditCallback(path, onchange), "small");
  const element = h(
    "div",
    { class: "notice warn callback", role: "region", "aria-label": "Callback" },
    title,
    text,
    fix,
  );

  function show(job) {
    element.hidden = !job.callback;
    if (element.hidden) return;
    const { failures, last_error: error, next_try_at: next } = job.callback;
    patch(
      title,
      failures > 1 ? `The callback has failed ${count(failures)} times in a row` : "The callback has failed",
    );
    const lines = [
      job.spec.objective.url,
      !job.error?.includes(error) && capitalize(error), // a failed job's own notice has it already
      next && !hasEnded(job) && `The next try is at ${new Date(next).toLocaleTimeString()}.`,
    ];
    patch(text, lines.filter(Boolean).join("\n"));
  }
  return { element, show };
}
