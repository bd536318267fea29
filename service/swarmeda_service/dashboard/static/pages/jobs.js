// The list of jobs. Its filters are kept in the address.

import { h, setTitle } from "../core/dom.js";
import { count, figure } from "../core/format.js";
import { listing } from "../core/listing.js";
import { badge, checkbox, empty, linkButton, muted, pageHead, progressBar, segmented, time } from "../core/widgets.js";
import { problemOf, titleOf } from "../job/describe.js";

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
  ["Best value", ({ best }) => [figure(best?.value), best?.feasible === false && muted("infeasible")], "number best"],
  ["Created", (job) => time(job.created_at), "number when"],
];

const summaryOf = (job) =>
  [job.spec.algorithm.name, problemOf(job.spec), job.experiment && "in an experiment"].filter(Boolean).join(" · ");

export default function jobsPage({ root, signal, query }) {
  setTitle("Jobs");
  const newJob = (text) => linkButton(text, "#/jobs/new", "primary");

  function view() {
    const text = (query.get("search") ?? "").trim().toLowerCase();
    const keep = (job) =>
      !(job.experiment && query.has("alone")) &&
      `${titleOf(job)} ${summaryOf(job)} ${job.id} ${job.experiment ?? ""}`.toLowerCase().includes(text);
    const nothing = query.size
      ? empty("No job matches", "Try another status, or fewer words.")
      : empty(
          "No jobs yet",
          "Try a benchmark, or optimize a function of your own. Jobs from the API and the command line appear here too.",
          newJob("Create your first job"),
        );
    return { parameters: { status: query.get("status") }, keep, nothing };
  }

  function filter(name, value) {
    if (value) query.set(name, value);
    else query.delete(name);
    history.replaceState(null, "", query.size ? `#/jobs?${query}` : "#/jobs");
    list.restart();
  }

  const list = listing("v1/jobs", COLUMNS, view, signal);
  const search = h("input", {
    type: "search",
    value: query.get("search"),
    placeholder: "Name, algorithm, objective or id",
    "aria-label": "Search",
    oninput: () => filter("search", search.value),
  });
  root.append(
    pageHead("Jobs", "Newest first, and live.", newJob("New job")),
    h(
      "div",
      { class: "tools filters" },
      segmented("Status", STATUSES, query.get("status") ?? "", (status) => filter("status", status)),
      checkbox("Hide runs of experiments", query.has("alone"), (checked) => filter("alone", checked)).element,
      search,
    ),
    list.element,
  );
  return list.failure;
}
