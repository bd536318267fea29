// Where values go on an axis.
//
// An axis is {label, low, high, log, integer} or {label, choices}, with `read(point)` for a point's value on it.
// That is undefined or null for an inactive parameter, or a metric that was not measured.

import { figure, scalar, shorten } from "../core/format.js";
import { same } from "../core/json.js";
import { drawable } from "./plot.js";

const MAX_TICKS = 12;
const CROWDED = 0.05; // of an axis's length

/** Zeros are allowed, as a run often ends at exactly 0. They are drawn below the chart's edge. */
export const allowsLog = (values) => values.some((value) => value > 0) && !values.some((value) => value < 0);

export function suitsLog(values, ratio = 10) {
  const positive = values.filter((value) => value > 0);
  return allowsLog(values) && Math.max(...positive) >= ratio * Math.min(...positive);
}

/** Whether a linear axis would squeeze half of the values into its lowest part. */
function crowdsLow(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[sorted.length >> 1] <= CROWDED * sorted.at(-1);
}

export const needsLog = (values) => suitsLog(values, 1000) && crowdsLow(values);

/** An axis for a metric. Every point must be visible, so on a log scale a zero is drawn at the least positive value. */
export function metricAxis(metric, points) {
  const measured = points.map(metric.read).filter((value) => value !== null);
  const values = measured.length ? measured : [0];
  const log = needsLog(values);
  const shown = values.filter((value) => !log || value > 0);
  const [low, high] = [Math.min(...shown), Math.max(...shown)];
  const read = (point) => (metric.read(point) === null ? null : Math.max(low, metric.read(point)));
  return { key: `metric ${metric.label}`, label: metric.label, log, low, high, read };
}

/**
 * The axis, made wide enough for the values. A result may lie outside the space or have a choice that was removed, and
 * the spec of a benchmark with several objectives has no ranges at all.
 */
export function spanning(axis, values) {
  if (axis.choices) {
    const texts = new Map([...axis.choices, ...values].map((choice) => [JSON.stringify(choice), choice]));
    return { ...axis, choices: [...texts.values()].filter((choice) => choice !== undefined) };
  }
  const all = [axis.low, axis.high, ...values].filter((value) => value != null && (!axis.log || value > 0));
  return { ...axis, low: Math.min(...all), high: Math.max(...all) };
}

export function coordinate(axis, value) {
  if (!axis.choices || value === undefined) return value ?? null;
  const index = axis.choices.findIndex((choice) => same(choice, value));
  return index < 0 ? null : index;
}

export const coordinates = (axis, points) => points.map((point) => coordinate(axis, axis.read(point)));

function ends(axis) {
  if (axis.choices) return [0, axis.choices.length - 1];
  return [axis.low, axis.high].map(axis.log ? Math.log10 : drawable);
}

/** From 0 at the low end to 1 at the high end, or NaN without a value. */
export function share(axis, value) {
  if (coordinate(axis, value) === null) return NaN;
  const [low, high] = ends(axis);
  const place = axis.log ? Math.log10(value) : drawable(coordinate(axis, value));
  return low === high ? 0.5 : (place - low) / (high - low);
}

/** The values worth a label, each as [value, text]. */
export function ticks(axis, length) {
  if (!axis.choices) return [...new Set([axis.low, axis.high])].map((value) => [value, figure(value, 3)]);
  const step = Math.ceil(axis.choices.length / MAX_TICKS);
  return axis.choices
    .filter((_, index) => index % step === 0)
    .map((choice) => [choice, shorten(scalar(choice), length)]);
}

/** The whole axis in Plotly's terms, with a little room at each end. */
export function plotlyAxis(axis) {
  const [low, high] = ends(axis);
  if (axis.choices) {
    const labelled = ticks(axis, 12);
    const tickvals = labelled.map(([choice]) => coordinate(axis, choice));
    return { range: [low - 0.5, high + 0.5], tickvals, ticktext: labelled.map(([, text]) => text) };
  }
  const room = (high - low) * 0.04 || Math.abs(low) * 0.1 || 1;
  const wholeTicks = axis.integer && !axis.log && high - low < 6 && { dtick: 1 };
  return { type: axis.log ? "log" : "linear", range: [low - room, high + room], nticks: 6, ...wholeTicks };
}
