// Values against evaluations, on a log scale where the values allow it.

import { h, patch } from "../core/dom.js";
import { plural } from "../core/format.js";
import { checkbox } from "../core/widgets.js";
import { drawable, EDGE_AXIS, plot } from "./plot.js";
import { allowsLog, suitsLog } from "./scales.js";

// If other traces go more than REACH times the main curve's height beyond it, the axis ends at CUT times that height.
const [REACH, CUT] = [8, 3];
const REACH_OF_RESULTS = 30; // used instead of REACH where single results are drawn
const FARTHEST = 1e12; // in heights of the chart

/** `show` takes a function that gives the traces, and the values by which the scale is chosen. */
export function curveChart(label, waiting, signal, { linear = false } = {}) {
  const chart = plot(label, signal, "tall");
  const placeholder = h("p", { class: "plot tall placeholder" }, waiting);
  const zeroNote = h("p", { class: "muted", hidden: true }, "A curve that leaves at the bottom has reached exactly 0.");
  const cutNote = h("p", { class: "muted", hidden: true });
  let [traces, values] = [() => [], []];
  let wantsLog = linear ? false : null; // null until the user chooses
  const logValues = checkbox("Log values", false, (checked) => {
    wantsLog = checked;
    draw();
  });
  const logEvaluations = checkbox("Log evaluations", false, draw);
  chart.element.hidden = true;

  async function draw() {
    const log = allowsLog(values) && (wantsLog ?? suitsLog(values));
    Object.assign(logValues.input, { checked: log, disabled: !allowsLog(values) });
    logValues.element.title = allowsLog(values) ? "" : "A log scale needs positive values";
    [chart.element.hidden, placeholder.hidden] = [!values.length, values.length > 0];
    zeroNote.hidden = !(log && values.includes(0));
    const xaxis = logEvaluations.input.checked ? { type: "log" } : { rangemode: "tozero" };
    const valued = traces().filter(({ yaxis }) => yaxis !== EDGE_AXIS);
    const all = valued.flatMap(({ y }) => y);
    const nticks = log && !suitsLog(all, 1000) ? 4 : 6; // with more, Plotly labels every digit of a short log axis
    const few = !logEvaluations.input.checked && traces().every(({ x }) => !(x.at(-1) > 8));
    const results = valued.flatMap(({ mode, y }) => (mode === "markers" ? y : []));
    const hasResults = results.length > 0;
    const layout = {
      xaxis: { title: "Evaluations", exponentformat: "SI", minexponent: 3, ...xaxis, ...(few && { dtick: 1 }) },
      yaxis: {
        type: log ? "log" : "linear",
        nticks,
        ...limits(values, all, log, hasResults ? REACH_OF_RESULTS : REACH),
      },
      showlegend: true,
      hovermode: hasResults ? "closest" : "x",
    };
    patch(cutNote, cutText(results, layout.yaxis.range, log));
    cutNote.hidden = !cutNote.textContent;
    const reachable = log ? (y) => y : withinReach(layout.yaxis.range);
    const placed = (trace) => ({
      showlegend: "name" in trace,
      ...trace,
      y: trace.yaxis === EDGE_AXIS ? trace.y : trace.y.map(reachable),
    });
    await chart.show(() => ({ traces: traces().map(placed), layout }));
  }

  function show(nextTraces, nextValues) {
    [traces, values] = [nextTraces, nextValues.filter((value) => value !== null)];
    return draw();
  }
  return {
    show,
    tools: [logValues.element, logEvaluations.element],
    element: [placeholder, chart.element, zeroNote, cutNote],
  };
}

function cutText(results, range, log) {
  const [low, high] = range?.map((end) => (log ? 10 ** end : end)) ?? [];
  const cut = results.filter((y) => y > high || (y < low && !(log && y === 0))).length;
  return cut > 0 && `The chart leaves out ${plural(cut, "result")} far from the best.`;
}

/** A browser cannot place a marker that lies too many pixels off the chart. */
function withinReach(range) {
  const [low, high] = range ?? [-Infinity, Infinity];
  const room = FARTHEST * (high - low);
  return (y) => (y === null ? null : Math.max(low - room, Math.min(high + room, y)));
}

/** A range for the axis, where the other traces reach so far that they would flatten the main curve. */
function limits(values, all, log, reach) {
  const extent = (numbers) => {
    const places = numbers.filter((number) => (log ? number > 0 : number !== null)).map(drawable);
    return [Math.min(...places), Math.max(...places)].map(log ? Math.log10 : Number);
  };
  const [[low, high], [lowest, highest]] = [extent(values), extent(all)];
  const height = Math.max(high - low, log ? 1 : 0);
  if (!height || Math.max(low - lowest, highest - high) <= reach * height) return {};
  const room = CUT * height;
  return { range: [Math.max(lowest, low - room) - room / 20, Math.min(highest, high + room) + room / 20] };
}
