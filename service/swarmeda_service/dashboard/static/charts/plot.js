// The only module that calls Plotly. It loads it, gives it the theme, and keeps it from reading users' text as markup.

import { ApiError } from "../core/api.js";
import { h } from "../core/dom.js";
import { withRetries } from "../core/live.js";
import { colour } from "./palette.js";

const CONFIG = { displayModeBar: false, showTips: false, showAxisRangeEntryBoxes: false };
const LARGEST = 1e300; // Plotly's arithmetic overflows not far above this

/** A hidden second y axis from 0 to 1, for marks at the bottom or the top that have no value. */
export const EDGE_AXIS = "y2";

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

export const loadPlotly = (signal) => withRetries(signal, () => (loading ??= addScript()));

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

const themedAxis = ({ title = null, ticktext = null, ...rest } = {}) => ({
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

function themedLayout({ xaxis, yaxis, legend, annotations = [], ...rest }) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") };
  const touch = matchMedia("(pointer: coarse)").matches; // a finger must scroll the page, not zoom a chart
  return {
    font,
    paper_bgcolor: "rgba(0, 0, 0, 0)",
    plot_bgcolor: "rgba(0, 0, 0, 0)",
    margin: { l: 44, r: 12, t: 8, b: 28 },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", tracegroupgap: 0, ...legend },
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
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    annotations: annotations.map((each) => ({ showarrow: false, ...each, text: asText(each.text) })),
    ...rest,
  };
}

/**
 * The `customdata` of the marker that is seen under the pointer: the nearest one of the topmost trace that has any there.
 * Among markers that overlap, Plotly itself takes the smallest, even if it is hidden.
 */
function markerAt(element, traces, { clientX, clientY }) {
  const box = element.querySelector(".nsewdrag").getBoundingClientRect();
  const shareOf = ({ type, range: [low, high] }, value) =>
    ((type === "log" ? Math.log10(value) : drawable(value)) - low) / (high - low);
  for (const { x, y, customdata, marker } of traces.filter((trace) => trace.customdata).reverse()) {
    const distances = x.map((_, index) =>
      Math.hypot(
        box.left + box.width * shareOf(element.layout.xaxis, x[index]) - clientX,
        box.bottom - box.height * shareOf(element.layout.yaxis, y[index]) - clientY,
      ),
    );
    const least = Math.min(...distances);
    if (least <= marker.size / 2 + 1) return customdata[distances.indexOf(least)];
  }
  return undefined;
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
    element.on("plotly_click", ({ event, points: [hovered] }) => {
      if (event.detail > 1) return; // a double click has just reset the zoom, so other markers are under the pointer
      const picked = markerAt(element, traces, event) ?? hovered.customdata;
      if (picked !== undefined) onpick(picked);
    });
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
