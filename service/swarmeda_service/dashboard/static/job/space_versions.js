// The changes that were made to a job's space, rules and limits while it ran.

import { h, patch } from "../core/dom.js";
import { moment, scalar, shorten } from "../core/format.js";
import { own } from "../core/json.js";
import { loadAll } from "../core/live.js";
import { card, table } from "../core/widgets.js";
import { changesBetween, valueAt } from "./changes.js";
import { editableProblemOf } from "./problem.js";

const MAX_VALUE = 80; // characters

export function spaceVersionsPanel(path, signal) {
  const body = h("div");
  const element = card({ title: "Changes to the space" }, body);
  element.hidden = true;
  let shown = 1;

  async function show({ space_version: version }) {
    if (version === shown) return;
    shown = version;
    const versions = await loadAll(`${path}/spaces`, signal);
    const columns = [
      ["When", ({ since, changed_by: by }) => moment(since) + (by ? `, by ${by}` : "")],
      ["From trial", (each) => each.first_trial, "number"],
      ["Change", (each) => changesText(versions[versions.indexOf(each) - 1], each), "prose"],
    ];
    patch(body, table(columns, versions.slice(1)));
    element.hidden = false;
  }
  return { show, element };
}

const textOf = (value) => (value == null || value === "[]" ? "none" : shorten(scalar(value, 15), MAX_VALUE));

function changesText(earlier, later) {
  const [before, after] = [earlier, later].map(editableProblemOf);
  const lines = changesBetween(before, after).flatMap(({ path, value }) => {
    const [[field, key], old] = [path, valueAt(before, path)];
    const line = (label, from, to) => `${label}: ${textOf(from)} → ${textOf(to)}`;
    if (field === "require") return line("Rules", old, value);
    if (field === "bounds") return line(`x${key}`, old, value);
    if (old === null) return `${key} is new, and was ${textOf(own(later.was, key))} before`;
    const names = new Set(changesBetween(old, value).map(({ path: [name] }) => name));
    return [...names].map((name) => line(`${key}, ${name}`, old[name], value[name]));
  });
  return lines.join("\n");
}
