// Which constraints hold the result back.

import { smallMultiples } from "../charts/multiples.js";
import { colour } from "../charts/palette.js";
import { metricAxis, plotlyAxis } from "../charts/scales.js";
import { h, patch } from "../core/dom.js";
import { count, figure, NOTHING, percent } from "../core/format.js";
import { load } from "../core/live.js";
import { card, placeholder, table } from "../core/widgets.js";
import { wasStopped } from "../job/describe.js";
import { bestMarker, rankedMarkers, rankLegend } from "../job/markers.js";
import { costs, isAsGood, isConstraint, limitsOf, limitText, metricsOf, objectivesOf, room } from "../job/metrics.js";

const AT_THE_LIMIT = 0.01; // of the range of its values: with less room than this, a point sits on the limit
const [MOST_LISTED, MOST_DRAWN] = [50, 6];
const VERDICTS = [
  ["Not met", "failed"],
  ["Binds", "infeasible"],
  ["Has room", "added"],
];

export function constraintsPanel(spec, path, signal) {
  const constraints = metricsOf(spec).filter(isConstraint);
  const objectives = objectivesOf(spec);
  const charts = smallMultiples((caption) => `The result against ${caption}`, signal);
  const [note, body, legend] = [h("span"), h("div"), h("p", { class: "legend dots" })];

  async function show(sample) {
    const points = await withBestInFull(sample.points, path, signal);
    const rows = sample.rows.filter((row) => !wasStopped(row));
    const best = points.find((point) => point.isBest);
    const findings = assess(constraints, objectives, rows, best).sort(
      (a, b) => a.verdict - b.verdict || b.blocked - a.blocked,
    );
    patch(
      note,
      "One binds if the best point sits on its limit, or if it alone rules out a better result.",
      !sample.whole && ` From ${count(sample.size)} evaluations, evenly spread.`,
    );
    patch(
      body,
      rows.length ? table(columnsOf(best), findings.slice(0, MOST_LISTED)) : placeholder("There are no results yet."),
    );
    patch(legend, best && rankLegend(points));
    await charts.show(
      best
        ? findings
            .slice(0, MOST_DRAWN)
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

function assess(constraints, objectives, rows, best) {
  const feasible = [...rows, ...(best ? [best] : [])]
    .filter((row) => row.feasible)
    .map((row) => costs(objectives, row));
  const wouldCount = (row) =>
    objectives.every(({ read }) => read(row) !== null) &&
    !feasible.some((other) => isAsGood(other, costs(objectives, row)));
  const brokenBy = rows
    .filter((row) => !row.feasible && wouldCount(row))
    .map((row) => constraints.filter((metric) => room(metric, row) < 0));
  return constraints.map((metric) => {
    const values = rows.map(metric.read).filter((value) => value !== null);
    const met = rows.filter((row) => (room(metric, row) ?? -1) >= 0).length;
    const blocked = brokenBy.filter((broken) => broken.length === 1 && broken[0] === metric).length;
    const left = best ? room(metric, best) : null;
    const onLimit = left !== null && left <= AT_THE_LIMIT * (Math.max(...values) - Math.min(...values));
    return {
      metric,
      blocked,
      share: values.length ? met / values.length : null,
      verdict: left < 0 || (left === null && !met) ? 0 : onLimit || blocked ? 1 : 2,
    };
  });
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
