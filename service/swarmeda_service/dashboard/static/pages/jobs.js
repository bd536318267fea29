// The list of jobs. Its filters and its page are kept in the address.

import { action, pickFile } from "../core/actions.js";
import { upload } from "../core/api.js";
import { h, patch, setTitle } from "../core/dom.js";
import { count, figure, plural } from "../core/format.js";
import { mayCreate } from "../core/key.js";
import { listing } from "../core/listing.js";
import { badge, checkbox, empty, linkButton, muted, pageHead, progressBar, segmented, time } from "../core/widgets.js";
import { labelLinks } from "../forms/labels.js";
import { problemOf, titleOf } from "../job/describe.js";
import { hasFront, objectivesOf } from "../job/metrics.js";
import { findJobs, searchBox } from "../jobs/find.js";
import { outcomeOf } from "../jobs/ranking.js";

const STATUSES = {
  "": "All",
  running: "Running",
  queued: "Queued",
  finished: "Finished",
  failed: "Failed",
  cancelled: "Cancelled",
};

const COLUMNS = [
  [
    "Job",
    (job) => [h("a", { href: `#/jobs/${job.id}` }, titleOf(job)), muted(summaryOf(job)), labelLinks(job.labels)],
    "name",
  ],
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

function bestOf(job) {
  const { value, feasible, isEstimate } = outcomeOf(job);
  if (feasible && hasFront(job.spec)) {
    // Only a benchmark has a fixed reference point. Other jobs' hypervolumes would invite a false comparison.
    if (job.spec.objective.type === "benchmark") return [figure(job.hypervolume, 4), muted("hypervolume")];
    return ["Front", muted(plural(objectivesOf(job.spec).length, "objective"))];
  }
  return [figure(value), value !== null && (feasible ? isEstimate && muted("expected") : muted("infeasible"))];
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

  // Sets the property, not the attribute: with a new attribute, the live list would replace the box and lose the focus.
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

  const nothing = () =>
    query.size || !mayCreate()
      ? empty("No job matches", "The search looks at names, notes and labels. Try another status, or fewer words.")
      : empty(
          "No jobs yet",
          "Try a benchmark, or optimize a function of your own. Jobs from the API and the command line appear here too.",
          newJob("Create your first job"),
          byHand("Plan trials to run by hand"),
        );
  const readPage = (range, until) =>
    findJobs(query.get("search") ?? "", { ...range, status: query.get("status"), runs: query.has("runs") }, until);
  const columns = [[h("span", { class: "unseen" }, "Compare"), tickBox, "tick"], ...COLUMNS];
  const { element, filter, failure } = listing({ readPage, columns, nothing }, query, signal);
  const search = h(
    "input",
    searchBox(query.get("search"), () => filter("search", search.value)),
  );
  const creation = mayCreate() && [importButton(), byHand("New job by hand"), newJob("New job")];
  root.append(
    pageHead("Jobs", "Newest first, and live.", compare, creation),
    h(
      "div",
      { class: "tools filters" },
      segmented("Status", STATUSES, query.get("status") ?? "", (status) => filter("status", status)),
      checkbox("Show runs of experiments", query.has("runs"), (checked) => filter("runs", checked)).element,
      search,
    ),
    element,
  );
  return failure;
}

function importButton() {
  async function importJob() {
    const file = await pickFile();
    if (file) location.hash = `#/jobs/${(await upload("v1/jobs/import", file)).id}`;
  }
  return Object.assign(action("Import", importJob), {
    title: "Make a job from a file that was exported from swarmeda",
  });
}
