// A job's name and status, and all that can be done with it.

import { action, deleteButton, dialog, menu } from "../core/actions.js";
import { download, post } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { capitalize } from "../core/format.js";
import { hasEnded } from "../core/live.js";
import { badge, button, linkButton, pageHead, time } from "../core/widgets.js";
import { group } from "../forms/fields.js";
import { requestForm, submitButton } from "../forms/request.js";
import { readSchemas, schemaFields } from "../forms/schema.js";
import { problemOf, titleOf } from "./describe.js";

export function headPanel(job, path, onchange) {
  const status = h("span", { role: "status" });
  const subtitle = h("span");
  const cancel = action("Cancel", () => post(`${path}/cancel`).then(onchange), "danger");
  const resume = action("Resume", () => askToResume(job, path, onchange), "primary");

  function show(latest) {
    job = latest;
    const hadFocus = [cancel, resume].includes(document.activeElement);
    cancel.hidden = hasEnded(job);
    resume.hidden = !hasEnded(job) || job.stop_reason === "exhausted" || job.experiment !== null;
    if (hadFocus) (cancel.hidden ? resume : cancel).focus();
    patch(status, badge(job.status));
    patch(
      subtitle,
      `${job.spec.algorithm.name} · ${problemOf(job.spec)} · seed ${job.spec.seed} · `,
      time(job.created_at),
      " · ",
      h("span", { class: "id", title: "The job's id" }, job.id),
    );
  }

  const element = pageHead(
    [h("span", {}, titleOf(job)), status],
    subtitle,
    cancel,
    resume,
    menu("Export", exportsOf(job, path)),
    linkButton("Duplicate", `#/jobs/new?from=${job.id}`),
    job.experiment
      ? linkButton("Its experiment", `#/experiments/${job.experiment}`)
      : deleteButton("job", "Its best point, its trace and its evaluations go with it.", path),
  );
  show(job);
  return { element, show };
}

function exportsOf({ id, spec }, path) {
  const tables = spec.trace === "evaluations" ? ["evaluations", "trace"] : ["trace"];
  const item = (text, source, name) => action(text, () => download(source, name), "quiet");
  const rows = (table, format) =>
    item(
      `${capitalize(table)} as ${format.toUpperCase()}`,
      `${path}/${table}?format=${format}`,
      `${id}-${table}.${format}`,
    );
  return [tables.map((table) => [rows(table, "csv"), rows(table, "ndjson")]), item("Job as JSON", path, `${id}.json`)];
}

async function askToResume(job, path, onchange) {
  const schemas = await readSchemas();
  // The condition that ended the job would end it again at once.
  const stop = { ...job.spec.stop };
  if (job.stop_reason) stop[job.stop_reason] = job.stop_reason === "target" ? null : 2 * stop[job.stop_reason];
  if (stop.evaluations <= job.evaluations) stop.evaluations = 2 * job.evaluations;
  const fields = group({ stop: schemaFields(schemas.Stop, stop) });
  dialog("Resume this job", (close) => {
    const form = requestForm(`${path}/resume`, fields, () => {
      close();
      onchange();
    });
    form.element.append(
      h(
        "p",
        { class: "muted" },
        "It goes on from where it stopped. Evaluations and seconds count from the job's start.",
      ),
      fields.element,
      form.faults,
      h("div", { class: "tools" }, button("Not now", close), submitButton("Resume")),
    );
    return form.element;
  });
}
