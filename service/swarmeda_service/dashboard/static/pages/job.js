// One job: its head and figures over one of its views, which is updated as the job goes on.
//
// A view takes {job, path, signal, onchange}, and gives {element, show(job)}. It calls `onchange` after changing the job.

import { analysisView } from "../analysis/view.js";
import { loadPlotly } from "../charts/plot.js";
import { h, replace, setTitle } from "../core/dom.js";
import { capitalize } from "../core/format.js";
import { same } from "../core/json.js";
import { followJob, hasEnded, load, restartable } from "../core/live.js";
import { notice, segmented } from "../core/widgets.js";
import { fitView } from "../fit/view.js";
import { titleOf } from "../job/describe.js";
import { detailsView } from "../job/details.js";
import { headPanel } from "../job/head.js";
import { isFit } from "../job/metrics.js";
import { overview } from "../job/overview.js";
import { summaryPanel } from "../job/summary.js";
import { trialsView } from "../trials/view.js";

const VIEWS = { fit: fitView, overview, trials: trialsView, analysis: analysisView, details: detailsView };
const LABELS = { overview: "Overview", trials: "Trials", analysis: "Analysis", details: "Details" };
const SECONDS_BY_HAND = 60; // results that come more slowly than this are probably a person's

export default async function jobPage({ root, signal, id, query }) {
  const path = `v1/jobs/${id}`;
  loadPlotly(signal);
  let job = await load(path, {}, signal);
  let changes = 0; // made on this page
  const made = new Map(); // views are made when first chosen, and then keep what was typed into them
  const warned = h("div", { role: "status" });
  let chosen;

  /** `warnings` are the server's, about the change. */
  function onchange(warnings = []) {
    replace(warned, warnings.length > 0 && notice("The change is saved", warnings.map(capitalize).join("\n"), "warn"));
    changes++;
    following.restart();
  }

  function currentView() {
    if (!made.has(chosen)) {
      const outdated = new AbortController();
      const context = { job, path, signal: AbortSignal.any([signal, outdated.signal]), onchange };
      made.set(chosen, { ...VIEWS[chosen](context), outdated });
      root.append(made.get(chosen).element);
    }
    for (const [name, { element }] of made) element.hidden = name !== chosen;
    return made.get(chosen);
  }

  /** Charts are made for one space. The view of trials follows a new one by itself, so that nobody's typing is disturbed. */
  function dropOutdatedViews() {
    for (const [name, view] of made) {
      view.drawn = null;
      if (name === "trials") continue;
      view.outdated.abort();
      view.element.remove();
      made.delete(name);
    }
  }

  function choose(name) {
    chosen = name;
    // The address may have moved on while the job was loading.
    if (location.hash.startsWith(`#/jobs/${id}`))
      history.replaceState(null, "", `#/jobs/${id}${name === usualView(job) && !isByHand(job) ? "" : `?view=${name}`}`);
    show(job);
  }

  function show(latest) {
    // Events lack the notes and the spec, so after anyone's edit the whole job is read again.
    if (latest.version > job.version) following.restart();
    if (latest.spec !== job.spec && !same(problemOf(latest.spec), problemOf(job.spec))) dropOutdatedViews();
    job = latest;
    const view = currentView();
    setTitle(titleOf(job));
    head.show(job);
    summary.show(job);
    const state = `${job.evaluations} ${job.status} ${job.revision} ${changes}`;
    if (state === view.drawn) return;
    view.drawn = state;
    view.show(job);
  }

  const [head, summary] = [headPanel(job, path, onchange), summaryPanel(path, onchange)];
  const labels = isFit(job.spec) ? { fit: "Fit", ...LABELS } : LABELS;
  const first = Object.hasOwn(labels, query.get("view")) ? query.get("view") : usualView(job);
  root.append(
    head.element,
    warned,
    summary.element,
    h("div", { class: "tabs" }, segmented("View", labels, first, choose)),
  );
  choose(first);
  const following = restartable(signal, (until) => followJob(path, until, show));
  await following.failure;
}

const problemOf = ({ bounds, space, require, metrics }) => [bounds, space, require, metrics];

const usualView = (job) => (isByHand(job) ? "trials" : isFit(job.spec) ? "fit" : "overview");

const isByHand = (job) =>
  job.spec.objective.type === "external" && !hasEnded(job) && job.seconds >= SECONDS_BY_HAND * job.evaluations;
