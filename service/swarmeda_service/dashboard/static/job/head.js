// A job's name and status, and all that can be done with it.

import { action, deleteButton, menu } from "../core/actions.js";
import { download, post, send } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { capitalize } from "../core/format.js";
import { hasEnded } from "../core/live.js";
import { badge, disclosure, linkButton, pageHead, time } from "../core/widgets.js";
import { changedFrom, group, notesField, textField, withFaultLine } from "../forms/fields.js";
import { formDialog } from "../forms/request.js";
import { readSchemas, schemaFields } from "../forms/schema.js";
import { problemOf, titleOf } from "./describe.js";
import { hasFront } from "./metrics.js";
import { keepsPoints } from "./sample.js";

export function headPanel(job, path, onchange) {
  const [title, status, subtitle] = [h("span"), h("span", { role: "status" }), h("span")];
  const cancel = action("Cancel", () => post(`${path}/cancel`).then(onchange), "danger");
  const resume = action("Resume", () => askToResume(job, path, onchange), "primary");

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
    );
  }

  const element = pageHead(
    [title, status],
    subtitle,
    cancel,
    resume,
    action("Edit", () => askToEdit(job, path, onchange)),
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
  const tables = [hasFront(spec) && "front", keepsPoints(spec) && "evaluations", "trace"].filter(Boolean);
  const item = (text, source, name) => action(text, () => download(source, name), "quiet");
  const rows = (table, format) =>
    item(
      `${capitalize(table)} as ${format.toUpperCase()}`,
      `${path}/${table}?format=${format}`,
      `${id}-${table}.${format}`,
    );
  return [tables.map((table) => [rows(table, "csv"), rows(table, "ndjson")]), item("Job as JSON", path, `${id}.json`)];
}

async function askToEdit(job, path, onchange) {
  const schemas = await readSchemas();
  const texts = group({
    name: textField({ label: "Name", initial: job.name, kind: "whole", convert: (text) => text || null }),
    notes: notesField({ initial: job.notes, rows: 5 }),
    ...(job.spec.objective.type === "external" &&
      schemaFields(schemas.JobSpec, job.spec, { only: ["parallelism"] }).controls),
  });
  // An ended job gets new conditions as it is resumed.
  const stop =
    !hasEnded(job) && !job.experiment && group({ stop: withFaultLine(schemaFields(schemas.Stop, job.spec.stop)) });
  const whole = changedFrom({ read: (place) => ({ ...texts.read(place), ...(stop && stop.read(place)) }) });
  formDialog({ title: "Edit this job", verb: "Save" }, whole, (body) => send("PATCH", path, body).then(onchange), [
    texts.element,
    stop && disclosure("When to stop", stop.element),
  ]);
}

async function askToResume(job, path, onchange) {
  const schemas = await readSchemas();
  // The condition that ended the job would end it again at once.
  const stop = { ...job.spec.stop };
  if (job.stop_reason) stop[job.stop_reason] = job.stop_reason === "target" ? null : 2 * stop[job.stop_reason];
  if (stop.evaluations <= job.evaluations) stop.evaluations = 2 * job.evaluations;
  const note = "It goes on from where it stopped. Evaluations and seconds count from the job's start.";
  formDialog(
    { title: "Resume this job", note, verb: "Resume" },
    group({ stop: schemaFields(schemas.Stop, stop) }),
    (body) => post(`${path}/resume`, body).then(onchange),
  );
}
