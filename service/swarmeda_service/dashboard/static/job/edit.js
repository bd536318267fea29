// The dialogs that change a job: its texts, its problem and its budget, its callback, and resuming it.

import { get, post } from "../core/api.js";
import { readDraft } from "../core/drafts.js";
import { figure, words } from "../core/format.js";
import { hasEnded } from "../core/live.js";
import { disclosure } from "../core/widgets.js";
import { group, notesField, numberField, textField, withFaultLine } from "../forms/fields.js";
import { labelsField } from "../forms/labels.js";
import { formDialog } from "../forms/request.js";
import { readSchemas, schemaFields } from "../forms/schema.js";
import { axesOf, axisFinder } from "./axes.js";
import { keepDialogDraft } from "./dialog_draft.js";
import { canChangeProblem, editableProblemOf, problemEditor, withProblemAsSent } from "./problem.js";
import { saveChanges, watchChanges } from "./saving.js";

const MAX_EDITED_PARAMETERS = 300; // a form with more would be slow to type into
const CALLBACK_FIELDS = ["url", "headers", "secret", "concurrency", "timeout_seconds", "lease_seconds", "retries"];

const draftName = (path) => `edit ${path}`;

/** The fields that a PATCH takes, as the job has them. */
function editableOf({ name, notes, labels, version, spec }) {
  const { parallelism, stop, objective } = spec;
  return { name, notes, labels, version, parallelism, stop, objective, ...editableProblemOf(spec) };
}

const readEditable = async (path) => editableOf(await get(path, {}));

function labelOf([name, key]) {
  if (name === "labels") return `Label ${key}`;
  if (name === "require") return "Rules";
  if (name === "metrics") return `Limits of ${key}`;
  if (name === "bounds") return `x${key}`;
  return name === "space" ? key : words(key ?? name);
}

/** A dialog that sends only the fields of `control` that the user changes. */
function editDialog(head, job, path, control, content, onsaved) {
  const changesIn = watchChanges(control);
  async function deliver(fields) {
    const target = { path, base: editableOf(job), read: () => readEditable(path), labelOf, toBody: withProblemAsSent };
    const { warnings } = await saveChanges(target, changesIn(fields));
    onsaved(warnings);
  }
  return formDialog({ verb: "Save", ...head }, control, deliver, content);
}

export const wasBeingEdited = (path) => Boolean(readDraft(draftName(path)));

export async function askToEdit(path, onchange) {
  // A draft holds the job as the user first saw it, so that a change made meanwhile is still noticed.
  const [schemas, job] = await Promise.all([readSchemas(), readDraft(draftName(path))?.job ?? get(path, {})]);
  const texts = group({
    name: textField({ label: "Name", initial: job.name, kind: "whole", convert: (text) => text || null }),
    notes: notesField({ initial: job.notes, rows: 5 }),
    labels: labelsField(job.labels),
    ...(job.spec.objective.type === "external" &&
      schemaFields(schemas.JobSpec, job.spec, { only: ["parallelism"] }).controls),
  });
  // An ended job gets new conditions as it is resumed.
  const stop =
    !hasEnded(job) && !job.experiment
      ? group({ stop: withFaultLine(schemaFields(schemas.Stop, job.spec.stop)) })
      : null;
  const problem =
    canChangeProblem(job) && axesOf(job.spec).length <= MAX_EDITED_PARAMETERS ? problemEditor(job.spec) : null;
  const control = { read: (place) => ({ ...texts.read(place), ...stop?.read(place), ...problem?.read(place) }) };
  const content = [texts.element, stop && disclosure("When to stop", stop.element), problem?.element];
  const dialog = editDialog({ title: "Edit this job", kind: "broad wide" }, job, path, control, content, onchange);
  keepDialogDraft(dialog, draftName(path), { job });
}

/** `key` names the parameter, and `side` is "low" or "high". The field starts with the bound that the server proposes. */
export async function askToWiden(path, key, side, onchange) {
  const job = await get(path, {});
  const { space, bounds } = job.spec;
  const [end, axis] = [Number(side === "high"), axisFinder(axesOf(job.spec))(key)];
  const advice = job.advice.find((entry) => entry.parameter === key && entry.side === side);
  const field = numberField({
    label: words(side),
    initial: advice?.proposed ?? axis[side],
    hint: `Now ${figure(axis.low, 12)} to ${figure(axis.high, 12)}`,
  });
  const at = space ? ["space", key] : ["bounds", key];

  function read(place) {
    const own = place.at(at[0]).at(key);
    own.claim(field);
    const bound = field.read(own.at(space ? side : end)) ?? null;
    return space ? { ...space[key], [side]: bound } : bounds[key].with(end, bound);
  }
  async function deliver(value) {
    const target = { path, base: editableOf(job), read: () => readEditable(path), labelOf };
    onchange((await saveChanges(target, [{ path: at, value }])).warnings);
  }
  const note = ["Go only as far as is safe to try. All results stay.", hasEnded(job) && " Then resume the job."];
  formDialog({ title: `Widen ${axis.label}`, note, verb: "Widen" }, { read }, deliver, field.element);
}

/** It keeps no draft, as secrets are typed into it. */
export async function askToEditCallback(path, onchange) {
  const [schemas, job] = await Promise.all([readSchemas(), get(path, {})]);
  const stored = "The stored value is never shown. Leave this empty to keep it.";
  const options = { url: { kind: "whole" }, headers: { hint: stored }, secret: { hint: stored, kind: "whole" } };
  const fields = schemaFields(schemas.CallbackObjective, job.spec.objective, { only: CALLBACK_FIELDS, options });
  const control = group({ objective: withFaultLine(fields) });
  const note = [
    "If the URL gets another scheme, host or port, enter the headers and the secret again, or they are dropped.",
    hasEnded(job) && " Then resume the job.",
  ];
  editDialog({ title: "Edit the callback", note, kind: "broad" }, job, path, control, control.element, onchange);
}

export async function askToResume(path, onchange) {
  const [schemas, job] = await Promise.all([readSchemas(), get(path, {})]);
  // The condition that ended the job would end it again at once.
  const stop = { ...job.spec.stop };
  if (job.stop_reason) stop[job.stop_reason] = job.stop_reason === "target" ? null : 2 * stop[job.stop_reason];
  if (stop.evaluations <= job.evaluations) stop.evaluations = 2 * job.evaluations;
  const note = "It goes on from where it stopped. Evaluations and seconds count from the job's start.";
  formDialog(
    { title: "Resume this job", note, verb: "Resume" },
    group({ stop: schemaFields(schemas.Stop, stop) }),
    // With every field empty there is no `stop`, which would leave the old conditions in place.
    (body) => post(`${path}/resume`, body ?? { stop: {} }).then(() => onchange()),
  );
}
