// What a job's trials measure: one value with numbered constraints, or named metrics.

import { segmented } from "../core/widgets.js";
import { group, numberField, selectField, textField } from "./fields.js";
import { listOf, variants } from "./rows.js";
import { schemaFields } from "./schema.js";

const DIRECTIONS = ["minimize", "maximize"];
const KINDS = { value: "One value", metrics: "Named metrics" };
const FIRST_METRICS = [{ name: "cost", direction: "minimize" }];

export const directionField = (initial) =>
  selectField({ label: "Direction", choices: DIRECTIONS, usual: "minimize", initial });

/** Its `read` takes the place of the whole job, and gives {direction, constraints} or {metrics}. */
export function measuresEditor(schemas, spec) {
  const first = spec.metrics ? "metrics" : "value";
  const editors = variants((kind) => {
    if (kind === "metrics") return group({ metrics: listOf("metric", spec.metrics ?? FIRST_METRICS, metricRow) });
    const { controls } = schemaFields(schemas.JobSpec, spec, { only: ["constraints"] });
    return group({ direction: directionField(spec.direction), ...controls });
  }, first);
  return { read: editors.read, element: [segmented("Kind of result", KINDS, first, editors.choose), editors.element] };
}

function metricRow(initial = {}) {
  const limit = (label, name) => numberField({ label, initial: initial[name] });
  const row = group({
    name: textField({
      label: "Metric",
      initial: initial.name,
      convert: (text) => (text === initial.name ? text : text.trim() || undefined),
    }),
    direction: selectField({
      label: "Aim",
      choices: [undefined, ...DIRECTIONS],
      initial: initial.direction,
      textOf: (choice) => choice ?? "neither",
    }),
    min: limit("At least", "min"),
    max: limit("At most", "max"),
    equals: limit("Equal to", "equals"),
    tolerance: limit("Within ±", "tolerance"),
  });
  row.element.classList.add("parameter", "metric");
  return { ...row, read: (place) => row.read(place) ?? {} };
}
