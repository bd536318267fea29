// Evaluations as the markers of a scatter plot. `told` are the axes that the hover text names.

import { colour, rankColours } from "../charts/palette.js";
import { coordinates } from "../charts/scales.js";
import { h } from "../core/dom.js";
import { hoverOf, wasStopped } from "./describe.js";

export const markers = (points, across, up, told, marker) => ({
  mode: "markers",
  x: coordinates(across, points),
  y: coordinates(up, points),
  hovertext: points.map((point) => hoverOf(point, told)),
  marker,
});

export function rankedMarkers(points, across, up, told, opacity = 0.75) {
  const colourOf = rankColours();
  return markers(points, across, up, told, {
    size: points.length < 60 ? 8 : 5,
    opacity,
    color: points.map((point) => colourOf(point.rank)),
    line: { width: 0 },
  });
}

export const legendEntry = (kind, text) => h("span", {}, h("i", { class: kind }), text);

export function rankLegend(points) {
  const unranked = points.filter((point) => point.rank === null);
  const reasons = [!unranked.every(wasStopped) && "Infeasible", unranked.some(wasStopped) && "Stopped early"];
  return [
    legendEntry("best", "Best point"),
    h("span", {}, "Better", h("i", { class: "ranks" }), "Worse"),
    unranked.length > 0 && legendEntry("infeasible", reasons.filter(Boolean).join(" · ")),
  ];
}

export function bestMarker(points, across, up, told) {
  const marker = { symbol: "diamond", size: 11, color: colour("best"), line: { width: 1.5, color: colour("surface") } };
  return markers(
    points.filter((point) => point.isBest),
    across,
    up,
    told,
    marker,
  );
}
