// A job's parameters as the axes that charts/scales.js describes.
//
// The value of an order, a subset or a list is a sequence. Its axis has that as its `kind`, and a `size`, which is how
// many entries it stands for. An order and a subset have `items`, and a list has the scale of one entry.

import { scalar } from "../core/format.js";
import { own } from "../core/json.js";

const KINDS = { permutation: "order", subset: "subset" };

/** One for each parameter. */
export function axesOf({ objective, bounds, space }) {
  const axis = (key, label, scale) => ({ key, label, read: (point) => own(point.x, key), ...scale });
  if (!space) {
    const ranges = bounds ?? Array(objective.dimensions).fill(objective.range ?? []);
    return ranges.map(([low, high], index) => axis(index, `x${index}`, { low, high }));
  }
  return Object.entries(space).map(([name, parameter]) => axis(name, name, scaleOf(parameter)));
}

function scaleOf({ type, low, high, log, step, when, choices, items, size }) {
  if (items) return { kind: KINDS[type], items, size: items.length, when, counts: size == null ? null : [size].flat() };
  const list = size != null && { kind: "list", size };
  return {
    low,
    high,
    log,
    step,
    when,
    integer: type === "int",
    choices: type === "bool" ? [false, true] : choices,
    ...list,
  };
}

export const isSequence = (axis) => Boolean(axis.kind);

/** How many numbers or choices a point holds at most. */
export const widthOf = (spec) => axesOf(spec).reduce((sum, axis) => sum + (axis.size ?? 1), 0);

/** Axes that a chart can draw: the single parameters, and then one for each entry or item of the sequences. */
export function chartAxesOf(spec) {
  const axes = axesOf(spec);
  return [...axes.filter((axis) => !isSequence(axis)), ...axes.filter(isSequence).flatMap(entryAxesOf)];
}

export function entryAxesOf({ kind, size, items, counts, label, read, ...scale }) {
  const entry = (name, pick, fields) => ({
    ...fields,
    key: name,
    label: name,
    read: (point) => read(point) && pick(read(point)),
  });
  if (kind === "list")
    return Array.from({ length: size }, (_, at) => entry(`${label}[${at}]`, (list) => list[at], scale));
  return items.map((item) => {
    const key = JSON.stringify(item);
    const placeIn = (list) => placesIn(list).get(key);
    return kind === "order"
      ? entry(`${scalar(item, 15)}: place in ${label}`, placeIn, { low: 0, high: size - 1, integer: true })
      : entry(`${scalar(item, 15)} in ${label}`, (list) => placeIn(list) !== undefined, { choices: [false, true] });
  });
}

const knownPlaces = new WeakMap(); // by the list, since a chart looks up each of its items

function placesIn(list) {
  if (!knownPlaces.has(list)) knownPlaces.set(list, new Map(list.map((item, at) => [JSON.stringify(item), at])));
  return knownPlaces.get(list);
}

/** Finds an axis by the name that the API has for its parameter. */
export function axisFinder(axes) {
  const byKey = new Map(axes.map((axis) => [String(axis.key), axis]));
  return (key) => byKey.get(key);
}
