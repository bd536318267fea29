// One job: its head and figures over one of four views, which is updated as the job goes on.
//
// A view takes {job, path, signal, onchange}, and gives {element, show(job)}. It calls `onchange` after changing the job.

import { analysisView } from "../analysis/view.js";
import { loadPlotly } from "../charts/plot.js";
import { h, setTitle } from "../core/dom.js";
import { followJob, hasEnded, load, restartable } from "../core/live.js";
import { segmented } from "../core/widgets.js";
import { titleOf } from "../job/describe.js";
import { detailsView } from "../job/details.js";
import { headPanel } from "../job/head.js";
import { overview } from "../job/overview.js";
import { summaryPanel } from "../job/summary.js";
import { trialsView } from "../trials/view.js";

const VIEWS = { overview, trials: trialsView, analysis: analysisView, details: detailsView };
const LABELS = { overview: "Overview", trials: "Trials", analysis: "Analysis", details: "Details" };
const SECONDS_BY_HAND = 60; // results that come more slowly than this are probably a person's

export default async function jobPage({ root, signal, id, query }) {
  const path = `v1/jobs/${id}`;
  loadPlotly(signal);
  let job = await load(path, {}, signal);
  let changes = 0; // made on this page
  const made = new Map(); // views are made when first chosen, and then keep what was typed into them
  let view;

  function onchange() {
    changes++;
    following.restart();
  }

  function choose(name) {
    if (!made.has(name)) {
      made.set(name, VIEWS[name]({ job, path, signal, onchange }));
      root.append(made.get(name).element);
    }
    view = made.get(name);
    for (const each of made.values()) each.element.hidden = each !== view;
    // The address may have moved on while the job was loading.
    if (location.hash.startsWith(`#/jobs/${id}`))
      history.replaceState(null, "", `#/jobs/${id}${name === "overview" && !isByHand(job) ? "" : `?view=${name}`}`);
    show(job);
  }

  function show(latest) {
    // Events lack the notes and the spec, so after anyone's edit the whole job is read again.
    if (latest.version > job.version) following.restart();
    job = latest;
    setTitle(titleOf(job));
    head.show(job);
    summary.show(job);
    const state = `${job.evaluations} ${job.status} ${job.revision} ${changes}`;
    if (state === view.drawn) return;
    view.drawn = state;
    view.show(job);
  }

  const [head, summary] = [headPanel(job, path, onchange), summaryPanel(path, onchange)];
  const first = Object.hasOwn(VIEWS, query.get("view")) ? query.get("view") : isByHand(job) ? "trials" : "overview";
  root.append(head.element, summary.element, h("div", { class: "tabs" }, segmented("View", LABELS, first, choose)));
  choose(first);
  const following = restartable(signal, (until) => followJob(path, until, show));
  await following.failure;
}

const isByHand = (job) =>
  job.spec.objective.type === "external" && !hasEnded(job) && job.seconds >= SECONDS_BY_HAND * job.evaluations;
