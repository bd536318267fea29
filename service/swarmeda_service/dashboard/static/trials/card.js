// The card of one trial that waits: its settings, and the form for its result.

import { action } from "../core/actions.js";
import { post } from "../core/api.js";
import { h, newId, patch, replace } from "../core/dom.js";
import { count, figure, moment } from "../core/format.js";
import { same } from "../core/json.js";
import { may } from "../core/key.js";
import { button, muted, notice, time } from "../core/widgets.js";
import { nested } from "../forms/fields.js";
import { Place } from "../forms/place.js";
import { requestForm, submitButton } from "../forms/request.js";
import { restoreSnapshot, takeSnapshot } from "../forms/snapshot.js";
import { axesOf, isSequence } from "../job/axes.js";
import { changesBetween, valueAt } from "../job/changes.js";
import { settingOf, stateText } from "../job/describe.js";
import { metricsOf } from "../job/metrics.js";
import { hasFailed, wasStopped } from "../job/states.js";
import { sequenceView } from "../sequences/value.js";
import { attributeList } from "./attributes.js";
import { askToAnnotate, asTold, readEvaluation, saveCorrection } from "./dialogs.js";
import { resultEditor } from "./inputs.js";

const MAX_SETTINGS = 60;

/**
 * `draft` is what `ondraft` was last given for this trial, if anything. `onfinish(title, text)` is called when nothing is
 * left to do on the card.
 */
export function trialCard(context, trial, draft, { ondraft, onfinish }) {
  const { job, path, say, onchange } = context;
  const [headingId, state, remarks, clash] = [newId(), muted(), h("div", { class: "remarks" }), h("div")];
  const settings = h("div", {}, settingsList(job.spec, trial));
  const result = resultEditor(job.spec);
  let wasSent = draft?.wasSent ?? false; // then a result that turns up may be this very one
  let recorded; // undefined while the trial waits; then its evaluation, or null if the job keeps none
  let isReplacing = false;

  const control = nested(["results", 0], { read: (place) => ({ id: trial.id, ...result.read(place) }) });
  const form = requestForm(control, deliver);
  const save = submitButton("Save result");
  const replaceButton = h("button", { class: "button" }, "Replace it with mine");
  const giveBack = action("Give back", release, "quiet small");
  const annotate = button("Notes and attributes", () => askToAnnotate(context, trial), "quiet small");
  const isTyped = () => takeSnapshot(form.element).some(([, content]) => content);
  const keepDraft = () =>
    ondraft(isTyped() ? { trial: { id: trial.id, x: trial.x }, wasSent, typed: takeSnapshot(form.element) } : null);

  async function deliver(body) {
    const inputs = [...form.element.querySelectorAll("input, textarea")];
    for (const input of inputs) input.readOnly = true; // what is typed from now on would not be saved
    try {
      await (isReplacing ? replaceRecorded() : tell(body));
    } finally {
      for (const input of inputs) input.readOnly = false;
    }
  }

  async function tell(body) {
    const isRepeat = wasSent;
    wasSent = true;
    keepDraft();
    const { duplicates, best } = await post(`${path}/tell`, body);
    if (duplicates) {
      wasSent = isRepeat;
      keepDraft();
      return showRecorded(await readEvaluation(path, trial.id));
    }
    const isBest = best?.evaluation === trial.id && best.feasible;
    onfinish(`Trial ${trial.id} is recorded`, isBest ? "It is the best so far." : null);
  }

  /** The changes that would make `row` hold what is typed. A note is added to the one that is there. */
  function differences(row) {
    const { notes, error, ...numbers } = result.read(new Place());
    const changes = [...changesBetween({}, numbers), { path: ["error"], value: error }];
    // One result is one measurement, so its numbers are replaced together.
    const differ = changes.some(({ path, value }) => !same(valueAt(asTold(row), path), value ?? null)) ? changes : [];
    if (notes && !row.notes?.includes(notes))
      differ.push({ path: ["notes"], value: [row.notes, notes].filter(Boolean).join("\n") });
    return differ;
  }

  async function replaceRecorded() {
    await saveCorrection(path, recorded, differences(recorded));
    onfinish(`Trial ${trial.id} is corrected`, "The earlier result is kept among its versions.");
  }

  async function release() {
    await post(`${path}/extend`, { ids: [trial.id], lease_seconds: 0 });
    say(`Trial ${trial.id} is given back`, "Whoever asks next gets it. If it cannot be run at all, tick “It failed”.");
    onchange();
  }

  function show(latest) {
    trial = latest;
    const { asked_at, expires_at } = trial;
    const isFree = !expires_at && !trial.outside && job.spec.objective.type === "external";
    state.title = expires_at ? `It is handed to nobody else until ${moment(expires_at)}` : "";
    const holder = isFree || !asked_at ? "goes to whoever asks next" : ["asked ", time(asked_at)];
    patch(state, trial.outside ? "is now outside the space" : holder);
    patch(settings, settingsList(context.job.spec, trial)); // the space may have gained a parameter
    patch(remarks, trial.notes && h("p", { class: "notes" }, trial.notes), attributeList(trial));
    form.element.classList.toggle("free", isFree);
    giveBack.hidden = isFree || trial.outside || job.spec.objective.type !== "external";
  }

  /** The trial no longer waits. The card keeps its size, so that the others do not move. */
  function showDone() {
    form.element.classList.add("done");
    patch(state, "has its result");
    giveBack.disabled = annotate.disabled = true;
  }

  /** Puts the result that is recorded beside the one that is typed. */
  function showRecorded(row) {
    if (row && wasSent && !differences(row).length) return onfinish(`Trial ${trial.id} is recorded`);
    recorded = row;
    showDone();
    const canReplace = row && may("write");
    replace(
      clash,
      notice(
        `Trial ${trial.id} already has a result`,
        [
          row && recordedText(job.spec, row),
          !row && wasSent ? "It may be yours, but this job keeps no single results to check." : "Yours is not saved.",
          row && !canReplace && "Your key may not correct results.",
        ]
          .filter(Boolean)
          .join(" "),
        "warn",
      ),
      h(
        "div",
        { class: "tools" },
        canReplace && replaceButton,
        button("Discard mine", () => onfinish()),
      ),
    );
    clash.role = "alert";
    clash.className = "stack tight";
    save.hidden = true;
  }

  form.element.classList.add("trial");
  form.element.setAttribute("aria-labelledby", headingId);
  replace(
    form.element,
    h("header", {}, h("h3", { id: headingId }, `Trial ${trial.id}`), state),
    settings,
    remarks,
    may("evaluate") && [
      result.element,
      form.faults,
      h("footer", {}, result.failed, save),
      clash,
      h("div", { class: "tools more" }, annotate, giveBack),
    ],
  );
  // Enter presses the first button of a form, even a hidden one. So it can never replace another's result.
  form.element.addEventListener("submit", (event) => (isReplacing = event.submitter === replaceButton), true);
  if (draft) restoreSnapshot(form.element, draft.typed);
  form.element.addEventListener("input", () => {
    wasSent = false;
    keepDraft();
  });

  /** Whether `showRecorded` is due, once the trial no longer waits. */
  const needsRecorded = () => recorded === undefined && isTyped() && !form.element.ariaBusy;
  return { element: form.element, show, showDone, showRecorded, needsRecorded, isTyped };
}

function settingsList(spec, trial) {
  const used = axesOf(spec).filter((axis) => axis.read(trial) !== undefined);
  const setting = (axis) =>
    h(
      "div",
      { class: isSequence(axis) && "in-full" },
      h("dt", {}, axis.label),
      isSequence(axis)
        ? h("dd", {}, sequenceView(axis, axis.read(trial)))
        : h("dd", { title: JSON.stringify(axis.read(trial)) }, settingOf(axis, trial)),
    );
  return [
    h("dl", { class: "settings" }, used.slice(0, MAX_SETTINGS).map(setting)),
    used.length > MAX_SETTINGS && muted(`The sheet also has the other ${count(used.length - MAX_SETTINGS)}.`),
  ];
}

function recordedText(spec, row) {
  const numbers = metricsOf(spec)
    .filter((metric) => metric.read(row) !== null)
    .map((metric) => `${metric.label} ${figure(metric.read(row), 15)}`);
  const parts = [
    hasFailed(row) && `failed (${row.error})`,
    wasStopped(row) && stateText(row).toLowerCase(),
    ...numbers,
  ];
  return `${row.told_by ? `Recorded by ${row.told_by}` : "Recorded"}: ${parts.filter(Boolean).join(", ")}.`;
}
