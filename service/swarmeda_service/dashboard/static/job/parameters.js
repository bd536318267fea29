// Parallel coordinates and value against each parameter. Both show the same parameters, and share one selection.

import { smallMultiples } from "../charts/multiples.js";
import { parallelChart } from "../charts/parallel.js";
import { coordinates, metricAxis, plotlyAxis, share, spanning } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { count, plural } from "../core/format.js";
import { button, card, chooser, muted, pageChooser, select } from "../core/widgets.js";
import { bestMarker, failureMarkers, legendEntry, rankedMarkers, rankLegend } from "./markers.js";
import { stateOf } from "./states.js";

const AT_ONCE = 12;
const SHARES = { "": "All points", 0.5: "Best half", 0.1: "Best tenth" };

export function parametersPanel(declared, metrics, signal) {
  const brushes = new Map(); // by the axis's key
  let [axes, points, failed] = [declared, [], []];

  function onbrush(axis, range) {
    if (range) brushes.set(axis.key, range);
    else brushes.delete(axis.key);
    draw();
  }
  const parallel = parallelChart("Parallel coordinates", signal, { onbrush });
  const metric = chooser("Metric", metrics, draw);
  const slices = smallMultiples((caption) => `Value against ${caption}`, signal);
  const top = select("Points shown", Object.entries(SHARES), draw);
  const pages = pageChooser("Parameters", axes.length, AT_ONCE, draw);
  const clear = button("Clear selection", () => {
    brushes.clear();
    draw();
  });
  const [note, legend, dots] = [h("span"), h("p", { class: "legend" }), h("p", { class: "legend dots" })];

  function draw() {
    const values = metrics
      .filter((each) => each.direction || each === metric.chosen())
      .map((each) => metricAxis(each, points));
    const shown = pages.chosen(axes);
    const brushed = [...axes, ...values].filter((axis) => brushes.has(axis.key));
    const within = (point, axis) => {
      const [[from, to], part] = [brushes.get(axis.key), share(axis, axis.read(point))];
      return from <= part && part <= to;
    };
    const goodEnough = (point) => !top.value || (point.rank !== null && point.rank <= Number(top.value));
    const chosen = points.filter((point) => goodEnough(point) && brushed.every((axis) => within(point, axis)));
    clear.hidden = !brushes.size;
    patch(legend, rankLegend(points), chosen.length < points.length && muted(`${count(chosen.length)} selected`));
    parallel.show({ axes: [...shown, ...values], points, kindOf: unrankedState, chosen: new Set(chosen), brushes });
    const yaxis = metricAxis(metric.chosen(), chosen.length ? chosen : points);
    const failures = chosen.length === points.length ? failed : [];
    patch(dots, rankLegend(chosen), failures.length > 0 && legendEntry("cross bad", "Failed"));
    const figure = (axis) => () => ({
      traces: [
        rankedMarkers(chosen, axis, yaxis, [axis]),
        bestMarker(chosen, axis, yaxis, [axis]),
        ...(failures.length ? [failureMarkers(failures, coordinates(axis, failures), metric.chosen())] : []),
      ],
      layout: { xaxis: plotlyAxis(axis), yaxis: plotlyAxis(yaxis), uirevision: `${axis.label} ${yaxis.label}` },
    });
    return slices.show(shown.map((axis) => [axis.label, figure(axis)]));
  }

  function show(job, sample, failedRows) {
    [points, failed] = [sample.points, failedRows];
    axes = declared.map((axis) => spanning(axis, [...points, ...failed].map(axis.read)));
    patch(
      note,
      sample.whole
        ? `${plural(sample.size, "evaluation")}.`
        : `${count(sample.size)} of ${count(job.evaluations)} evaluations, evenly spread.`,
      " Drag along an axis to select.",
    );
    return draw();
  }

  return {
    show,
    parallel: card(
      { title: "Parallel coordinates", note, tools: [clear, pages.element, top] },
      parallel.element,
      legend,
    ),
    slices: card(
      {
        title: "Value against each parameter",
        note: "The points that are selected above.",
        tools: metric.element,
        kind: "whole",
      },
      slices.element,
      dots,
    ),
  };
}

const unrankedState = (point) => (point.rank === null ? `unranked ${stateOf(point)}` : null);
