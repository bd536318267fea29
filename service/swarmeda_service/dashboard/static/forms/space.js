// What is searched: plain bounds, or a space of named and typed parameters, and the rules on them.

import { segmented } from "../core/widgets.js";
import { group, integerField, rangeField, textField, withFaultLine } from "./fields.js";
import { parameterRow } from "./parameter.js";
import { optionalListOf, rows, typedName, variants } from "./rows.js";

const MAX_REPEATS = 100_000;
const EXAMPLE_SPACE = {
  rate: { type: "float", low: 0.00001, high: 1, log: true },
  layers: { type: "int", low: 1, high: 8 },
};

/** Its `read` takes the place of the whole job, and gives {bounds} or {space}, with {require}. */
export function spaceEditor({ bounds, space, require }) {
  const first = bounds ? "bounds" : "space";
  const editors = variants(
    (kind) => group({ [kind]: kind === "bounds" ? boundsEditor(bounds) : namedEditor(space) }),
    first,
  );
  const choice = segmented("Kind of space", { space: "Named parameters", bounds: "Bounds" }, first, editors.choose);
  const rules = group({ require: rulesField(require) });
  return {
    read: (place) => ({ ...editors.read(place), ...rules.read(place) }),
    element: [choice, editors.element, rules.element],
  };
}

export const rulesField = (initial) => optionalListOf("rule", initial, ruleRow);

const ruleRow = (initial) =>
  textField({
    label: "Rule",
    initial,
    placeholder: "a + b <= 1",
    hint: 'Every trial keeps to it. Use names, numbers, + - * / ** %, brackets and a comparison. Also name[3], sum(name), position(name, "a") and has(name, "a")',
    convert: (text) => text,
  });

function boundsEditor(bounds) {
  const runs = []; // of equal neighbours, so that a thousand equal bounds are one row
  for (const range of bounds ?? [
    [-5, 5],
    [-5, 5],
  ]) {
    if (String(runs.at(-1)?.range) === String(range)) runs.at(-1).times++;
    else runs.push({ range, times: 1 });
  }
  const { element, current } = rows("range", runs, (initial = { range: [0, 1] }) =>
    group({
      range: rangeField({ label: "Range", initial: initial.range }),
      times: integerField({ label: "Dimensions", initial: initial.times, placeholder: 1 }),
    }),
  );

  function read(place) {
    const all = [];
    for (const { controls } of current()) {
      const times = controls.times.read(place.at(`times ${all.length}`)) ?? 1;
      const valid = Number.isInteger(times) && times >= 1 && times <= MAX_REPEATS;
      if (!valid) place.faults.push([controls.times, "must be a whole number from 1 to 100,000"]);
      for (let left = valid ? times : 1; left > 0; left--) all.push(controls.range.read(place.at(all.length)) ?? []);
    }
    return all;
  }
  return withFaultLine({ element, read });
}

function namedEditor(space) {
  const initials = Object.entries(space ?? EXAMPLE_SPACE).map(([name, parameter]) => ({ name, ...parameter }));
  const { element, current } = rows("parameter", initials, parameterRow);

  function read(place) {
    const parameters = new Map();
    for (const { name, ...row } of current()) {
      const key = typedName(name);
      if (key && !parameters.has(key)) parameters.set(key, row.read(place.at(key)));
      else place.faults.push([name, key ? "is used twice: rename one" : "this is required"]);
    }
    return Object.fromEntries(parameters);
  }
  return withFaultLine({ element, read });
}
