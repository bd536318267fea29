// How a job's points get their values, and what goes with each way: a benchmark brings its own space.

import { h } from "../core/dom.js";
import { card, disclosure, segmented } from "../core/widgets.js";
import { benchmarkPicker } from "./catalogue.js";
import { checkField, group } from "./fields.js";
import { variants } from "./rows.js";
import { schemaFields } from "./schema.js";
import { spaceEditor } from "./space.js";

const TYPES = { benchmark: "Benchmark", callback: "Callback URL", external: "Ask and tell" };
const EXPLANATIONS = {
  benchmark: "A worker evaluates a test function.",
  callback: "A worker posts points to your URL for their values.",
  external: "Your own code asks for points and tells their values.",
};

/** Its `read` takes the place of the whole job, and gives the fields that depend on the objective's type. */
export function objectiveEditor({ benchmarks, schemas }, spec) {
  const first = spec.objective.type;
  const ownSpace = spaceEditor(spec);
  const constraints = schemaFields(schemas.JobSpec, spec, { only: ["constraints", "parallelism", "noisy"] });
  const space = card({ title: "Search space" }, ownSpace.element, constraints.element);
  const explanation = h("span");
  let type;

  const objective = variants((chosen) => {
    const initial = chosen === first ? spec.objective : {};
    if (chosen === "benchmark") return benchmarkPicker(benchmarks, initial);
    return leasedObjective(chosen === "callback" ? schemas.CallbackObjective : schemas.ExternalObjective, initial);
  }, first);
  const keep = checkField({
    label: "Keep every point",
    kind: "wide",
    hint: `For parallel coordinates and the swarm's movement. Without it, the trace is "generations": a summary of each`,
    initial: spec.trace !== "generations",
  });

  const direction = schemaFields(schemas.JobSpec, spec, { only: ["direction"] });
  direction.element.append(keep.element);

  function choose(chosen) {
    type = chosen;
    objective.choose(type);
    explanation.textContent = EXPLANATIONS[type];
    space.hidden = type === "benchmark";
  }
  choose(first);

  function read(place) {
    const own = type !== "benchmark";
    const keeps = keep.read(place.at("trace")) ?? false;
    return {
      objective: { type, ...objective.read(place.at("objective")) },
      ...direction.read(place),
      ...(own && { ...ownSpace.read(place), ...constraints.read(place) }),
      ...(keeps !== own && { trace: keeps ? "evaluations" : "generations" }),
    };
  }

  const tools = segmented("Objective type", TYPES, first, choose);
  return {
    read,
    element: [card({ title: "Objective", note: explanation, tools }, objective.element, direction.element), space],
  };
}

/** Its required fields stand in the open, and the rest is folded away. */
function leasedObjective(schema, initial) {
  const options = {
    url: { placeholder: "http://127.0.0.1:9000/evaluate", kind: "whole" },
    headers: { placeholder: '{"Authorization": "Bearer …"}' },
  };
  const { read, controls } = schemaFields(schema, initial, { options });
  const part = (required) =>
    group(Object.fromEntries(Object.entries(controls).filter(([name]) => schema.required.includes(name) === required)))
      .element;
  return { read, element: h("div", { class: "stack tight" }, part(true), disclosure("Delivery", part(false))) };
}
