// Parallel coordinates in SVG. Plotly's own need WebGL and eval, which the security policy forbids.

import { h, replace, svg } from "../core/dom.js";
import { shorten } from "../core/format.js";
import { rankColours } from "./palette.js";
import { share, ticks } from "./scales.js";

const [HEIGHT, TOP, BOTTOM, SIDE] = [320, 46, 296, 44];
const FEW_LINES = 60;
const MIN_GAP = 76;
const LETTER_WIDTH = 7;

const level = (part) => BOTTOM - part * (BOTTOM - TOP);

/**
 * Dragging along an axis calls `onbrush(axis, [from, to])` with fractions of its length, and a click calls it with null. A click on
 * a line calls `onpick(point)`. `show` takes {axes, points, chosen, brushes, kindOf}. `kindOf(point)` is the class of its
 * line, or null for the colour of its rank.
 */
export function parallelChart(label, signal, { onbrush, onpick = null }) {
  const element = h("div", {
    class: "scroll parallel",
    tabindex: 0,
    role: "img",
    "aria-label": label,
  });
  let shown = null;
  let dragging = false;

  function draw() {
    if (!shown || dragging) return;
    const { axes, points, chosen, brushes, kindOf } = shown;
    const gap = Math.max(MIN_GAP, (element.clientWidth - 2 * SIDE) / (axes.length - 1));
    const colourOf = rankColours();
    const line = (point) => {
      const d = course(
        axes.map((axis) => level(share(axis, axis.read(point)))),
        gap,
      );
      const kind = point.isBest ? "best" : !chosen.has(point) ? "passed" : (kindOf(point) ?? "chosen");
      const drawn = svg("path", { d, class: kind, stroke: kind === "chosen" && colourOf(point.rank) });
      // A line is too thin to hit, so a wider one that cannot be seen lies over it.
      return onpick && kind !== "passed"
        ? svg("g", { class: "pickable", onclick: () => onpick(point) }, drawn, svg("path", { d, class: "reach" }))
        : drawn;
    };
    const width = Math.floor(2 * SIDE + gap * (axes.length - 1));
    const drawnAxes = axes.map((axis, index) => drawAxis(axis, SIDE + index * gap, gap, brushes.get(axis.key)));
    replace(
      element,
      svg("svg", { width, height: HEIGHT, class: points.length < FEW_LINES && "few" }, points.map(line), drawnAxes),
    );
  }

  function drawAxis(axis, x, gap, range) {
    const letters = Math.floor(Math.min(gap - 6, x === SIDE ? 2 * SIDE : gap) / LETTER_WIDTH);
    const nudge = (y) => (axis.choices ? 4 : y === BOTTOM ? 16 : -8);
    const tick = ([value, text]) => {
      const y = level(share(axis, value));
      return svg("text", { y: y + nudge(y) }, text);
    };
    const brush = svg("rect", { class: "brush", x: -7, width: 14, rx: 3 });
    if (range) cover(brush, range);
    const grip = svg("rect", { class: "grip", x: -18, width: 36, y: TOP - 12, height: BOTTOM - TOP + 24 });
    grip.addEventListener("pointerdown", (event) => drag(event, axis, brush));
    return svg(
      "g",
      { transform: `translate(${x})` },
      svg("line", { y1: TOP, y2: BOTTOM }),
      svg("text", { class: "label", y: 14 }, shorten(axis.label, letters), svg("title", {}, axis.label)),
      brush,
      ticks(axis, letters).map(tick),
      grip,
    );
  }

  function drag({ target: grip, pointerId, clientY }, axis, brush) {
    const shareAt = (y) => (BOTTOM - (y - element.getBoundingClientRect().top)) / (BOTTOM - TOP);
    let range = null;
    dragging = true;
    grip.setPointerCapture(pointerId);
    grip.onpointermove = (event) => {
      if (Math.abs(event.clientY - clientY) < 3) return;
      range = [shareAt(clientY), shareAt(event.clientY)].sort((a, b) => a - b);
      cover(brush, range);
    };
    grip.onpointerup = grip.onpointercancel = () => {
      dragging = false;
      onbrush(axis, range);
    };
  }

  const resizing = new ResizeObserver(() => requestAnimationFrame(draw));
  resizing.observe(element);
  signal.addEventListener("abort", () => resizing.disconnect());
  addEventListener("themechange", draw, { signal });

  function show(next) {
    shown = next;
    draw();
  }
  return { element, show };
}

/** A path through the heights, which breaks where a point has no value. A value between two breaks is a dot. */
const course = (heights, gap) =>
  heights
    .map((y, index) =>
      Number.isNaN(y) ? "" : `${Number.isFinite(heights[index - 1]) ? "L" : "M"}${SIDE + index * gap},${y}h0`,
    )
    .join("");

function cover(brush, [from, to]) {
  const top = Math.max(level(to), TOP - 6);
  brush.setAttribute("y", top);
  brush.setAttribute("height", Math.max(0, Math.min(level(from), BOTTOM + 6) - top));
}
