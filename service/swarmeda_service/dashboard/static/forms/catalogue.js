// Chooses an algorithm or a benchmark from the server's catalogues, and sets its parameters.

import { h, patch, replace } from "../core/dom.js";
import { same } from "../core/json.js";
import { loadAll, withRetries } from "../core/live.js";
import { disclosure } from "../core/widgets.js";
import { selectField, withFaultLine } from "./fields.js";
import { Place } from "./place.js";
import { readSchemas, schemaFields } from "./schema.js";

export async function readCatalogues(signal) {
  const [algorithms, benchmarks, schemas] = await Promise.all([
    loadAll("v1/algorithms", signal),
    loadAll("v1/benchmarks", signal),
    withRetries(signal, () => readSchemas(signal)),
  ]);
  return { algorithms, benchmarks, schemas };
}

/**
 * `parametersOf(entry)` gives the control for an entry's parameters. `more` holds further properties as JSON Schema,
 * which do not depend on the entry, and so stay when another is chosen.
 */
function picker(label, entries, initial, more, parametersOf) {
  const choices = entries.map((entry) => entry.name);
  const name = selectField({ label, choices, initial: initial.name, kind: "whole" });
  const others = schemaFields({ properties: more }, initial);
  const holder = h("div", { class: "variant" });
  let parameters;

  function show() {
    const entry = entries.find((each) => each.name === name.input.value);
    patch(name.help, `${entry.description}. `, h("cite", { title: entry.source }, entry.source));
    parameters = parametersOf(entry);
    replace(holder, parameters.element);
  }
  name.input.addEventListener("input", show);
  show();
  return withFaultLine({
    element: [name.element, holder, others.element],
    read: (place) => ({ name: name.read(place.at("name")), ...parameters.read(place), ...others.read(place) }),
  });
}

export function algorithmPicker(algorithms, initial = {}, more = {}) {
  const name = initial.name ?? algorithms.find((entry) => entry.default)?.name;
  const made = new Map(); // each algorithm keeps what was typed for it
  return picker("Algorithm", algorithms, { ...initial, name }, more, (entry) => {
    if (!made.has(entry)) {
      const { read, element, controls } = schemaFields(entry.parameters, entry.name === name ? initial : {});
      const hasParameters = Object.keys(controls).length > 0;
      made.set(entry, { read, element: hasParameters && disclosure(`Parameters of ${entry.name}`, element) });
    }
    return made.get(entry);
  });
}

/** What the user typed for one benchmark is kept for the next, if that has the same field. */
export function benchmarkPicker(benchmarks, initial = {}, more = {}) {
  const typed = {};
  let edits = null;
  return picker("Benchmark", benchmarks, initial, more, (entry) => {
    Object.assign(typed, edits?.());
    // A benchmark with several objectives has its own number of dimensions.
    const { dimensions, shift, rotate } = initial;
    const common = { shift, rotate, ...(!(entry.objectives > 1) && { dimensions }) };
    const values = { ...(entry.name === initial.name ? initial : common), ...typed };
    const fields = schemaFields(entry.parameters, values, { options: { range: { placeholder: entry.range } } });
    const current = () => fields.read(new Place()) ?? {};
    const first = current();
    edits = () => {
      const now = current();
      const changed = Object.keys(fields.controls).filter((name) => !same(now[name], first[name]));
      return Object.fromEntries(changed.map((name) => [name, now[name]]));
    };
    return fields;
  });
}
