// The type of a job's objective, and the fields that depend on it. A benchmark has its own search space.

import { h } from "../core/dom.js";
import { card, segmented } from "../core/widgets.js";
import { benchmarkPicker } from "./catalogue.js";
import { callbackFields, externalFields } from "./delivery.js";
import { checkField, group } from "./fields.js";
import { directionField, measuresEditor } from "./measures.js";
import { variants } from "./rows.js";
import { schemaFields } from "./schema.js";
import { spaceEditor } from "./space.js";

const TYPES = { benchmark: "Benchmark", callback: "Callback URL", external: "Ask and tell" };
const EXPLANATIONS = {
  benchmark: "A worker evaluates a test function.",
  callback: "A worker sends each point to your URL, and reads the result from the answer.",
  external: "You get trials and enter their results, on the job's page or from your own code.",
};

/**
 * Its `read` takes the place of the whole job, and gives the fields that depend on the objective's type. `earlier` is the
 * control for the jobs to start from, which a benchmark does not have.
 */
export function objectiveEditor({ benchmarks, schemas }, spec, earlier) {
  const first = spec.objective.type;
  const ownSpace = spaceEditor(spec);
  const measures = measuresEditor(schemas, first === "benchmark" ? {} : spec);
  const manner = schemaFields(schemas.JobSpec, spec, { only: ["parallelism", "noisy", "early_stop"] });
  const ownCards = h(
    "div",
    { class: "stack" },
    card({ title: "Search space", note: "What you can set." }, ownSpace.element),
    card({ title: "Results", note: "What each trial measures." }, measures.element, manner.element),
    earlier.element,
  );
  const explanation = h("span");
  let type;

  const objective = variants((chosen) => {
    const initial = chosen === first ? spec.objective : {};
    if (chosen === "benchmark") return benchmarkPicker(benchmarks, initial);
    if (chosen === "callback") return callbackFields(schemas.CallbackObjective, initial);
    return externalFields(schemas.ExternalObjective, initial);
  }, first);
  const keep = checkField({
    label: "Keep every point",
    kind: "wide",
    hint: `For the table of trials and the charts of points. Without it, only a summary of each generation is kept`,
    initial: spec.trace !== "generations",
  });

  const direction = group({ direction: directionField(spec.direction) });
  const benchmarkDirection = direction.controls.direction.element;
  direction.element.append(keep.element);

  function choose(chosen) {
    type = chosen;
    objective.choose(type);
    explanation.textContent = EXPLANATIONS[type];
    [ownCards.hidden, benchmarkDirection.hidden] = [type === "benchmark", type !== "benchmark"];
  }
  choose(first);

  function read(place) {
    const own = type !== "benchmark";
    const keeps = keep.read(place.at("trace")) ?? false;
    return {
      objective: { type, ...objective.read(place.at("objective")) },
      ...(own
        ? { ...ownSpace.read(place), ...measures.read(place), ...manner.read(place), ...earlier.read(place) }
        : direction.read(place)),
      ...(keeps !== own && { trace: keeps ? "evaluations" : "generations" }),
    };
  }

  const tools = segmented("Objective type", TYPES, first, choose);
  return {
    read,
    element: [card({ title: "Objective", note: explanation, tools }, objective.element, direction.element), ownCards],
  };
}
