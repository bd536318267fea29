// What the model expects along each parameter, with the others as they are in the best point.

import { smallMultiples } from "../charts/multiples.js";
import { colour, translucent } from "../charts/palette.js";
import { coordinate, plotlyAxis, spanning } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { figure, scalar } from "../core/format.js";
import { load } from "../core/live.js";
import { card } from "../core/widgets.js";
import { axisFinder } from "../job/axes.js";
import { fitText, throughText, tooFew } from "./fit.js";

const MAX_SHOWN = 12;

export function slicesPanel(axes, path, signal) {
  const charts = smallMultiples((caption) => `The model along ${caption}`, signal);
  const [note, blank, exceptions] = [h("span"), h("div"), h("div")];
  const axisOf = axisFinder(axes);

  /** `order` has the parameters' axes, the most important first. */
  async function show(metric, best, order) {
    const answer = await load(`${path}/slices`, { metric: metric.key }, signal);
    const slices = answer.items
      .map((slice) => ({ ...slice, axis: axisOf(slice.parameter) }))
      .sort((a, b) => order.indexOf(a.axis) - order.indexOf(b.axis))
      .slice(0, MAX_SHOWN);
    const few = answer.items.length > slices.length && ` These ${MAX_SHOWN} matter most.`;
    patch(
      note,
      `The expected ${metric.label}, plus and minus one standard deviation, as one setting of the best point (dotted) is changed.`,
      slices.some((slice) => slice.through) && " A slice that is marked * goes through another point, as said below.",
      few,
      " ",
      fitText(answer),
    );
    patch(blank, !slices.length && tooFew());
    const elsewhere = slices.filter((slice) => slice.through);
    patch(
      exceptions,
      elsewhere.map(({ axis, through }) =>
        h("p", { class: "muted" }, `${axis.label} is not used in the best point. `, throughText(axes, [axis], through)),
      ),
    );
    charts.element.hidden = !slices.length;
    // One range for all, so that a parameter which does little looks flat.
    const reach = slices.flatMap((slice) => [...edge(slice, -1), ...edge(slice, 1)]).filter(Number.isFinite);
    const yaxis = plotlyAxis({ low: Math.min(...reach), high: Math.max(...reach) });
    await charts.show(
      slices.map((slice) => [
        slice.axis.label + (slice.through ? " *" : ""),
        () => figureOf(slice, yaxis, slice.through ? { x: slice.through } : best),
      ]),
    );
  }
  return { show, element: card({ title: "Slices of the model", note }, blank, charts.element, exceptions) };
}

const edge = ({ mean, deviation }, side) =>
  mean.map((value, index) => (value === null ? null : value + side * deviation[index]));

function figureOf(slice, yaxis, point) {
  const { axis, at, mean, deviation } = slice;
  const [x, color] = [at.map((value) => coordinate(axis, value)), colour("accent")];
  const hovertext = at.map(
    (value, index) => `${scalar(value, 4)}: ${figure(mean[index], 4)} ± ${figure(deviation[index], 2)}`,
  );
  const bound = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const traces = axis.choices
    ? [
        {
          x,
          y: mean,
          hovertext,
          mode: "markers",
          marker: { color, size: 9 },
          error_y: { array: deviation, color: translucent(color, 0.5), width: 0, thickness: 3 },
        },
      ]
    : [
        { ...bound, y: edge(slice, -1) },
        { ...bound, y: edge(slice, 1), fill: "tonexty", fillcolor: translucent(color, 0.16) },
        { x, y: mean, hovertext, mode: "lines", line: { color, width: 2.2 } },
      ];
  const here = point ? coordinate(axis, axis.read(point)) : null;
  const mark = {
    x: [here, here],
    y: yaxis.range,
    mode: "lines",
    hoverinfo: "skip",
    line: { color: colour("best"), width: 1.5, dash: "dot" },
  };
  return {
    traces: [mark, ...traces],
    layout: { xaxis: plotlyAxis(spanning(axis, at)), yaxis, uirevision: axis.label },
  };
}
