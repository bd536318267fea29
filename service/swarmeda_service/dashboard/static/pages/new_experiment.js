// The form for a new experiment.

import { setTitle } from "../core/dom.js";
import { card, pageHead } from "../core/widgets.js";
import { algorithmPicker, benchmarkPicker, readCatalogues } from "../forms/catalogue.js";
import { creationForm } from "../forms/creation.js";
import { group, withFaultLine } from "../forms/fields.js";
import { listOf } from "../forms/rows.js";
import { schemaFields } from "../forms/schema.js";

const FIRST_ALGORITHMS = [{ name: "pso" }, { name: "edpso" }];
const FIRST_BENCHMARKS = [{ name: "rastrigin", shift: true }];

export default async function newExperimentPage({ root, signal }) {
  setTitle("New experiment");
  const { algorithms, benchmarks, schemas } = await readCatalogues(signal);
  const { goal, label } = schemas.ExperimentObjective.properties;

  const basics = schemaFields(
    schemas.ExperimentSpec,
    {},
    { only: ["name", "runs", "seed"], options: { name: { placeholder: "Optional" } } },
  );
  const parts = {
    algorithms: listOf("algorithm", FIRST_ALGORITHMS, (initial) => algorithmPicker(algorithms, initial, { label })),
    objectives: listOf("benchmark", FIRST_BENCHMARKS, (initial) =>
      benchmarkPicker(benchmarks, initial, { goal, label }),
    ),
    stop: withFaultLine(schemaFields(schemas.Stop)),
  };
  const whole = group({ ...basics.controls, ...parts });
  root.append(
    pageHead("New experiment", "Each algorithm runs on each benchmark, with the same seeds."),
    creationForm({ noun: "experiment", verb: "Start experiment" }, whole, [
      card({ title: "Algorithms" }, parts.algorithms.element),
      card({ title: "Benchmarks" }, parts.objectives.element),
      card({ title: "When each run stops", note: "At the first condition that is met." }, parts.stop.element),
      card({ title: "Details" }, group(basics.controls).element),
    ]),
  );
}
