// The form for a new job. With ?from=ID it duplicates that job, and with ?by=hand it starts from a laboratory example.
// With &earlier=related, the duplicate only learns from the jobs whose results the original took as true.

import { post } from "../core/api.js";
import { setTitle } from "../core/dom.js";
import { load } from "../core/live.js";
import { card, disclosure, pageHead } from "../core/widgets.js";
import { algorithmPicker, readCatalogues } from "../forms/catalogue.js";
import { creationForm } from "../forms/creation.js";
import { notifyFields } from "../forms/delivery.js";
import { specToDuplicate, withoutInherited } from "../forms/duplicate.js";
import { earlierJobs } from "../forms/earlier.js";
import { group, notesField, withFaultLine } from "../forms/fields.js";
import { labelsField } from "../forms/labels.js";
import { objectiveEditor } from "../forms/objective.js";
import { schemaFields } from "../forms/schema.js";

// Two dimensions, so that a first job shows its swarm.
const FIRST_JOB = { objective: { type: "benchmark", name: "rastrigin", dimensions: 2, shift: true } };
const BY_HAND = {
  objective: { type: "external" },
  space: {
    temperature: { type: "float", low: 20, high: 90, step: 0.5 },
    minutes: { type: "int", low: 10, high: 120, step: 5 },
    solvent: { type: "categorical", choices: ["water", "ethanol", "acetone"] },
  },
  metrics: [{ name: "yield", direction: "maximize" }],
  stop: { evaluations: 20 },
};

export default async function newJobPage({ root, signal, query }) {
  setTitle("New job");
  const source = query.get("from");
  const [catalogues, original] = await Promise.all([
    readCatalogues(signal),
    source && load(`v1/jobs/${encodeURIComponent(source)}`, {}, signal),
  ]);
  const spec = original
    ? specToDuplicate(original, query.get("earlier") === "related")
    : query.get("by") === "hand"
      ? BY_HAND
      : FIRST_JOB;
  const { JobSpec, Stop } = catalogues.schemas;

  const options = {
    name: { placeholder: "Optional" },
    initial: { placeholder: '[{"x": [1, 2]}, {"x": [0, 0], "value": 3.5}]' },
    open_ended: { kind: "whole" },
    notify_url: { kind: "whole", hint: "Receives only the final job, with no signature" },
  };
  const fields = (...only) => schemaFields(JobSpec, spec, { only, options });
  const earlier = earlierJobs(spec, original, signal);
  const notes = notesField({ initial: spec.notes });
  const parts = {
    basics: fields("name", "seed"),
    objective: objectiveEditor(catalogues, spec, earlier),
    algorithm: group({ algorithm: algorithmPicker(catalogues.algorithms, spec.algorithm) }),
    stop: group({ stop: withFaultLine(schemaFields(Stop, spec.stop)) }),
    openEnded: fields("open_ended"),
    labels: group({ labels: labelsField(spec.labels) }),
    notify: group({ notify: notifyFields(spec.notify), ...fields("notify_url").controls }),
    more: fields("goal", "initial"),
  };

  function read(place) {
    const given = Object.assign({}, ...Object.values(parts).map((part) => part.read(place)));
    return withoutInherited({ ...given, notes: notes.read(place.at("notes")) ?? undefined }, original);
  }

  const check = async (body) => (await post("v1/jobs/check", body)).errors;
  const notifications = disclosure("Notifications", parts.notify.element);
  notifications.open = Boolean(spec.notify || spec.notify_url);
  root.append(
    pageHead("New job", original ? copiedText(original.spec) : "Fields that you leave empty get their defaults."),
    creationForm({ noun: "job", verb: "Create job", check, onedit: earlier.preview }, { read }, [
      parts.objective.element,
      card({ title: "Method" }, parts.algorithm.element),
      card({ title: "When to stop", note: Stop.description }, parts.stop.element, parts.openEnded.element),
      card(
        { title: "Details" },
        parts.basics.element,
        notes.element,
        parts.labels.element,
        notifications,
        disclosure("Goal and initial points", parts.more.element),
      ),
    ]),
  );
}

const copiedText = ({ objective, notify, learn_from }) => [
  "Copied from another job.",
  (objective.type === "callback" || Boolean(notify)) &&
    " Enter any headers and secrets again, since the server never shows them.",
  Boolean(learn_from?.some((source) => source.rows)) && " The rows that it learned from were too many to copy.",
];
