// The front as a scatter plot, of two objectives or of three in a cube. A point's `kind` is a key of KINDS.

import { cube } from "../charts/cube.js";
import { colour, translucent } from "../charts/palette.js";
import { plotlyAxis } from "../charts/scales.js";
import { figure, shorten } from "../core/format.js";
import { nameOf } from "../job/describe.js";
import { STATES } from "../job/states.js";

export const KINDS = {
  front: "On the front",
  dominated: "Dominated",
  infeasible: STATES.infeasible,
  outside: STATES.outside,
};

/** A trace for each kind, the front over the others, and a ring around the chosen point. */
function traces(points, chosen, objectives, place) {
  const isCrowded = points.length >= 80;
  const size = isCrowded ? 7 : 10;
  // All have one size, because among markers that overlap Plotly labels the smallest, and otherwise the topmost.
  const markers = {
    outside: { size, symbol: "square", color: translucent(colour("faint"), 0.45) },
    infeasible: { size, symbol: "x-thin-open", color: translucent(colour("bad"), 0.7) },
    dominated: { size, color: translucent(colour("faint"), 0.45) },
    front: { size, color: colour("accent"), line: { width: isCrowded ? 0 : 1, color: colour("surface") } },
  };
  const hover = (point) =>
    [nameOf(point), ...objectives.map(({ label, read }) => `${shorten(label, 40)} = ${figure(read(point))}`)].join(
      "\n",
    );
  const at = (some) => ({
    mode: "markers",
    x: some.map((point) => place(point)[0]),
    y: some.map((point) => place(point)[1]),
  });
  const ofKind = ([kind, marker]) => {
    const some = points.filter((point) => point.kind === kind);
    const customdata = some.map((point) => points.indexOf(point));
    return { ...at(some), name: KINDS[kind], marker, customdata, hovertext: some.map(hover) };
  };
  const ring = { size: size + 9, symbol: "circle-open", color: colour("best"), line: { width: 3 } };
  return [
    ...Object.entries(markers)
      .map(ofKind)
      .filter((trace) => trace.x.length),
    { ...at(chosen ? [chosen] : []), marker: ring, hoverinfo: "skip" },
  ];
}

export function pairFigure(points, chosen, objectives, axes) {
  const [across, up] = axes;
  const layoutOf = (axis) => ({ ...plotlyAxis(axis), title: `${shorten(axis.label, 40)} (${axis.direction})` });
  const layout = { xaxis: layoutOf(across), yaxis: layoutOf(up) };
  // A zoom stays over live updates, and is reset when other axes are chosen.
  layout.uirevision = [across, up].map(({ label, log }) => [label, log]).join();
  return { traces: traces(points, chosen, objectives, (point) => [across.read(point), up.read(point)]), layout };
}

export function cubeFigure(points, chosen, objectives, axes, degrees) {
  const { frame, place, layout } = cube(axes, degrees);
  return { traces: [frame, ...traces(points, chosen, objectives, place)], layout: { ...layout, uirevision: "cube" } };
}
