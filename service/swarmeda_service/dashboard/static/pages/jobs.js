// The list of jobs. Its filters are kept in the address.

import { h, patch, setTitle } from "../core/dom.js";
import { count, figure, plural } from "../core/format.js";
import { listing } from "../core/listing.js";
import { badge, checkbox, empty, linkButton, muted, pageHead, progressBar, segmented, time } from "../core/widgets.js";
import { problemOf, titleOf } from "../job/describe.js";
import { hasFront } from "../job/metrics.js";

const STATUSES = {
  "": "All",
  running: "Running",
  queued: "Queued",
  finished: "Finished",
  failed: "Failed",
  cancelled: "Cancelled",
};

const COLUMNS = [
  ["Job", (job) => [h("a", { href: `#/jobs/${job.id}` }, titleOf(job)), muted(summaryOf(job))], "name"],
  ["Status", (job) => badge(job.status), "status"],
  [
    "Evaluations",
    ({ evaluations, status, spec }) => [
      progressBar(evaluations, spec.stop.evaluations, status),
      muted(`${count(evaluations)} of ${count(spec.stop.evaluations)}`),
    ],
    "progress",
  ],
  ["Best value", bestOf, "number best"],
  ["Created", (job) => time(job.created_at), "number when"],
];

function bestOf({ best, spec, hypervolume }) {
  if (best?.feasible && hasFront(spec)) return [figure(hypervolume, 4), muted("hypervolume")];
  return [figure(best?.value), best?.feasible === false && muted("infeasible")];
}

const summaryOf = (job) =>
  [job.spec.algorithm.name, problemOf(job.spec), job.experiment && "in an experiment"].filter(Boolean).join(" · ");

export default function jobsPage({ root, signal, query }) {
  setTitle("Jobs");
  const newJob = (text) => linkButton(text, "#/jobs/new", "primary");
  const byHand = (text) => linkButton(text, "#/jobs/new?by=hand");
  const ticked = new Set();
  const compare = h("a", { class: "button", hidden: true });

  function tick(id, checked) {
    if (checked) ticked.add(id);
    else ticked.delete(id);
    Object.assign(compare, { hidden: !ticked.size, href: `#/jobs/compare?jobs=${[...ticked]}` });
    patch(compare, `Compare ${plural(ticked.size, "job")}`);
  }

  // Ticked by its property: a new attribute would make the live list replace the box, and take its focus.
  const tickBox = (job) =>
    Object.assign(
      h("input", {
        type: "checkbox",
        "aria-label": `Compare ${titleOf(job)}`,
        title: "Tick jobs to compare them",
        onchange: ({ target }) => tick(job.id, target.checked),
      }),
      { checked: ticked.has(job.id) },
    );

  function view() {
    const text = (query.get("search") ?? "").trim().toLowerCase();
    const keep = (job) =>
      `${titleOf(job)} ${summaryOf(job)} ${job.id} ${job.experiment ?? ""}`.toLowerCase().includes(text);
    const nothing = query.size
      ? empty("No job matches", "Try another status, or fewer words.")
      : empty(
          "No jobs yet",
          "Try a benchmark, or optimize a function of your own. Jobs from the API and the command line appear here too.",
          newJob("Create your first job"),
          byHand("Plan trials to run by hand"),
        );
    return { parameters: { status: query.get("status"), runs: query.has("runs") }, keep, nothing };
  }

  function filter(name, value) {
    if (value) query.set(name, value);
    else query.delete(name);
    history.replaceState(null, "", query.size ? `#/jobs?${query}` : "#/jobs");
    list.restart();
  }

  const list = listing(
    "v1/jobs",
    [[h("span", { class: "unseen" }, "Compare"), tickBox, "tick"], ...COLUMNS],
    view,
    signal,
  );
  const search = h("input", {
    type: "search",
    value: query.get("search"),
    placeholder: "Name, algorithm, objective or id",
    "aria-label": "Search",
    oninput: () => filter("search", search.value),
  });
  root.append(
    pageHead("Jobs", "Newest first, and live.", compare, byHand("New job by hand"), newJob("New job")),
    h(
      "div",
      { class: "tools filters" },
      segmented("Status", STATUSES, query.get("status") ?? "", (status) => filter("status", status)),
      checkbox("Show runs of experiments", query.has("runs"), (checked) => filter("runs", checked)).element,
      search,
    ),
    list.element,
  );
  return list.failure;
}
