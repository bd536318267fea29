// The front as a scatter plot, of two objectives or of three in a cube. A point's `kind` says where it stands.

import { cube } from "../charts/cube.js";
import { colour, translucent } from "../charts/palette.js";
import { plotlyAxis } from "../charts/scales.js";
import { figure, shorten } from "../core/format.js";
import { nameOf } from "../job/describe.js";

export const KINDS = { front: "On the front", dominated: "Dominated", infeasible: "Infeasible" };

/** A trace for each kind, the front over the others, and a ring around the chosen point. */
function traces(points, chosen, objectives, place) {
  const isCrowded = points.length >= 80;
  const size = isCrowded ? 7 : 10;
  const markers = {
    infeasible: { size: size - 2, symbol: "x-thin-open", color: translucent(colour("bad"), 0.7) },
    dominated: { size: size - 2, color: translucent(colour("faint"), 0.7) },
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
  return [...Object.entries(markers).map(ofKind), { ...at(chosen ? [chosen] : []), marker: ring, hoverinfo: "skip" }];
}

export function pairFigure(points, chosen, objectives, [across, up]) {
  const layoutOf = (axis) => ({ ...plotlyAxis(axis), title: `${shorten(axis.label, 40)} (${axis.direction})` });
  const layout = { xaxis: layoutOf(across), yaxis: layoutOf(up) };
  // Live updates move the ranges, and must not undo a zoom, but other axes must.
  layout.uirevision = [across, up].map(({ label, log }) => [label, log]).join();
  return { traces: traces(points, chosen, objectives, (point) => [across.read(point), up.read(point)]), layout };
}

export function cubeFigure(points, chosen, objectives, axes, degrees) {
  const { frame, place, layout } = cube(axes, degrees);
  return { traces: [frame, ...traces(points, chosen, objectives, place)], layout: { ...layout, uirevision: "cube" } };
}
