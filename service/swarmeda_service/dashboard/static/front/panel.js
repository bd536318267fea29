// For several objectives: a chart of the Pareto front and the other results, and a panel for the chosen point.

import { parallelChart } from "../charts/parallel.js";
import { plot } from "../charts/plot.js";
import { metricAxis, share } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { count, plural } from "../core/format.js";
import { load, throttled } from "../core/live.js";
import { button, card, checkbox, chooser, copyButton, placeholder, segmented } from "../core/widgets.js";
import { noResultYet, pointTable } from "../job/best.js";
import { nameOf } from "../job/describe.js";
import { legendEntry } from "../job/markers.js";
import { costs, dominates, objectivesOf } from "../job/metrics.js";
import { affordablePoints, bestOf } from "../job/sample.js";
import { canBeBest, stateOf } from "../job/states.js";
import { cubeFigure, KINDS, pairFigure } from "./figures.js";

export function frontPanel(spec, path, signal) {
  const objectives = objectivesOf(spec);
  const forms = { ...(objectives.length === 3 && { cube: "Cube" }), parallel: "Lines", pair: "Pairs" };
  let form = objectives.length === 2 ? "pair" : Object.keys(forms)[0];
  let [points, drawn, picked] = [[], [], null];
  const brushes = new Map(); // by the axis's key

  const redraw = throttled(signal, 0, draw);
  const chart = plot("The front", signal, "front", (index) => pick(drawn[index]));
  const lines = parallelChart("The front, as a line for each point", signal, {
    onbrush,
    onpick: (line) => pick(line.point),
  });
  const choice = segmented("Form of the chart", forms, form, (chosen) => redraw((form = chosen)));
  const pair = ["Across", "Up"].map((label, first) => chooser(label, objectives, redraw, { first, fewest: 2 }));
  const turn = h("input", { type: "range", min: 0, max: 360, value: 60, oninput: redraw });
  const controls = {
    pair: h(
      "div",
      { class: "tools" },
      pair.map((each) => each.element),
    ),
    cube: h("label", { class: "check player" }, "Turn", turn),
  };
  const alone = checkbox("Only the front", false, redraw);
  const [note, legend, waiting] = [h("span"), h("p", { class: "legend dots" }), h("div")];
  const body = h(
    "div",
    { class: "stack tight", hidden: true },
    chart.element,
    lines.element,
    legend,
    controls.pair,
    controls.cube,
  );
  const side = chosenPanel(spec, step);
  choice.hidden = objectives.length === 2;

  const current = () => picked ?? points.find((point) => point.isBalanced);

  function pick(point) {
    picked = point;
    redraw();
  }

  /** To the next point of the front, in the order of the first objective. */
  function step(by) {
    const front = points.filter((point) => point.kind === "front").sort((a, b) => a.value - b.value);
    pick(front.at((Math.max(0, front.indexOf(current())) + by) % front.length));
  }

  function onbrush(axis, range) {
    if (range) brushes.set(axis.key, range);
    else brushes.delete(axis.key);
    redraw();
  }

  async function draw() {
    const chosen = current();
    side.show(chosen, points.filter((point) => point.kind === "front").length > 1);
    body.hidden = !points.length;
    if (body.hidden) return;
    drawn = points.filter((point) => !alone.input.checked || point.kind === "front" || point === chosen);
    const kinds = Object.entries(KINDS).filter(([kind]) => drawn.some((point) => point.kind === kind));
    patch(
      legend,
      kinds.map(([kind, text]) => legendEntry(kind === "infeasible" ? "cross bad" : kind, text)),
      legendEntry("ring", "Chosen"),
    );
    for (const [name, element] of Object.entries(controls)) element.hidden = name !== form || objectives.length === 2;
    [chart.element.hidden, lines.element.hidden] = [form === "parallel", form !== "parallel"];
    const axisOf = (objective) => ({ ...metricAxis(objective, drawn), direction: objective.direction });
    const shown = drawn;
    if (form === "parallel") return drawLines(objectives.map(axisOf), chosen);
    if (form === "cube")
      await chart.show(() => cubeFigure(shown, chosen, objectives, objectives.map(axisOf), turn.valueAsNumber));
    else
      await chart.show(() =>
        pairFigure(
          shown,
          chosen,
          objectives,
          pair.map((each) => axisOf(each.chosen())),
        ),
      );
  }

  function drawLines(axes, chosen) {
    const ordered = [...drawn.filter((point) => point !== chosen), ...(chosen ? [chosen] : [])];
    const all = ordered.map((point) => ({ ...point, point, isBest: point === chosen }));
    const within = (point) => (axis) => {
      const [[from, to], part] = [brushes.get(axis.key) ?? [0, 1], share(axis, axis.read(point))];
      return from <= part && part <= to;
    };
    lines.show({
      axes,
      points: all,
      kindOf: (point) => point.kind,
      chosen: new Set(all.filter((point) => axes.every(within(point)))),
      brushes,
    });
  }

  async function show(job, sample) {
    const most = affordablePoints(spec);
    const { items } = await load(`${path}/front`, { points: most }, signal);
    points = classify(objectives, items, sample.rows, bestOf(job));
    // The chosen point stays over live updates, even if the new sample does not have it.
    if (picked && sample.whole) picked = points.find((point) => isSame(point, picked)) ?? null;
    else if (picked) [picked, points] = withPick(objectives, points, picked);
    const size =
      items.length < most
        ? `${plural(items.length, "point")} that no other beats in every objective`
        : `${count(most)} of its points, evenly spread`;
    const hasUndrawn = sample.rows.some((row) => ["failed", "stopped"].includes(stateOf(row)));
    patch(
      note,
      items.length ? `${size}. Click one to see its settings.` : points.length > 0 && "No result is feasible yet.",
      hasUndrawn && " Trials that failed or were stopped early are not drawn.",
    );
    patch(waiting, !points.length && placeholder(noResultYet(job)));
    await redraw();
  }

  const main = card({ title: "Front", note, tools: [alone.element, choice] }, waiting, body);
  return { show, element: h("div", { class: "split" }, main, side.element) };
}

const isSame = (first, second) =>
  first.id === second.id && (first.id !== null || JSON.stringify(first.x) === JSON.stringify(second.x));

/** The front last, to be drawn on top. A feasible row that nothing here beats may be on a thinned front, and is left out. */
function classify(objectives, items, rows, best) {
  const front = best?.feasible && !items.some((item) => isSame(item, best)) ? [...items, best] : items;
  const frontCosts = front.map((point) => costs(objectives, point));
  const isBeaten = (mine) => frontCosts.some((other) => dominates(other, mine));
  const as = (kind) => (point) => ({ ...point, kind, isBalanced: Boolean(best) && isSame(point, best) });
  return [
    ...["outside", "infeasible"].flatMap((state) => rows.filter((row) => stateOf(row) === state).map(as(state))),
    ...rows.filter((row) => canBeBest(row) && isBeaten(costs(objectives, row))).map(as("dominated")),
    ...front.map(as("front")),
  ];
}

function withPick(objectives, points, picked) {
  const found = points.find((point) => isSame(point, picked));
  if (found) return [found, points];
  const beats = (point) => point.kind === "front" && dominates(costs(objectives, point), costs(objectives, picked));
  const kept = {
    ...picked,
    isBalanced: false,
    kind: canBeBest(picked) && points.some(beats) ? "dominated" : picked.kind,
  };
  return [kept, [kept, ...points]];
}

function chosenPanel(spec, step) {
  const [note, list] = [h("span"), h("div", { class: "best-point", tabindex: 0 })];
  let shown;
  const copy = copyButton("Copy as JSON", () => JSON.stringify(shown.x));
  const steps = h(
    "div",
    { class: "tools" },
    button("Previous", () => step(-1)),
    button("Next", () => step(1)),
  );

  function show(point, hasOthers) {
    shown = point;
    [copy.hidden, steps.hidden] = [!point, !hasOthers];
    const standing =
      point?.isBalanced && point.feasible ? "the balanced point of the front" : KINDS[point?.kind]?.toLowerCase();
    patch(note, point && `${nameOf(point)}, ${standing}`);
    patch(list, point ? pointTable(spec, point) : placeholder("A point's settings appear here."));
  }
  return { show, element: card({ title: "Chosen point", note, tools: copy }, list, steps) };
}
