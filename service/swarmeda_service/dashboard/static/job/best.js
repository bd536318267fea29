// The best point so far, or with noise the one to use, and any point's settings and metrics as a table.

import { share } from "../charts/scales.js";
import { h, patch, svg } from "../core/dom.js";
import { count, figure, figureWithin, scalar } from "../core/format.js";
import { pretty, same } from "../core/json.js";
import { card, code, copyButton, muted, placeholder, segmented } from "../core/widgets.js";
import { sequenceView } from "../sequences/value.js";
import { axesOf, isSequence } from "./axes.js";
import { nameOf } from "./describe.js";
import { furtherMetrics, metricsOf, room } from "./metrics.js";
import { bestOf } from "./sample.js";

const MAX_LISTED = 100;
const MAX_IN_FULL = 4; // with up to this many parameters, the point is also shown as JSON

export const noResultYet = (job) => (job.evaluations ? "No evaluation has succeeded yet." : "There is no result yet.");

/** Null where the recommended point is simply the best one, as it is without noise. */
export const recommendationOf = ({ best, recommended }) =>
  recommended && (recommended.uncertainty > 0 || !same(recommended.x, best?.x)) ? recommended : null;

export const expectedText = ({ value, uncertainty }) =>
  figureWithin(value, uncertainty) + (uncertainty ? ` ± ${figure(uncertainty, 2)}` : "");

export function bestPanel(spec) {
  const axes = axesOf(spec);
  const note = h("span");
  const list = h("div", { class: "best-point", tabindex: 0 });
  let [job, point, wanted] = [null, null, "recommended"];
  const copy = copyButton("Copy as JSON", () => JSON.stringify(point.x));
  const which = segmented(
    "Which point",
    { recommended: "Recommended", observed: "Best observed" },
    wanted,
    (chosen) => {
      wanted = chosen;
      show(job);
    },
  );

  function show(latest) {
    job = latest;
    const recommended = recommendationOf(job);
    const advises = recommended && wanted === "recommended";
    point = advises ? recommended : bestOf(job);
    [copy.hidden, which.hidden] = [!point, !recommended];
    if (!point) return [patch(note), patch(list, placeholder(noResultYet(job)))];
    const remark = point.feasible === false ? ". None is feasible yet, and this one violates least." : "";
    patch(
      note,
      advises
        ? `Expect ${expectedText(point)} here${spec.metrics?.length > 1 && Object.keys(point.metrics).length ? ", and about these metrics" : ""}. The best observed may have been lucky.`
        : nameOf(point) + remark,
    );
    const inFull = !spec.metrics && !recommended && axes.length <= MAX_IN_FULL && !axes.some(isSequence);
    patch(list, pointTable(spec, point), inFull && code(pretty(point.x)));
  }
  return { show, element: card({ title: "Best point", note, tools: copy }, which, list) };
}

export function pointTable(spec, point) {
  const axes = axesOf(spec);
  const metrics = [
    ...(spec.metrics && Object.keys(point.metrics ?? {}).length ? metricsOf(spec) : []),
    ...furtherMetrics(spec, [point]),
  ];
  return [
    h(
      "table",
      {},
      metrics.length > 0 &&
        h(
          "tbody",
          { class: "measured" },
          metrics.map((metric) => metricRow(metric, point)),
        ),
      h(
        "tbody",
        {},
        axes.slice(0, MAX_LISTED).map((axis) => settingRow(axis, axis.read(point))),
      ),
    ),
    axes.length > MAX_LISTED &&
      h("p", { class: "muted" }, `The copy also holds the other ${count(axes.length - MAX_LISTED)}.`),
  ];
}

const row = (label, value, text, remark) =>
  h(
    "tr",
    {},
    h("th", { scope: "row" }, label),
    h("td", { class: "number", title: JSON.stringify(value) }, text),
    h("td", {}, remark),
  );

function metricRow(metric, point) {
  const [value, left] = [metric.read(point), room(metric, point)];
  const remark =
    left < 0 ? h("span", { class: "broken" }, "not met") : muted(metric.direction ?? (Number.isFinite(left) && "met"));
  return row(metric.label, value, figure(value), remark);
}

function settingRow(axis, value) {
  if (value === undefined) return row(axis.label, null, muted("not used"));
  if (isSequence(axis))
    return h("tr", {}, h("td", { colspan: 3, class: "in-full" }, muted(axis.label), sequenceView(axis, value)));
  const gauge =
    axis.low != null &&
    svg(
      "svg",
      { class: "gauge", viewBox: "0 0 64 10", "aria-hidden": "true" },
      svg("line", { x1: 4, x2: 60, y1: 5, y2: 5 }),
      svg("circle", { cx: 4 + 56 * share(axis, value), cy: 5, r: 3.5 }),
    );
  return row(axis.label, value, scalar(value, 8), gauge);
}
