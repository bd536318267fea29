// The dialogs for one trial: adding a run of one's own, correcting a result, and notes on a trial that waits.
//
// Each takes the view's {job, path, onchange}, and `say(title, text, kind)` to show how it went.

import { get, post } from "../core/api.js";
import { h } from "../core/dom.js";
import { readDraft } from "../core/drafts.js";
import { figure, moment, words } from "../core/format.js";
import { own } from "../core/json.js";
import { notice, table } from "../core/widgets.js";
import { checkField, nested, notesField, readGroup } from "../forms/fields.js";
import { formDialog } from "../forms/request.js";
import { axesOf } from "../job/axes.js";
import { settingOf } from "../job/describe.js";
import { keepDialogDraft } from "../job/dialog_draft.js";
import { furtherMetrics, matchedOf, metricsOf } from "../job/metrics.js";
import { saveChanges, watchChanges } from "../job/saving.js";
import { attributesEditor, attributesText } from "./attributes.js";
import { resultEditor, settingsEditor } from "./inputs.js";

const MAX_DIFFERENCES = 8;
const OUTSIDE = "The result is kept as you gave it, but it cannot be the best.";

const draftName = (job) => `trial dialog ${job.id}`;
const section = (legend, ...content) => h("fieldset", { class: "stack tight" }, h("legend", {}, legend), content);

/** Opens the dialog that was being filled in when the page was reloaded or left. */
export function reopenDialog(context) {
  const draft = readDraft(draftName(context.job));
  if (draft) ({ add: askToAdd, correct: askToCorrect, annotate: askToAnnotate })[draft.kind](context, draft.record);
}

/** The draft holds the record as the user first saw it, so that a change made meanwhile is still noticed. */
const withDraft = (job, kind, record, dialog) => keepDialogDraft(dialog, draftName(job), { kind, record });

export async function readEvaluation(path, id) {
  const { items } = await get(`${path}/evaluations`, { start: id, limit: 1, series: true });
  return items.find((row) => row.id === id) ?? null;
}

function fieldLabel([name, key]) {
  if (name === "constraints") return `constraint ${key}`;
  if (name === "attributes") return `Attribute ${key}`;
  if (name === "x" && /^\d+$/.test(key)) return `x${key}`;
  return key ?? { error: "Failure", value: "value" }[name] ?? words(name);
}

/** The row with its metrics as they are told: a matched one as its list, and not as its part of the sum of squares. */
export const asTold = (row) => ({ ...row, metrics: { ...row.metrics, ...row.series } });

export function saveCorrection(path, row, changes) {
  const read = async () => asTold(await readEvaluation(path, row.id));
  return saveChanges({ path: `${path}/evaluations/${row.id}`, base: asTold(row), read, labelOf: fieldLabel }, changes);
}

export function askToAdd({ job, path, say, onchange }) {
  const [settings, result] = [settingsEditor(job.spec), resultEditor(job.spec, { optional: true })];
  const attributes = attributesEditor();
  const read = (place) => ({
    x: settings.read(place.at("x")),
    ...result.read(place),
    attributes: attributes.read(place.at("attributes")),
  });
  async function deliver(body) {
    saveDraft({ wasSent: true });
    const { ids, warnings } = await post(`${path}/trials`, body).catch((error) => {
      saveDraft({ wasSent: error.lost });
      throw error;
    });
    const title = `Your run is added as trial ${ids[0]}`;
    if (warnings.length) say(title, [...warnings, OUTSIDE].join("\n"), "warn");
    else say(title);
    onchange();
  }
  const note = "With a result, the search learns from it, and it uses no budget. Without one, it is the next trial.";
  // A reload forgets the idempotency key, so sending the run again could add it twice.
  const caution =
    readDraft(draftName(job))?.wasSent &&
    notice("This run may be added already", "It was sent, and no answer came. Look for it in the table first.", "warn");
  const saveDraft = withDraft(
    job,
    "add",
    null,
    formDialog({ title: "Add a run", note, verb: "Add", kind: "broad" }, nested(["trials", 0], { read }), deliver, [
      caution,
      section("Settings", settings.element),
      section("Result", result.element, result.failed),
      section("Attributes", attributes.element),
    ]),
  );
}

export function askToCorrect({ job, path, say, onchange }, row) {
  const { spec } = job;
  const [settings, result] = [settingsEditor(spec, row), resultEditor(spec, { row })];
  const attributes = attributesEditor(row.attributes);
  const excluded = checkField({
    label: "Exclude this result",
    hint: "It stays in the table, but counts for nothing: not for the best, the models or the search.",
    initial: row.excluded,
  });
  const read = (place) => ({
    x: settings.read(place.at("x")),
    ...result.read(place),
    excluded: excluded.read(place.at("excluded")) ?? false,
    attributes: attributes.read(place.at("attributes")),
  });
  const changesIn = watchChanges({ read });

  async function deliver(fields) {
    const changes = changesIn(fields);
    if (!changes.length) return;
    // A failure has no value. So a new value also clashes with a failure that someone else has recorded meanwhile.
    const has = (name) => changes.some(({ path }) => path[0] === name);
    if (has("value") && !has("error")) changes.push({ path: ["error"], value: fields.error });
    const { warnings } = await saveCorrection(path, row, changes);
    if (warnings?.length) say(`Trial ${row.id} lies outside the space`, [...warnings, OUTSIDE].join("\n"), "warn");
    else say();
    onchange();
  }
  const note = "Fix a result, or give the settings that were really used. The old values are kept.";
  withDraft(
    job,
    "correct",
    row,
    formDialog({ title: `Correct trial ${row.id}`, note, verb: "Save", kind: "broad" }, { read }, deliver, [
      section("Result", result.element, result.failed, excluded.element),
      section("Settings", settings.element),
      section("Attributes", attributes.element),
      row.before.length > 0 && section("Earlier versions", versions(spec, row)),
    ]),
  );
}

export function askToAnnotate({ job, path, onchange }, trial) {
  const notes = notesField({ initial: trial.notes, rows: 3 });
  const attributes = attributesEditor(trial.attributes);
  const read = readGroup({ notes, attributes });
  const changesIn = watchChanges({ read });

  async function readTrial() {
    const { items } = await get(`${path}/trials`, { cursor: trial.id, limit: 1 });
    return items.find(({ id }) => id === trial.id) ?? trial; // if it has its result now, the next try is refused
  }
  async function deliver(fields) {
    const [changes, labelOf] = [changesIn(fields), fieldLabel];
    try {
      await saveChanges({ path: `${path}/trials/${trial.id}`, base: trial, read: readTrial, labelOf }, changes);
    } catch (error) {
      // If the trial got its result meanwhile, its notes and attributes have passed to the evaluation.
      const row = error.status === 409 && (await readEvaluation(path, trial.id));
      if (!row) throw error;
      const target = { path: `${path}/evaluations/${row.id}`, read: () => readEvaluation(path, row.id), labelOf };
      await saveChanges({ ...target, base: trial, current: row }, changes);
    }
    onchange();
  }
  const note = "Everyone sees them at once, and they pass to the trial's result.";
  withDraft(
    job,
    "annotate",
    trial,
    formDialog({ title: `Notes on trial ${trial.id}`, note, verb: "Save", kind: "broad" }, { read }, deliver, [
      notes.element,
      section("Attributes", attributes.element),
    ]),
  );
}

/** Only the columns in which the versions differ. */
function versions(spec, row) {
  const all = [...row.before, row];
  // A version has its attributes and its series only if the correction after it changed them.
  const having = (field, each) => all.slice(all.indexOf(each)).find((later) => later[field]);
  const attributesOf = (each) => attributesText(having("attributes", each));
  const seriesColumn = ({ name }) => {
    const texts = differingEntries(all.map((each) => own(having("series", each)?.series, name) ?? []));
    return [name, (each) => texts[all.indexOf(each)], "prose"];
  };
  /** @type {[string, (version: any) => string, string][]} */
  const columns = [
    ...[...metricsOf(spec), ...furtherMetrics(spec, all)].map((metric) => [
      metric.label,
      (each) => figure(metric.read(each), 15),
      "number",
    ]),
    ...matchedOf(spec).map(seriesColumn),
    ...axesOf(spec).map((axis) => [axis.label, (each) => settingOf(axis, each), "number"]),
    ["Excluded", (each) => (each.excluded ? "yes" : "no"), ""],
    ["Failure", (each) => each.error ?? "", "prose"],
    ["Notes", (each) => each.notes ?? "", "prose"],
    ["Attributes", attributesOf, "prose"],
  ];
  const until = ["Until", (each) => (each.corrected_at ? moment(each.corrected_at) : "Now")];
  const authors = [row.told_by, ...row.before.map((each) => each.corrected_by)];
  const author = authors.some(Boolean) ? [["Entered by", (each) => authors[all.indexOf(each)] ?? ""]] : [];
  return table([until, ...author, ...columns.filter(([, text]) => new Set(all.map(text)).size > 1)], all);
}

/** For each list, its entries at the first indexes where the lists differ. */
function differingEntries(lists) {
  const longest = lists.reduce((a, b) => (b.length > a.length ? b : a));
  const indexes = [...longest.keys()].filter((index) => lists.some((list) => list[index] !== longest[index]));
  const more = indexes.length > MAX_DIFFERENCES ? ["…"] : [];
  const entries = (list) => indexes.slice(0, MAX_DIFFERENCES).map((index) => `[${index}] ${figure(list[index], 15)}`);
  return lists.map((list) => [...entries(list), ...more].join(", "));
}
