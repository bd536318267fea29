// When each trial ran: a bar from the time it was asked for to the time of its result.

import { colour } from "../charts/palette.js";
import { plot } from "../charts/plot.js";
import { h, patch } from "../core/dom.js";
import { duration } from "../core/format.js";
import { card, placeholder } from "../core/widgets.js";
import { STATES, stateOf } from "../job/states.js";

const MAX_BARS = 100;
const TONES = {
  feasible: "accent",
  infeasible: "series-1",
  failed: "bad",
  stopped: "muted",
  outside: "warn",
  excluded: "faint",
  out: "series-2",
};
const NAMES = { ...STATES, feasible: "Done", out: "Waiting" };

export function timelinePanel(signal) {
  const chart = plot("Timeline of trials", signal, "tall");
  const [blank, note] = [h("div"), h("span")];
  chart.element.hidden = true;

  function show(rows, waiting) {
    const bar = (id, state, from, to) => ({ id, state, from: Date.parse(from), to });
    const all = [
      ...rows
        .filter((row) => row.told_at)
        .map((row) => bar(row.id, stateOf(row), row.asked_at ?? row.told_at, Date.parse(row.told_at))),
      ...waiting
        .filter((trial) => trial.asked_at)
        .map((trial) => bar(trial.id, "out", trial.asked_at, Math.max(Date.now(), Date.parse(trial.asked_at)))),
    ];
    const bars = all.sort((a, b) => a.id - b.id).slice(-MAX_BARS);
    chart.element.hidden = !bars.length;
    patch(
      note,
      `From handing out to the result${all.length > bars.length ? `, for the latest ${MAX_BARS} trials` : ""}.`,
    );
    patch(
      blank,
      !bars.length && placeholder(rows.length ? "These trials have no times." : "It begins with the first trial."),
    );
    return chart.show(() => figureOf(bars));
  }
  return { show, element: card({ title: "Timeline", note }, blank, chart.element) };
}

function figureOf(bars) {
  const width = Math.max(2, Math.min(10, 180 / bars.length));
  const traces = [...Map.groupBy(bars, (bar) => bar.state)].map(([state, some]) => ({
    name: NAMES[state],
    mode: "lines+markers", // the markers round the ends, and show a trial that took no time
    x: some.flatMap(({ from, to }) => [from, to, null]),
    y: some.flatMap(({ id }) => [id, id, null]),
    hovertext: some.flatMap(({ id, from, to }) => Array(3).fill(`Trial ${id}: ${duration((to - from) / 1000)}`)),
    line: { width, color: colour(TONES[state]) },
    marker: { size: width },
  }));
  const yaxis = { title: "Trial", tickformat: "d", ...(bars.length < 12 && { dtick: 1 }) };
  return { traces, layout: { showlegend: true, xaxis: { type: "date", tickangle: 0 }, yaxis } };
}
