// The form for a new job. With ?from=ID it starts from that job's spec.

import { setTitle } from "../core/dom.js";
import { load } from "../core/live.js";
import { card, disclosure, pageHead } from "../core/widgets.js";
import { algorithmPicker, readCatalogues } from "../forms/catalogue.js";
import { group, withFaultLine } from "../forms/fields.js";
import { objectiveEditor } from "../forms/objective.js";
import { creationForm } from "../forms/request.js";
import { schemaFields } from "../forms/schema.js";

// Two dimensions, so that a first job shows its swarm.
const FIRST_JOB = { objective: { type: "benchmark", name: "rastrigin", dimensions: 2, shift: true } };

export default async function newJobPage({ root, signal, query }) {
  setTitle("New job");
  const source = query.get("from");
  const [catalogues, job] = await Promise.all([
    readCatalogues(signal),
    source && load(`v1/jobs/${encodeURIComponent(source)}`, {}, signal),
  ]);
  const spec = job ? job.spec : FIRST_JOB;
  const { JobSpec, Stop } = catalogues.schemas;

  const options = {
    name: { placeholder: "Optional" },
    initial: { placeholder: '[{"x": [1, 2]}, {"x": [0, 0], "value": 3.5}]' },
  };
  const basics = schemaFields(JobSpec, spec, { only: ["name", "seed"], options });
  const objective = objectiveEditor(catalogues, spec);
  const algorithm = group({ algorithm: algorithmPicker(catalogues.algorithms, spec.algorithm) });
  const stop = group({ stop: withFaultLine(schemaFields(Stop, spec.stop)) });
  const more = schemaFields(JobSpec, spec, { only: ["goal", "notify_url", "initial"], options });

  const read = (place) =>
    Object.assign({}, ...[basics, objective, algorithm, stop, more].map((part) => part.read(place)));
  const copied =
    spec.objective.type === "callback"
      ? "Copied from another job, but for its headers and secret, which the server never shows."
      : "Copied from another job.";
  root.append(
    pageHead("New job", job ? copied : "Whatever you leave empty gets its default."),
    creationForm("job", "Create job", { read }, [
      objective.element,
      card({ title: "Method" }, algorithm.element),
      card({ title: "When to stop", note: Stop.description }, stop.element),
      card({ title: "Details" }, basics.element, disclosure("Goal, notification and initial points", more.element)),
    ]),
  );
}
