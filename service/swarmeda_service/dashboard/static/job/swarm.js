// For two parameters: where each generation's points were, with a slider over the generations.

import { colour } from "../charts/palette.js";
import { plot } from "../charts/plot.js";
import { plotlyAxis, spanning } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { count, shorten } from "../core/format.js";
import { hasEnded, load, sleep, throttled } from "../core/live.js";
import { button, card, checkbox } from "../core/widgets.js";
import { bestMarker, legendEntry, markers, rankedMarkers, rankLegend, symbolOf } from "./markers.js";
import { stateOf } from "./states.js";

const MAX_POINTS = 1000;
const MAX_FRAMES = 150;
const FRAME_MS = 120;
const SWARM_LEGEND = {
  infeasible: ["swarm open", "Infeasible in it"],
  stopped: ["swarm stopped", "Stopped early in it"],
  outside: ["swarm outside", "Outside the space in it"],
  failed: ["cross", "Failed in it"],
};

export function swarmPanel(axes, path, signal) {
  const chart = plot("The swarm in one generation", signal, "swarm");
  const caption = h("output", { "aria-live": "off" });
  const slider = h("input", { type: "range", min: 1, max: 1, value: 1, "aria-label": "Generation", oninput: scrub });
  const play = button("Play", () => (playing ? stop() : run()));
  const close = checkbox("Zoom to the swarm", false, () => drawSoon());
  const legend = h("p", { class: "legend dots" });
  let sample = { points: [], rows: [], whole: false };
  let playing = null;
  let following = null; // whether the slider goes with the newest generation

  async function draw() {
    const generation = slider.valueAsNumber;
    const near = sample.whole ? sample.rows : await readGeneration(path, generation, sample.rows, signal);
    const swarm = near.filter((row) => row.generation === generation && !row.added && !row.excluded);
    if (generation === slider.valueAsNumber)
      patch(caption, `Generation ${count(generation)} of ${count(Number(slider.max))}`);
    patch(legend, legendOf(swarm, sample.points));
    await chart.show(() => figureOf(swarm, sample.points, axes, close.input.checked));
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
      slider.valueAsNumber += Math.ceil((slider.valueAsNumber * Math.log(Number(slider.max))) / MAX_FRAMES);
    }
  }

  function show(job, latest) {
    sample = latest;
    following ??= !hasEnded(job);
    slider.max = Math.max(1, job.generation);
    if (following) slider.value = slider.max;
    drawSoon();
  }

  const controls = h("div", { class: "tools player" }, play, slider, caption);
  const note = "One generation, over a faint sample of the run and its best point.";
  return { show, element: card({ title: "Swarm", note, tools: close.element }, chart.element, legend, controls) };
}

async function readGeneration(path, generation, sampled, signal) {
  const [start, end] = sampled.some((row) => row.added)
    ? idsBySample(generation, sampled)
    : await idsByTrace(path, generation, signal);
  const limit = Math.max(1, Math.min(MAX_POINTS, end - start));
  return (await load(`${path}/evaluations`, { start, limit }, signal)).items;
}

/** Without added results, trial ids count evaluations, so a generation begins where the one before it ends. */
async function idsByTrace(path, generation, signal) {
  const { items } = await load(`${path}/trace`, { start: generation - 1, limit: 2 }, signal);
  const end = (number) => items.find((row) => row.generation === number)?.evaluations;
  return [end(generation - 1) ?? 0, end(generation) ?? Infinity];
}

/** The ids between the sampled rows on either side of the generation. Added results before its own are skipped. */
function idsBySample(generation, sampled) {
  const after = sampled.findIndex((row) => !row.added && row.generation >= generation);
  const before = after < 0 ? sampled.at(-1) : sampled[after - 1];
  return [before?.id ?? 0, sampled.find((row) => row.generation > generation)?.id ?? Infinity];
}

const legendOf = (swarm, sample) => [
  legendEntry("swarm", "This generation"),
  Object.entries(SWARM_LEGEND).map(
    ([state, [kind, text]]) => swarm.some((point) => stateOf(point) === state) && legendEntry(kind, text),
  ),
  rankLegend(sample),
];

function figureOf(swarm, sample, axes, close) {
  const [across, up] = axes.map((axis) => spanning(axis, [...swarm, ...sample].map(axis.read)));
  const marker = {
    size: 9,
    color: colour("text"),
    symbol: swarm.map((point) => (stateOf(point) === "infeasible" ? "circle-open" : symbolOf(point))),
    line: { width: 1, color: colour("surface") },
  };
  const backdrop = { ...rankedMarkers(sample, across, up, [], 0.35), hoverinfo: "skip" };
  const layoutOf = (axis) => ({
    ...plotlyAxis(close ? around(swarm, axis) : axis),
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
