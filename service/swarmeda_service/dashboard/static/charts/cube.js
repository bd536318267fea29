// Three axes as a cube seen from above, drawn flat. Plotly's own needs WebGL and eval, which the policy forbids.

import { figure, shorten } from "../core/format.js";
import { colour } from "./palette.js";
import { share } from "./scales.js";

const TILT = (22 * Math.PI) / 180;
const CORNERS = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => [bits & 1, (bits >> 1) & 1, bits >> 2]);

/** `place(point)` gives its [x, y] in a chart with this `frame` as its first trace and this `layout`. */
export function cube(axes, degrees) {
  const turn = (degrees * Math.PI) / 180;

  /** Gives [x, y, depth] on the screen. */
  function project(shares) {
    const [a, b, c] = shares.map((part) => part - 0.5);
    const away = a * Math.sin(turn) + b * Math.cos(turn);
    return [a * Math.cos(turn) - b * Math.sin(turn), c * Math.cos(TILT) + away * Math.sin(TILT), away];
  }

  const edgesAlong = (index) =>
    CORNERS.filter((corner) => !corner[index]).map((corner) => [corner, corner.with(index, 1)]);
  const middle = ([from, to]) => project(from.map((part, index) => (part + to[index]) / 2));
  const lowestBy = (items, measure) => items.reduce((a, b) => (measure(b) < measure(a) ? b : a));

  // The edges that meet in the nearest upper corner would lie across the points.
  const nearest = lowestBy(
    CORNERS.filter((corner) => corner[2]),
    (corner) => project(corner)[2],
  );
  const edges = [0, 1, 2].flatMap(edgesAlong).filter((edge) => !edge.some((end) => String(end) === String(nearest)));
  const ends = edges.flatMap((edge) => [...edge.map(project), [null, null]]);
  const frame = {
    x: ends.map(([x]) => x),
    y: ends.map(([, y]) => y),
    mode: "lines",
    hoverinfo: "skip",
    line: { color: colour("edge"), width: 1 },
  };

  /** An axis's labels go on the lowest edge of the floor, or on the leftmost vertical edge. */
  function labels(axis, index) {
    const upright = index === 2;
    const [from] = lowestBy(edgesAlong(index), (edge) => middle(edge)[upright ? 0 : 1]);
    const side = middle([from, from.with(index, 1)])[0] < 0 ? -1 : 1;
    const at = (part, text, distance, font) => {
      const [x, y] = project(from.with(index, part));
      return {
        x,
        y,
        text,
        font,
        xanchor: side < 0 ? "right" : "left",
        xshift: side * 4,
        yshift: upright ? 0 : -distance,
      };
    };
    return [
      at(0.5, shorten(axis.label, 16), 16, { color: colour("text") }),
      at(upright ? 0.06 : 0.12, figure(axis.low, 3), 10, { size: 11 }),
      at(upright ? 0.94 : 0.88, figure(axis.high, 3), 10, { size: 11 }),
    ];
  }

  const hidden = (reach) => ({ visible: false, fixedrange: true, range: [-reach, reach] });
  return {
    frame,
    place: (point) => project(axes.map((axis) => share(axis, axis.read(point)))),
    layout: {
      xaxis: hidden(1.15),
      yaxis: hidden(0.8),
      annotations: axes.flatMap(labels),
      margin: { l: 0, r: 0, t: 0, b: 0 },
    },
  };
}
