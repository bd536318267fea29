// A card for each order, subset and list, which shows what the good results have in common.

import { colour, rankColours, translucent } from "../charts/palette.js";
import { plot } from "../charts/plot.js";
import { plotlyAxis, spanning } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { count, percent, plural, scalar, shorten } from "../core/format.js";
import { card, pageChooser, placeholder, table } from "../core/widgets.js";
import { entryText, hoverOf } from "../job/describe.js";
import { goodPoints, itemShares, placeShares } from "./counts.js";

const AT_ONCE = 4;
const MAX_ITEMS = 200; // of a subset, in its table
const MAX_LABELS = 24;

export function sequencesPanel(axes, signal) {
  const slots = axes.slice(0, AT_ONCE).map(() => sequenceCard(signal));
  const pages = pageChooser("Orders, subsets and lists", axes.length, AT_ONCE, draw);
  let sample = { points: [], whole: true };

  async function draw() {
    const some = pages.chosen(axes);
    for (const [index, slot] of slots.entries()) {
      slot.element.hidden = index >= some.length;
      if (!slot.element.hidden) await slot.show(some[index], sample);
    }
  }

  function show(latest) {
    sample = latest;
    return draw();
  }
  const cards = h(
    "div",
    { class: "beside even" },
    slots.map((slot) => slot.element),
  );
  return { show, element: axes.length > 0 && h("div", { class: "stack whole" }, pages.element, cards) };
}

function sequenceCard(signal) {
  const [title, note, body, chart] = [h("span"), h("span"), h("div", { class: "fill" }), plot("", signal, "front")];

  async function show(axis, { points, whole }) {
    const { good, all } = goodPoints(axis, points);
    const among =
      good.length > 1
        ? `the best ${count(good.length)} of ${plural(all.length, whole ? "result" : "sampled result")}`
        : "the best result";
    const isCurve = axis.kind === "list" && !axis.choices;
    patch(title, `${axis.label} in the good results`);
    chart.element.ariaLabel = title.textContent;
    chart.element.hidden = !good.length || axis.kind === "subset";
    patch(
      body,
      !good.length
        ? placeholder("No feasible result uses it yet.")
        : axis.kind === "subset" && subsetTable(axis, good, all),
    );
    if (!good.length) return patch(note);
    if (axis.kind === "subset") return patch(note, `How often each item is in ${among}.`);
    patch(
      note,
      isCurve
        ? `A curve for each of ${among}. The best is the thick one.`
        : `What is at each place in ${among}. A larger square is more frequent, and a diamond marks the best.`,
    );
    await chart.show(() => (isCurve ? curvesFigure(axis, good) : placesFigure(axis, good)));
  }
  return { show, element: card({ title, note }, body, chart.element) };
}

function subsetTable(axis, good, all) {
  const bar = (value) => h("progress", { class: "running", max: 1, value, "aria-hidden": "true" });
  const columns = [
    [
      "Item",
      ({ item, isInBest }) => [
        shorten(scalar(item, 15), 30),
        " ",
        isInBest && h("span", { class: "tag best" }, "In the best"),
      ],
    ],
    ["", (each) => bar(each.good), "bar"],
    ["Good", (each) => percent(each.good), "number"],
    ["All", (each) => percent(each.all), "number muted"],
  ];
  const shares = itemShares(axis, good, all);
  return h(
    "div",
    { class: "item-shares" },
    table(columns, shares.slice(0, MAX_ITEMS)),
    shares.length > MAX_ITEMS &&
      h("p", { class: "muted" }, `The other ${count(shares.length - MAX_ITEMS)} are no more frequent.`),
  );
}

const placeAxis = (axis) => ({
  ...plotlyAxis({ low: -0.3, high: axis.size - 0.7, integer: true }),
  nticks: Math.min(12, axis.size + 1),
  title: axis.kind === "order" ? "Place, from 0" : "Index",
});

function curvesFigure(axis, good) {
  const colourOf = rankColours();
  const curve = (point, index) => ({
    mode: axis.size > 1 ? "lines" : "markers",
    x: [...axis.read(point).keys()],
    y: axis.read(point),
    hovertext: axis.read(point).map((value, at) => `${hoverOf(point, [])}\n[${at}] = ${entryText(axis, value)}`),
    opacity: index ? 0.6 : 1,
    line: index ? { color: colourOf(index / good.length), width: 1.2 } : { color: colour("best"), width: 3 },
  });
  const yaxis = plotlyAxis(spanning(axis, good.flatMap(axis.read)));
  return { traces: good.map(curve).reverse(), layout: { xaxis: placeAxis(axis), yaxis, uirevision: axis.label } };
}

/** An order's items are listed as the best result has them. So the more the others agree, the more lie on the diagonal. */
function placesFigure(axis, good) {
  const lists = good.map(axis.read);
  const rows = axis.kind === "order" ? lists[0] : spanning(axis, lists.flat()).choices;
  const rowOf = new Map(rows.map((value, row) => [JSON.stringify(value), row]));
  const largest = Math.max(5, Math.min(22, 300 / Math.max(rows.length, axis.size)));
  const at = (cells) => ({
    mode: "markers",
    x: cells.map(({ place }) => place),
    y: cells.map(({ value }) => rowOf.get(JSON.stringify(value))),
  });
  const cells = placeShares(lists);
  const squares = {
    ...at(cells),
    hovertext: cells.map(
      ({ place, value, share }) => `${shorten(scalar(value, 15), 60)} at ${place}: ${percent(share)}`,
    ),
    marker: {
      symbol: "square",
      size: cells.map(({ share }) => Math.max(2, largest * Math.sqrt(share))),
      color: translucent(colour("accent"), 0.7),
      opacity: 1,
      line: { width: 0 },
    },
  };
  const best = {
    ...at(placeShares(lists.slice(0, 1))),
    hoverinfo: "skip",
    marker: { symbol: "diamond", size: Math.max(3, largest / 2), color: colour("best") },
  };
  const tickvals = [...rows.keys()].filter((row) => row % Math.ceil(rows.length / MAX_LABELS) === 0);
  const yaxis = {
    range: [rows.length - 0.5, -0.5],
    tickvals,
    ticktext: tickvals.map((row) => shorten(scalar(rows[row], 15), 16)),
  };
  return { traces: [squares, best], layout: { xaxis: placeAxis(axis), yaxis, uirevision: axis.label } };
}
