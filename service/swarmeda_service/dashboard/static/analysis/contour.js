// What the model expects over any two parameters, under the trials that it learnt from.

import { colour } from "../charts/palette.js";
import { drawable, plot } from "../charts/plot.js";
import { coordinate, plotlyAxis, spanning } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { shorten } from "../core/format.js";
import { load, throttled } from "../core/live.js";
import { card, chooser, placeholder } from "../core/widgets.js";
import { bestMarker, markers, symbolOf } from "../job/markers.js";
import { fitText, throughText, tooFew } from "./fit.js";

/** `offered` are the axes that can be drawn: the single parameters, and the entries of lists. */
export function contourPanel(axes, offered, path, signal) {
  const chart = plot("The model over two parameters", signal, "front");
  const [note, blank] = [h("span"), h("div", { class: "fill" })];
  let shown = null;
  let untouched = true; // until the user chooses, it shows the two that matter most
  const redraw = throttled(signal, 0, draw);
  const choose = () => {
    untouched = false;
    redraw();
  };
  const pair = ["Across", "Up"].map((label, first) => chooser(label, offered, choose, { first }));
  chart.element.hidden = true;

  async function draw() {
    if (!shown) return;
    const { metric, points } = shown;
    const [across, up] = pair.map((each) => each.chosen());
    const query = { x: across.key, y: up.key, metric: metric.key };
    const answer = across === up ? { mean: [] } : await load(`${path}/contour`, query, signal);
    chart.element.hidden = !answer.mean.length;
    patch(
      note,
      `The expected ${metric.label}`,
      baseText(answer, axes, [across, up]),
      " Dots are trials. ",
      fitText(answer),
    );
    patch(blank, chart.element.hidden && (across === up ? placeholder("Choose two different parameters.") : tooFew()));
    if (!chart.element.hidden) await chart.show(() => figureOf(answer, across, up, metric, points));
  }

  function show(metric, points, order) {
    shown = { metric, points };
    const places = order.map((axis) => offered.indexOf(axis)).filter((place) => place >= 0);
    if (untouched && places.length > 1) for (const [index, { input }] of pair.entries()) input.value = places[index];
    return redraw();
  }
  return {
    show,
    element: card({ title: "Contour", note, tools: pair.map((each) => each.element) }, blank, chart.element),
  };
}

function baseText({ through, inactive }, axes, drawn) {
  const never = drawn.filter((axis) => inactive?.includes(String(axis.key))).map((axis) => axis.label);
  return [
    through
      ? `. The best point does not use both. ${throughText(axes, drawn, through)}`
      : ", with all else as in the best point.",
    never.length > 0 && ` That point does not use ${never.join(" or ")}, so the picture is flat along it.`,
  ];
}

/** Each line of the grid as [place, index]. A choice gets two, so that it fills its band and does not blend with the next. */
const linesOf = (axis, values) =>
  values.flatMap((value, index) =>
    (axis.choices ? [-0.499, 0.499] : [0]).map((shift) => [coordinate(axis, value) + shift, index]),
  );

function figureOf({ x, y, mean }, across, up, metric, points) {
  const [columns, rows] = [linesOf(across, x), linesOf(up, y)];
  const shades = [0, 1, 2, 3, 4].map((index) => [index / 4, colour(`rank-${index}`)]);
  const surface = {
    type: "contour",
    x: columns.map(([place]) => place),
    y: rows.map(([place]) => place),
    z: rows.map(([, row]) => columns.map(([, column]) => drawable(mean[row][column]))),
    colorscale: shades,
    reversescale: metric.direction === "maximize",
    line: { smoothing: across.choices || up.choices ? 0 : 1, width: 0.5, color: colour("surface") },
    colorbar: { thickness: 10, outlinewidth: 0, xpad: 4, exponentformat: "e" },
    hoverinfo: "z",
  };
  const dot = {
    symbol: points.map(symbolOf),
    size: points.length < 60 ? 7 : 4,
    color: colour("surface"),
    line: { width: 1, color: colour("text") },
  };
  const layoutOf = (axis, values) => ({
    ...plotlyAxis(spanning(axis, values)),
    title: shorten(axis.label, 40),
    showgrid: false,
  });
  return {
    traces: [surface, markers(points, across, up, [across, up], dot), bestMarker(points, across, up, [across, up])],
    layout: { xaxis: layoutOf(across, x), yaxis: layoutOf(up, y), uirevision: `${across.label} ${up.label}` },
  };
}
