// Which constraints limit the best result.

import { smallMultiples } from "../charts/multiples.js";
import { colour } from "../charts/palette.js";
import { metricAxis, plotlyAxis } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { count, figure, NOTHING, percent } from "../core/format.js";
import { load } from "../core/live.js";
import { card, placeholder, table } from "../core/widgets.js";
import { bestMarker, rankedMarkers, rankLegend } from "../job/markers.js";
import { isConstraint, limitsOf, limitText, metricsOf, objectivesOf } from "../job/metrics.js";
import { assess } from "./binding.js";

const [MAX_LISTED, MAX_DRAWN] = [50, 6];
// The text and the tag's class, in the order in which they are listed.
const VERDICTS = { unmet: ["Not met", "failed"], binds: ["Binds", "infeasible"], room: ["Has room", "added"] };
const placeOf = ({ verdict }) => Object.keys(VERDICTS).indexOf(verdict);

export function constraintsPanel(spec, path, signal) {
  const constraints = metricsOf(spec).filter(isConstraint);
  const objectives = objectivesOf(spec);
  const charts = smallMultiples((caption) => `The result against ${caption}`, signal);
  const [note, body, legend] = [h("span"), h("div"), h("p", { class: "legend dots" })];

  async function show(sample) {
    const points = await withBestInFull(sample.points, path, signal);
    const { rows } = sample;
    const best = points.find((point) => point.isBest);
    const findings = assess(constraints, objectives, rows, best).sort(
      (a, b) => placeOf(a) - placeOf(b) || b.blocked - a.blocked,
    );
    patch(
      note,
      "A constraint binds if the best point is at its limit, or if it alone rules out a better result.",
      !sample.whole && ` From ${count(sample.size)} evaluations, evenly spread.`,
    );
    patch(
      body,
      rows.length ? table(columnsOf(best), findings.slice(0, MAX_LISTED)) : placeholder("There are no results yet."),
    );
    patch(legend, best && rankLegend(points));
    await charts.show(
      best
        ? findings
            .slice(0, MAX_DRAWN)
            .map(({ metric }) => [metric.label, () => figureOf(metric, objectives[0], points)])
        : [],
    );
  }
  return { show, element: card({ title: "Constraints", note }, body, charts.element, legend) };
}

/** A job's `best` lacks the numbered constraints, which its row has. */
async function withBestInFull(points, path, signal) {
  const best = points.at(-1);
  if (!best?.isBest || best.id === null || "constraints" in best) return points;
  const { items } = await load(`${path}/evaluations`, { start: best.id, limit: 1 }, signal);
  return points.with(-1, { ...items.find((row) => row.id === best.id), ...best });
}

const columnsOf = (best) => [
  ["Constraint", ({ metric }) => metric.label],
  ["Verdict", ({ verdict }) => h("span", { class: `tag ${VERDICTS[verdict][1]}` }, VERDICTS[verdict][0])],
  ["Limit", ({ metric }) => limitText(metric)],
  ["At the best point", ({ metric }) => figure(best && metric.read(best)), "number"],
  ["Met by", ({ share }) => (share === null ? NOTHING : percent(share)), "number"],
  ["Better results ruled out", ({ blocked }) => count(blocked), "number"],
];

function figureOf(metric, objective, points) {
  const up = metricAxis(objective, points);
  const limits = limitsOf(metric).filter(Number.isFinite);
  const values = [...limits, ...points.map(metric.read).filter((value) => value !== null)];
  const across = { ...metric, low: Math.min(...values), high: Math.max(...values) };
  const line = { color: colour("bad"), width: 1.2, dash: "dash" };
  const shapes = limits.map((x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line }));
  return {
    traces: [rankedMarkers(points, across, up, [across]), bestMarker(points, across, up, [across])],
    layout: {
      xaxis: plotlyAxis(across),
      yaxis: { ...plotlyAxis(up), title: up.label },
      shapes,
      uirevision: metric.label,
    },
  };
}
