// Chooses an algorithm or a benchmark from the server's catalogues, and sets its parameters.

import { h, patch } from "../core/dom.js";
import { loadAll, patiently } from "../core/live.js";
import { disclosure } from "../core/widgets.js";
import { selectField, withFaultLine } from "./fields.js";
import { Place } from "./place.js";
import { variants } from "./rows.js";
import { readSchemas, schemaFields } from "./schema.js";

export async function readCatalogues(signal) {
  const [algorithms, benchmarks, schemas] = await Promise.all([
    loadAll("v1/algorithms", signal),
    loadAll("v1/benchmarks", signal),
    patiently(signal, () => readSchemas(signal)),
  ]);
  return { algorithms, benchmarks, schemas };
}

/** `parametersOf(entry, before)` makes the control for an entry, given what was set for the one before. */
function picker(label, entries, first, parametersOf) {
  const entryOf = (name) => entries.find((entry) => entry.name === name);
  const name = selectField({ label, choices: entries.map((entry) => entry.name), initial: first, kind: "whole" });
  let before;
  const parameters = variants((chosen) => parametersOf(entryOf(chosen), before), name.input.value);
  const describe = () => {
    const { description, source } = entryOf(name.input.value);
    patch(name.help, `${description}. `, h("cite", { title: source }, source));
  };
  name.input.addEventListener("input", () => {
    before = parameters.read(new Place()) ?? {};
    parameters.choose(name.input.value);
    describe();
  });
  describe();
  return withFaultLine({
    element: [name.element, parameters.element],
    read: (place) => ({ name: name.read(place.at("name")), ...parameters.read(place) }),
  });
}

const joined = (schema, more) => ({ ...schema, properties: { ...schema.properties, ...more } });

/** `more` holds further properties as JSON Schema. */
export function algorithmPicker(algorithms, initial = {}, more = {}) {
  const first = initial.name ?? algorithms.find((entry) => entry.default)?.name;
  return picker("Algorithm", algorithms, first, (entry, before) => {
    const { read, element, controls } = schemaFields(joined(entry.parameters, more), before ? {} : initial);
    const settings = Object.keys(controls).length;
    return { read, element: settings > 0 && disclosure(`Parameters of ${entry.name}`, element) };
  });
}

export function benchmarkPicker(benchmarks, initial = {}, more = {}) {
  return picker("Benchmark", benchmarks, initial.name, (entry, before) => {
    // A benchmark with several objectives has its own needs in dimensions.
    const carried = before && {
      dimensions: entry.objectives > 1 ? undefined : before.dimensions,
      shift: before.shift,
      rotate: before.rotate,
    };
    return schemaFields(joined(entry.parameters, more), carried ?? initial, {
      options: { range: { placeholder: entry.range } },
    });
  });
}
