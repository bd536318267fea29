// The one door to Plotly: loads it, gives it the theme, and keeps it from reading users' text as markup.

import { ApiError } from "../core/api.js";
import { h } from "../core/dom.js";
import { patiently } from "../core/live.js";
import { colour } from "./palette.js";

const CONFIG = { displayModeBar: false, showTips: false, showAxisRangeEntryBoxes: false };
const LARGEST = 1e300; // Plotly's arithmetic overflows not far above this

let loading = null;

function addScript() {
  return new Promise((onload, reject) => {
    const onerror = () => {
      loading = null;
      reject(new ApiError(0, "the charts cannot be loaded"));
    };
    document.head.append(h("script", { src: "dashboard/plotly.js", onload, onerror }));
  });
}

export const loadPlotly = (signal) => patiently(signal, () => (loading ??= addScript()));

export const asText = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("\n", "<br>");

export const drawable = (value) => (value == null ? null : Math.max(-LARGEST, Math.min(LARGEST, value)));

const themedTrace = ({ x, y, name, hovertext, ...rest }) => ({
  type: "scatter",
  hoverinfo: "text",
  x: x.map(drawable),
  y: y.map(drawable),
  ...(name && { name: asText(name) }),
  ...(hovertext && { hovertext: hovertext.map(asText) }),
  ...rest,
});

const themedAxis = ({ title, ticktext, ...rest } = {}) => ({
  type: "linear",
  gridcolor: colour("grid"),
  linecolor: colour("line"),
  zeroline: false,
  automargin: true,
  exponentformat: "e",
  minexponent: 5,
  minorloglabels: "complete",
  ticklabelstandoff: 4,
  ...(title && { title: { text: asText(title), standoff: 10, font: { size: 12 } } }),
  ...(ticktext && { ticktext: ticktext.map(asText) }),
  ...rest,
});

function themedLayout({ xaxis, yaxis, annotations = [], ...rest }) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") };
  const touch = matchMedia("(pointer: coarse)").matches; // a finger must scroll the page, not zoom a chart
  return {
    font,
    paper_bgcolor: "rgba(0, 0, 0, 0)",
    plot_bgcolor: "rgba(0, 0, 0, 0)",
    margin: { l: 44, r: 12, t: 8, b: 28 },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", tracegroupgap: 0 },
    hovermode: "closest",
    hoverlabel: {
      bgcolor: colour("surface"),
      bordercolor: colour("line"),
      align: "left",
      font: { ...font, color: colour("text") },
    },
    dragmode: touch ? false : "zoom",
    uirevision: `${xaxis?.type} ${yaxis?.type}`, // a zoom outlasts live updates, but not a change of scale
    xaxis: themedAxis({ showline: true, ...xaxis }),
    yaxis: themedAxis(yaxis),
    annotations: annotations.map((each) => ({ showarrow: false, ...each, text: asText(each.text) })),
    ...rest,
  };
}

/**
 * `show` takes a function that gives {traces, layout}, and calls it again when the theme or the size changes. A click on
 * a point calls `onpick` with its `customdata`.
 */
export function plot(label, signal, kind = "", onpick = null) {
  const element = h("div", { class: `plot ${kind}`, role: "img", "aria-label": label });
  let figure = null;
  let drawnWidth = 0;

  async function draw() {
    if (!figure) return;
    await loadPlotly(signal);
    const { clientWidth: width, clientHeight: height } = element;
    if (signal.aborted || !width) return;
    drawnWidth = width;
    const { traces, layout } = figure();
    await Plotly.react(element, traces.map(themedTrace), themedLayout({ ...layout, width, height }), CONFIG);
    if (!onpick) return;
    element.removeAllListeners("plotly_click");
    element.on("plotly_click", ({ points: [{ customdata }] }) => customdata !== undefined && onpick(customdata));
  }

  const resizing = new ResizeObserver(() => element.clientWidth !== drawnWidth && requestAnimationFrame(draw));
  resizing.observe(element);
  addEventListener("themechange", draw, { signal });
  signal.addEventListener("abort", () => {
    resizing.disconnect();
    // Plotly finishes a drawing in steps, so one may still be under way.
    setTimeout(() => window.Plotly?.purge(element), 1000);
  });

  function show(next) {
    figure = next;
    return draw();
  }
  return { element, show };
}
