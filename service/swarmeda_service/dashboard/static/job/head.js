// A job's name and status, and all that can be done with it.

import { action, deleteButton, menu } from "../core/actions.js";
import { download, post } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { capitalize } from "../core/format.js";
import { may, mayCreate } from "../core/key.js";
import { hasEnded } from "../core/live.js";
import { badge, linkButton, pageHead, time } from "../core/widgets.js";
import { labelLinks } from "../forms/labels.js";
import { problemOf, titleOf } from "./describe.js";
import { askToEdit, askToEditCallback, askToResume, wasBeingEdited } from "./edit.js";
import { hasFront } from "./metrics.js";
import { keepsPoints } from "./sample.js";

export function headPanel(job, path, onchange) {
  const [title, status, subtitle] = [h("span"), h("span", { role: "status" }), h("span")];
  const cancel = action("Cancel", () => post(`${path}/cancel`).then(() => onchange()), "danger");
  const resume = action("Resume", () => askToResume(path, onchange), "primary");

  function show(latest) {
    job = latest;
    const hadFocus = [cancel, resume].includes(document.activeElement);
    cancel.hidden = hasEnded(job);
    resume.hidden = !hasEnded(job) || job.stop_reason === "exhausted" || job.experiment !== null;
    if (hadFocus) (cancel.hidden ? resume : cancel).focus();
    patch(title, titleOf(job));
    patch(status, badge(job.status));
    patch(
      subtitle,
      `${job.spec.algorithm.name} · ${problemOf(job.spec)} · seed ${job.spec.seed} · `,
      time(job.created_at),
      " · ",
      h("span", { class: "id", title: "The job's id" }, job.id),
      " ",
      labelLinks(job.labels),
    );
  }

  const element = pageHead(
    [title, status],
    subtitle,
    may("write") && [
      cancel,
      resume,
      action("Edit", () => askToEdit(path, onchange)),
      job.spec.objective.type === "callback" && action("Edit callback", () => askToEditCallback(path, onchange)),
    ],
    menu("Export", exportsOf(job, path)),
    mayCreate() && linkButton("Duplicate", `#/jobs/new?from=${job.id}`),
    job.experiment
      ? linkButton("Its experiment", `#/experiments/${job.experiment}`)
      : may("write") && deleteButton("job", "Its best point, its trace and its evaluations go with it.", path),
  );
  if (wasBeingEdited(path)) askToEdit(path, onchange);
  show(job);
  return { element, show };
}

function exportsOf({ id, spec }, path) {
  const tables = [hasFront(spec) && "front", keepsPoints(spec) && "evaluations", "trace"].filter(Boolean);
  const item = (text, source, name) => action(text, () => download(source, name), "quiet");
  const rows = (table, format) =>
    item(
      `${capitalize(table)} as ${format.toUpperCase()}`,
      `${path}/${table}?format=${format}`,
      `${id}-${table}.${format}`,
    );
  return [
    tables.map((table) => [rows(table, "csv"), rows(table, "ndjson")]),
    item("Job as JSON", path, `${id}.json`),
    item("Whole job, to import later", `${path}/export`, `${id}.swarmeda`),
  ];
}
