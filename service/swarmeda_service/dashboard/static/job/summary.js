// A job's main figures, its notes, and notices about its problems.

import { h, patch, replace } from "../core/dom.js";
import { capitalize, count, duration, figure, percent, plural, shorten } from "../core/format.js";
import { same } from "../core/json.js";
import { notice, progressTile, tile } from "../core/widgets.js";
import { adviceNotices } from "./advice.js";
import { expectedText, recommendationOf } from "./best.js";
import { callbackNotice } from "./callback.js";
import { hasFront, limitText, metricsOf, objectivesOf } from "./metrics.js";

const STOP_REASONS = {
  evaluations: "Ended: the budget is spent",
  target: "Ended: the target is reached",
  seconds: "Ended: the time is up",
  patience: "Ended: it stopped improving",
  exhausted: "Ended: every point is tried",
};

export function summaryPanel(path, onchange) {
  const callback = callbackNotice(path, onchange);
  const [notices, figures] = [h("div", { class: "stack" }), h("dl", { class: "tiles" })];
  const advice = h("div", { class: "stack" });
  let advised = null;

  function show(job) {
    patch(
      notices,
      job.notes && h("p", { class: "notes", tabindex: 0 }, job.notes),
      job.status === "failed" && notice("This job failed", capitalize(job.error ?? "no cause was recorded")),
      job.notification?.startsWith("failed") &&
        notice("The notification was not delivered", capitalize(job.notification), "warn"),
      job.unmet?.length > 0 &&
        notice(
          "No result meets every constraint",
          job.unmet.map((each) => unmetText(job.spec, each)).join("\n"),
          "warn",
        ),
    );
    callback.show(job);
    // `patch` would keep a button whose action belongs to other advice.
    if (!same(job.advice, advised)) replace(advice, adviceNotices(job, path, onchange));
    advised = job.advice;
    patch(figures, tiles(job));
  }
  return { show, element: h("div", { class: "stack" }, notices, callback.element, advice, figures) };
}

function unmetText(spec, { name, met_share, closest }) {
  const metric = metricsOf(spec).find(({ key }) => key === name);
  const demand = `${metric.label} (${limitText(metric)})`;
  return met_share > 0
    ? `${demand} is met by ${percent(met_share)} of the results.`
    : `${demand} has never been met. The closest was ${figure(closest)}.`;
}

function bestTile({ best, spec, ...job }) {
  const objectives = objectivesOf(spec);
  if (hasFront(spec)) {
    const isShort = job.hypervolume === 0 && best?.feasible;
    const note = isShort
      ? "No point of the front beats the reference point"
      : `Of the front of ${objectives.length} objectives`;
    return tile("Hypervolume", figure(job.hypervolume, 4), note);
  }
  const aim = [
    best?.feasible === false ? "Infeasible" : objectives[0].direction === "maximize" ? "Maximizing" : "Minimizing",
    spec.stop.target !== null && `target ${figure(spec.stop.target)}`,
    job.goal_evaluations !== null && `goal reached after ${count(job.goal_evaluations)}`,
  ];
  return tile(`Best ${shorten(objectives[0].label, 40)}`, figure(best?.value), aim.filter(Boolean).join(", "));
}

function tiles(job) {
  const { spec, evaluations, failed_evaluations: failed, added_evaluations: added } = job;
  const pace = job.seconds > 0 && evaluations / job.seconds;
  const state = job.status === "queued" ? "Waiting for a worker" : STOP_REASONS[job.stop_reason];
  const recommended = !hasFront(spec) && recommendationOf(job);
  return [
    bestTile(job),
    progressTile(
      "Evaluations",
      evaluations,
      spec.stop.evaluations,
      job.status,
      [failed > 0 && `${count(failed)} failed`, added > 0 && `${count(added)} more added`].filter(Boolean).join(", "),
    ),
    recommended
      ? tile("Expected where recommended", expectedText(recommended), state)
      : tile("Generations", count(job.generation), state),
    tile(
      "Running time",
      duration(job.seconds),
      pace > 0 && (pace >= 2 ? `${plural(pace, "evaluation")} a second` : `${duration(1 / pace)} for each evaluation`),
    ),
  ];
}
