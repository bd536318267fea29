// What a job's evaluations measure. The short form, a value and numbered constraints, is read as metrics too.
//
// A metric is {key, label, direction, min, max, equals, tolerance, read(point)}. The API's queries know it by its `key`,
// and it has a `name` where the user gave one. For a metric with `match`, `read` gives its part of the sum of squares.

import { figure } from "../core/format.js";
import { own } from "../core/json.js";

const named = (metric) => ({
  ...metric,
  key: metric.name,
  label: metric.match ? `${metric.name} misfit` : metric.name,
  read: (point) => own(point.metrics, metric.name) ?? null,
});

const SUM_OF_SQUARES = {
  key: "sum_of_squares",
  name: "sum_of_squares",
  label: "sum of squares",
  direction: "minimize",
  isComputed: true,
  read: (point) => point.value,
};

/** The metrics that are fitted to data. */
export const matchedOf = ({ metrics }) => metrics?.filter((metric) => metric.match) ?? [];

export const isFit = (spec) => matchedOf(spec).length > 0;

/** The objectives come first, and so the first is the one that the API calls `value`. */
export function metricsOf({ metrics, direction, constraints }) {
  if (metrics) {
    const all = [...(isFit({ metrics }) ? [SUM_OF_SQUARES] : []), ...metrics.map(named)];
    return all.sort((a, b) => Number(!a.direction) - Number(!b.direction));
  }
  const constraint = (_, index) => ({
    key: `constraints.${index}`,
    label: `constraint ${index}`,
    max: 0,
    read: (point) => point.constraints?.[index] ?? null,
  });
  return [
    { key: "value", label: "value", direction, read: (point) => point.value },
    ...Array.from({ length: constraints }, constraint),
  ];
}

/** The numbers that `points` carry beyond what the job declares. */
export function furtherMetrics(spec, points) {
  const declared = new Set(metricsOf(spec).map((metric) => metric.key));
  const names = new Set(points.flatMap((point) => Object.keys(point.metrics ?? {})));
  return [...names].filter((name) => !declared.has(name)).map((name) => named({ name }));
}

export const objectivesOf = (spec) => metricsOf(spec).filter((metric) => metric.direction);

export const hasFront = (spec) => objectivesOf(spec).length > 1;

export const isConstraint = ({ min, max, equals }) => (min ?? max ?? equals) != null;

/** The least and the most that it may be. */
export function limitsOf({ min, max, equals, tolerance }) {
  return equals == null ? [min ?? -Infinity, max ?? Infinity] : [equals - tolerance, equals + tolerance];
}

/** How far a point is inside the limits: negative where it breaks one, and null where it was not measured. */
export function room(metric, point) {
  const [value, [least, most]] = [metric.read(point), limitsOf(metric)];
  return value === null ? null : Math.min(value - least, most - value);
}

export function limitText({ min, max, equals, tolerance }) {
  if (equals != null) return `${figure(equals)} ± ${figure(tolerance)}`;
  if (min != null && max != null) return `${figure(min)} to ${figure(max)}`;
  return min != null ? `at least ${figure(min)}` : max != null ? `at most ${figure(max)}` : null;
}

export const aimText = (metric) => [metric.direction, limitText(metric)].filter(Boolean).join(", ");

/** A point's objectives, each signed so that less is better. */
export const costs = (objectives, point) =>
  objectives.map(({ read, direction }) => (direction === "maximize" ? -read(point) : read(point)));

export const isAsGood = (first, second) => first.every((cost, index) => cost <= second[index]);

export const dominates = (first, second) => isAsGood(first, second) && !isAsGood(second, first);
