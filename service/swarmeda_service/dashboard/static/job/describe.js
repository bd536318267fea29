// What a job and its parameters are called.

import { figure, NOTHING, plural, scalar, shorten } from "../core/format.js";
import { hasFailed, STATES, stateOf } from "./states.js";

const MAX_HOVERED = 8;
const RANGE_DIGITS = 4; // a setting with no step is shown to a ten-thousandth of its range

export const titleOf = ({ name, id, spec }) =>
  name?.trim() || `${spec.objective.name ?? spec.objective.type} ${id.slice(-6)}`;

export function problemOf({ objective, bounds, space }) {
  if (objective.type === "benchmark") return `${objective.name} in ${plural(objective.dimensions, "dimension")}`;
  const kind = objective.type === "external" ? "ask and tell" : objective.type;
  return `${kind} with ${plural(Object.keys(bounds ?? space).length, "parameter")}`;
}

export function settingOf(axis, point) {
  const value = axis.read(point);
  if (value === undefined) return NOTHING;
  if (!axis.kind) return entryText(axis, value);
  return value.map((entry) => entryText(axis, entry)).join(axis.kind === "order" ? " → " : ", ") || "none";
}

/** One value, with as many decimals as its step has, or with the digits that matter in its range. */
export function entryText(axis, value) {
  if (axis.choices || axis.items) return scalar(value, 15);
  if (axis.integer) return String(value);
  const decimals = axis.step && Math.max(decimalsOf(axis.step), decimalsOf(axis.low));
  // A run that was added or corrected may lie between the steps.
  if (axis.step) return decimals <= 8 && decimalsOf(value) <= decimals ? value.toFixed(decimals) : figure(value, 12);
  const leading = Math.ceil(Math.log10(Math.abs(value) / (axis.high - axis.low)));
  return figure(value, Math.min(15, RANGE_DIGITS + Math.max(0, leading || 0)));
}

function decimalsOf(number) {
  const [digits, exponent] = Number(number.toPrecision(15)).toExponential().split("e");
  return Math.max(0, (digits.split(".")[1]?.length ?? 0) - Number(exponent));
}

export const nameOf = (point) => (point.id === null ? "Initial point" : `Trial ${point.id}`);

export const stateText = (row) =>
  stateOf(row) === "stopped" ? `Stopped at step ${row.stopped_at_step}` : STATES[stateOf(row)];

export function hoverOf(point, axes) {
  const remark = stateOf(point) === "feasible" ? "" : ` (${stateText(point).toLowerCase()})`;
  const outcome = hasFailed(point)
    ? `failed (${shorten(point.error ?? "no value", 60)})`
    : figure(point.value) + remark;
  const settings = axes.slice(0, MAX_HOVERED).map((axis) => shorten(`${axis.label} = ${scalar(axis.read(point))}`, 60));
  return [`${nameOf(point)}: ${outcome}`, ...settings].join("\n");
}
