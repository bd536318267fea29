// The server's advice about a job, with a button where the dashboard can follow it.

import { action } from "../core/actions.js";
import { h } from "../core/dom.js";
import { capitalize } from "../core/format.js";
import { may, mayCreate } from "../core/key.js";
import { linkButton } from "../core/widgets.js";
import { askToWiden } from "./edit.js";
import { canChangeProblem } from "./problem.js";

const TITLES = {
  bound: "A better point may lie beyond a bound",
  learn_from: "The earlier results no longer seem true",
};

export function adviceNotices(job, path, onchange) {
  function offerOf({ kind, parameter, side }) {
    if (kind === "learn_from")
      return (
        mayCreate() &&
        linkButton("Start again with them as related", `#/jobs/new?from=${job.id}&earlier=related`, "small")
      );
    const label = job.spec.space ? parameter : `x${parameter}`;
    const text = `${side === "low" ? "Lower" : "Raise"} the bound of ${label}`;
    return (
      kind === "bound" &&
      may("write") &&
      canChangeProblem(job) &&
      action(text, () => askToWiden(path, parameter, side, onchange), "small")
    );
  }
  return [...Map.groupBy(job.advice, ({ kind }) => kind)].map(([kind, entries]) =>
    h(
      "div",
      { class: "notice running advice", role: "region", "aria-label": "Advice" },
      h("strong", {}, TITLES[kind] ?? "Advice"),
      entries.map((entry) => h("div", { class: "tools" }, h("p", {}, capitalize(entry.text)), offerOf(entry))),
    ),
  );
}
