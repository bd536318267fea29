// Evaluations as the markers of a scatter plot. `hovered` are the axes that the hover text names.

import { colour, rankColours } from "../charts/palette.js";
import { EDGE_AXIS } from "../charts/plot.js";
import { coordinates } from "../charts/scales.js";
import { h } from "../core/dom.js";
import { hoverOf } from "./describe.js";
import { STATES, stateOf } from "./states.js";

const SYMBOLS = { stopped: "triangle-up", outside: "square", failed: "x" };

export const symbolOf = (point) => SYMBOLS[stateOf(point)] ?? "circle";

export const markers = (points, across, up, hovered, marker) => ({
  mode: "markers",
  x: coordinates(across, points),
  y: coordinates(up, points),
  hovertext: points.map((point) => hoverOf(point, hovered)),
  marker,
});

export function rankedMarkers(points, across, up, hovered, opacity = 0.75) {
  const colourOf = rankColours();
  return markers(points, across, up, hovered, {
    size: points.length < 60 ? 8 : 5,
    opacity,
    symbol: points.map(symbolOf),
    color: points.map((point) => colourOf(point.rank)),
    line: { width: 0 },
  });
}

/** A failure has no value, so it is drawn at the chart's edge, on the side of the worse values. */
export const failureMarkers = (rows, x, { direction }) => ({
  mode: "markers",
  x,
  y: rows.map(() => (direction === "maximize" ? 0.02 : 0.98)),
  yaxis: EDGE_AXIS,
  hovertext: rows.map((row) => hoverOf(row, [])),
  marker: { symbol: "x-thin-open", size: 7, color: colour("bad"), line: { width: 1.5 } },
});

export const legendEntry = (kind, text) => h("span", {}, h("i", { class: kind }), text);

export function rankLegend(points) {
  const unranked = new Set(points.filter((point) => point.rank === null).map(stateOf));
  return [
    legendEntry("best", "Best point"),
    h("span", {}, "Better", h("i", { class: "ranks" }), "Worse"),
    [...unranked].sort().map((state) => legendEntry(state, STATES[state])),
  ];
}

export function bestMarker(points, across, up, hovered) {
  const marker = { symbol: "diamond", size: 11, color: colour("best"), line: { width: 1.5, color: colour("surface") } };
  return markers(
    points.filter((point) => point.isBest),
    across,
    up,
    hovered,
    marker,
  );
}
