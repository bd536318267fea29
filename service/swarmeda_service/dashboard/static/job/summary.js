// Where a job stands: its main figures, why it failed, or what it waits for.

import { curl } from "../core/curl.js";
import { h, patch } from "../core/dom.js";
import { capitalize, count, duration, figure, plural } from "../core/format.js";
import { hasEnded } from "../core/live.js";
import { card, code, notice, progressTile, tile } from "../core/widgets.js";

const STOP_REASONS = {
  evaluations: "Ended: the budget is spent",
  target: "Ended: the target is reached",
  seconds: "Ended: the time is up",
  patience: "Ended: it stopped improving",
  exhausted: "Ended: every point is tried",
};

export function summaryPanel() {
  const [notices, figures, guide] = [h("div", { class: "stack" }), h("dl", { class: "tiles" }), h("div")];

  function show(job) {
    patch(
      notices,
      job.status === "failed" && notice("This job failed", capitalize(job.error ?? "no cause was recorded")),
      job.notification?.startsWith("failed") &&
        notice("The notification was not delivered", capitalize(job.notification), "warn"),
    );
    patch(figures, tiles(job));
    patch(guide, job.spec.objective.type === "external" && !job.evaluations && !hasEnded(job) && askAndTell(job));
  }
  return { show, element: h("div", { class: "stack" }, notices, figures, guide) };
}

function tiles({ best, spec, evaluations, failed_evaluations: failed, ...job }) {
  const aim = [
    best?.feasible === false ? "Infeasible" : spec.direction === "maximize" ? "Maximizing" : "Minimizing",
    spec.stop.target !== null && `target ${figure(spec.stop.target)}`,
    job.goal_evaluations !== null && `goal reached after ${count(job.goal_evaluations)}`,
  ];
  const pace = job.seconds > 0 && evaluations / job.seconds;
  return [
    tile("Best value", figure(best?.value), aim.filter(Boolean).join(", ")),
    progressTile(
      "Evaluations",
      evaluations,
      spec.stop.evaluations,
      job.status,
      failed > 0 && `${count(failed)} failed`,
    ),
    tile(
      "Generations",
      count(job.generation),
      job.status === "queued" ? "Waiting for a worker" : STOP_REASONS[job.stop_reason],
    ),
    tile(
      "Running time",
      duration(job.seconds),
      pace > 0 && (pace >= 2 ? `${plural(pace, "evaluation")} a second` : `${duration(1 / pace)} for each evaluation`),
    ),
  ];
}

function askAndTell({ id, spec }) {
  const result = { id: 0, value: 1.5, ...(spec.constraints && { constraints: Array(spec.constraints).fill(0) }) };
  return card(
    {
      title: "Waiting for your results",
      note: "Ask for a point, evaluate it, and tell its value. This page follows along.",
    },
    h(
      "div",
      { class: "pair" },
      code(curl(`v1/jobs/${id}/ask`, { count: 1 })),
      code(curl(`v1/jobs/${id}/tell`, { results: [result] })),
    ),
  );
}
