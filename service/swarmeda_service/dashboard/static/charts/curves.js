// Values against evaluations, on a log scale where the values allow it.

import { h } from "../core/dom.js";
import { checkbox } from "../core/widgets.js";
import { plot } from "./plot.js";
import { allowsLog, suitsLog } from "./scales.js";

/** `show` takes a function that gives the traces, and the values by which the scale is chosen. */
export function curveChart(label, waiting, signal) {
  const chart = plot(label, signal, "tall");
  const placeholder = h("p", { class: "plot tall placeholder" }, waiting);
  const zeroNote = h("p", { class: "muted", hidden: true }, "A curve that leaves at the bottom has reached exactly 0.");
  let [traces, values] = [() => [], []];
  let wantsLog = null; // until the user says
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
    const layout = {
      xaxis: { title: "Evaluations", exponentformat: "SI", minexponent: 3, ...xaxis },
      yaxis: { type: log ? "log" : "linear", nticks: 8 },
      showlegend: true,
      hovermode: "x",
    };
    const withLegend = (trace) => ({ showlegend: "name" in trace, ...trace });
    await chart.show(() => ({ traces: traces().map(withLegend), layout }));
  }

  function show(nextTraces, nextValues) {
    [traces, values] = [nextTraces, nextValues.filter((value) => value !== null)];
    return draw();
  }
  return { show, tools: [logValues.element, logEvaluations.element], element: [placeholder, chart.element, zeroNote] };
}
