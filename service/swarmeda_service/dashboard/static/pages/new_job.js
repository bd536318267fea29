// The form for a new job. With ?from=ID it starts from that job's spec, and with ?by=hand from one for a person at a bench.

import { setTitle } from "../core/dom.js";
import { plural } from "../core/format.js";
import { load } from "../core/live.js";
import { card, disclosure, pageHead } from "../core/widgets.js";
import { algorithmPicker, readCatalogues } from "../forms/catalogue.js";
import { group, notesField, selectField, withFaultLine } from "../forms/fields.js";
import { objectiveEditor } from "../forms/objective.js";
import { creationForm } from "../forms/request.js";
import { optionalListOf } from "../forms/rows.js";
import { schemaFields } from "../forms/schema.js";
import { titleOf } from "../job/describe.js";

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
  const [catalogues, job, recent] = await Promise.all([
    readCatalogues(signal),
    source && load(`v1/jobs/${encodeURIComponent(source)}`, {}, signal),
    load("v1/jobs", { runs: false }, signal),
  ]);
  const spec = job ? job.spec : query.get("by") === "hand" ? BY_HAND : FIRST_JOB;
  const { JobSpec, Stop } = catalogues.schemas;

  const options = {
    name: { placeholder: "Optional" },
    initial: { placeholder: '[{"x": [1, 2]}, {"x": [0, 0], "value": 3.5}]' },
  };
  const basics = schemaFields(JobSpec, spec, { only: ["name", "seed"], options });
  const objective = objectiveEditor(catalogues, spec);
  const algorithm = group({ algorithm: algorithmPicker(catalogues.algorithms, spec.algorithm) });
  const stop = group({ stop: withFaultLine(schemaFields(Stop, spec.stop)) });
  const openEnded = schemaFields(JobSpec, spec, { only: ["open_ended"], options: { open_ended: { kind: "whole" } } });
  const more = schemaFields(JobSpec, spec, { only: ["goal", "notify_url", "initial"], options });
  const notes = notesField({ initial: job?.notes });
  const earlier = group({
    initial_from: optionalListOf("job to start from", spec.initial_from, (id) => jobField(recent.items, id)),
  });

  const read = (place) => ({
    ...Object.assign(
      {},
      ...[basics, objective, algorithm, stop, openEnded, earlier, more].map((part) => part.read(place)),
    ),
    notes: notes.read(place.at("notes")) ?? undefined,
  });
  const copied =
    spec.objective.type === "callback"
      ? "Copied from another job, but for its headers and secret, which the server never shows."
      : "Copied from another job.";
  root.append(
    pageHead("New job", job ? copied : "Whatever you leave empty gets its default."),
    creationForm("job", "Create job", { read }, [
      objective.element,
      card({ title: "Method" }, algorithm.element),
      card({ title: "When to stop", note: Stop.description }, stop.element, openEnded.element),
      card(
        { title: "Details" },
        basics.element,
        notes.element,
        earlier.element,
        disclosure("Goal, notification and initial points", more.element),
      ),
    ]),
  );
}

function jobField(jobs, initial) {
  const titles = new Map(jobs.map((job) => [job.id, `${titleOf(job)} (${plural(job.evaluations, "result")})`]));
  return selectField({
    label: "Start from",
    hint: "Its results are learnt from, and use none of the budget",
    initial,
    choices: [...new Set([...titles.keys(), initial].filter(Boolean))],
    textOf: (id) => titles.get(id) ?? id,
  });
}
