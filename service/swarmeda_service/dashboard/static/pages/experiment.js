// One experiment: its progress, and a panel of results for each objective.

import { loadPlotly } from "../charts/plot.js";
import { action, deleteButton } from "../core/actions.js";
import { post } from "../core/api.js";
import { h, patch, setTitle } from "../core/dom.js";
import { count, plural } from "../core/format.js";
import { may } from "../core/key.js";
import { hasEnded, load, poll, sleep } from "../core/live.js";
import { badge, linkButton, notice, pageHead, progressTile, tile, time } from "../core/widgets.js";
import { resultsPanel } from "../experiment/results.js";

export default async function experimentPage({ root, signal, id }) {
  const path = `v1/experiments/${id}`;
  loadPlotly(signal);
  const readSummary = () => load(path, { statistics: false }, signal);
  const { name, spec, created_at } = await readSummary();
  const title = name?.trim() || "Unnamed experiment";
  setTitle(title);

  const status = h("span", { role: "status" });
  const summary = h("div", { class: "stack" });
  const cancel = action("Cancel", async () => showSummary(await post(`${path}/cancel`)), "danger");
  const panels = spec.objectives.map((objective) => resultsPanel(objective, signal));
  root.append(
    pageHead(
      [h("span", {}, title), status],
      [
        `${plural(spec.algorithms.length, "algorithm")} × ${plural(spec.objectives.length, "benchmark")} × ${plural(spec.runs, "run")} · seed ${spec.seed} · `,
        time(created_at),
      ],
      cancel,
      linkButton("Its runs", `#/jobs?runs=true&search=${id}`),
      may("write") && deleteButton("experiment", "All of its runs are deleted too.", path),
    ),
    summary,
    ...panels.map((panel) => panel.element),
  );

  function showSummary(experiment) {
    cancel.hidden = hasEnded(experiment) || !may("write");
    patch(status, badge(experiment.status));
    patch(summary, experiment.error && notice("A run failed", experiment.error), tiles(experiment));
  }

  let drawn = null;
  await poll(signal, 1000, async () => {
    const latest = await readSummary();
    showSummary(latest);
    const state = `${latest.progress.ended} ${latest.status}`;
    if (state !== drawn) {
      drawn = state;
      const experiment = await load(path, {}, signal);
      for (const panel of panels) await Promise.all([panel.show(experiment), sleep(0, signal)]);
    }
    return hasEnded(latest);
  });
}

function tiles({ progress, status, spec }) {
  const budget = spec.stop.evaluations ? count(spec.stop.evaluations) : "1,000 per dimension";
  return h(
    "dl",
    { class: "tiles" },
    progressTile("Runs ended", progress.ended, progress.runs, status),
    tile("Finished", count(progress.finished), "Only these count in the statistics"),
    tile("Failed", count(progress.failed), progress.cancelled > 0 && `and ${count(progress.cancelled)} cancelled`),
    tile("Evaluations", count(progress.evaluations), `A run's budget is ${budget}`),
  );
}
