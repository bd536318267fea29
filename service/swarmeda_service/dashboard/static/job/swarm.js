// For two parameters: where each generation's points were, with a slider over the generations.

import { colour } from "../charts/palette.js";
import { plot } from "../charts/plot.js";
import { plotlyAxis, spanning } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { count, shorten } from "../core/format.js";
import { hasEnded, load, sleep, throttled } from "../core/live.js";
import { button, card, checkbox } from "../core/widgets.js";
import { hasFailed } from "./describe.js";
import { bestMarker, legendEntry, markers, rankedMarkers, rankLegend } from "./markers.js";

const MOST_POINTS = 1000;
const MOST_FRAMES = 150;
const FRAME_MS = 120;

export function swarmPanel(axes, path, signal) {
  const chart = plot("The swarm in one generation", signal, "swarm");
  const caption = h("output", { "aria-live": "off" });
  const slider = h("input", { type: "range", min: 1, max: 1, value: 1, "aria-label": "Generation", oninput: scrub });
  const play = button("Play", () => (playing ? stop() : run()));
  const close = checkbox("Zoom to the swarm", false, () => drawSoon());
  const legend = h("p", { class: "legend dots" });
  let [sample, everyRow] = [[], null];
  let playing = null;
  let following = null; // whether the slider goes with the newest generation

  async function draw() {
    const generation = slider.valueAsNumber;
    const near = everyRow ?? (await readGeneration(path, generation, signal));
    const swarm = near.filter((row) => row.generation === generation);
    if (generation === slider.valueAsNumber)
      patch(caption, `Generation ${count(generation)} of ${count(Number(slider.max))}`);
    patch(legend, legendOf(swarm, sample));
    await chart.show(() => figureOf(swarm, sample, axes, close.input.checked));
  }
  const drawSoon = throttled(signal, 0, draw);

  function scrub() {
    stop();
    following = slider.value === slider.max;
    drawSoon();
  }

  function stop() {
    playing = null;
    play.textContent = "Play";
  }

  async function run() {
    const turn = (playing = Symbol());
    play.textContent = "Pause";
    following = false;
    if (slider.value === slider.max) slider.value = 1;
    while (playing === turn) {
      await Promise.all([drawSoon(), sleep(FRAME_MS, signal)]);
      if (playing !== turn) return;
      if (slider.value === slider.max) return scrub();
      // Steps grow with the generation, as a swarm moves most at its start.
      slider.valueAsNumber += Math.ceil((slider.valueAsNumber * Math.log(Number(slider.max))) / MOST_FRAMES);
    }
  }

  function show(job, { points, rows, whole }) {
    [sample, everyRow] = [points, whole ? rows : null];
    following ??= !hasEnded(job);
    slider.max = Math.max(1, job.generation);
    if (following) slider.value = slider.max;
    drawSoon();
  }

  const controls = h("div", { class: "tools player" }, play, slider, caption);
  const note = "One generation, over a faint sample of the run and its best point.";
  return { show, element: card({ title: "Swarm", note, tools: close.element }, chart.element, legend, controls) };
}

/** But for added runs, trial ids count evaluations, so a generation's begin where the trace's row before it ends. */
async function readGeneration(path, generation, signal) {
  const { items } = await load(`${path}/trace`, { start: generation - 1, limit: 2 }, signal);
  const end = (number) => items.find((row) => row.generation === number)?.evaluations;
  const start = end(generation - 1) ?? 0;
  const limit = Math.max(1, Math.min(MOST_POINTS, (end(generation) ?? Infinity) - start));
  const page = await load(`${path}/evaluations`, { start, limit }, signal);
  return page.items;
}

const legendOf = (swarm, sample) => [
  legendEntry("swarm", "This generation"),
  swarm.some((point) => !hasFailed(point) && !point.feasible) && legendEntry("swarm open", "Infeasible in it"),
  swarm.some(hasFailed) && legendEntry("cross", "Failed in it"),
  rankLegend(sample),
];

function figureOf(swarm, sample, axes, close) {
  const [across, up] = axes;
  const marker = {
    size: 9,
    color: colour("text"),
    symbol: swarm.map((point) => (hasFailed(point) ? "x" : point.feasible ? "circle" : "circle-open")),
    line: { width: 1, color: colour("surface") },
  };
  const backdrop = { ...rankedMarkers(sample, across, up, [], 0.35), hoverinfo: "skip" };
  const layoutOf = (axis) => ({
    ...plotlyAxis(close ? around(swarm, axis) : spanning(axis, [...swarm, ...sample].map(axis.read))),
    title: shorten(axis.label, 40),
  });
  return {
    traces: [backdrop, markers(swarm, across, up, axes, marker), bestMarker(sample, across, up, axes)],
    layout: { xaxis: layoutOf(across), yaxis: layoutOf(up), uirevision: String(close) },
  };
}

function around(points, axis) {
  const values = points.map(axis.read).filter((value) => value !== undefined);
  return axis.choices || !values.length ? axis : { ...axis, low: Math.min(...values), high: Math.max(...values) };
}
