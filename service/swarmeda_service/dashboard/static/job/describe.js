// What a job and its parameters are called.

import { figure, plural, scalar, shorten } from "../core/format.js";

const MOST_HOVERED = 8;

export const titleOf = ({ name, id, spec }) =>
  name?.trim() || `${spec.objective.name ?? spec.objective.type} ${id.slice(-6)}`;

export function problemOf({ objective, bounds, space }) {
  if (objective.type === "benchmark") return `${objective.name} in ${plural(objective.dimensions, "dimension")}`;
  const kind = objective.type === "external" ? "ask and tell" : objective.type;
  return `${kind} with ${plural(Object.keys(bounds ?? space).length, "parameter")}`;
}

/** An axis, as charts/scales.js describes them, for each of the job's parameters. */
export function axesOf({ objective, bounds, space }) {
  const axis = (key, label, scale) => ({ key, label, read: (point) => point.x[key], ...scale });
  if (!space) {
    const ranges = bounds ?? Array(objective.dimensions).fill(objective.range);
    return ranges.map(([low, high], index) => axis(index, `x${index}`, { low, high }));
  }
  return Object.entries(space).map(([name, { type, low, high, log, choices }]) =>
    axis(name, name, { low, high, log, integer: type === "int", choices: type === "bool" ? [false, true] : choices }),
  );
}

export function hoverOf(point, axes) {
  const outcome = point.value === null ? "failed" : figure(point.value) + (point.feasible ? "" : " (infeasible)");
  const settings = axes
    .slice(0, MOST_HOVERED)
    .map((axis) => shorten(`${axis.label} = ${scalar(axis.read(point))}`, 60));
  return [`${point.id === null ? "Initial point" : `Trial ${point.id}`}: ${outcome}`, ...settings].join("\n");
}
