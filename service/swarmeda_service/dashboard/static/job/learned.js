// The earlier jobs that a job learns from, and how much each counts.

import { h, patch } from "../core/dom.js";
import { count, shorten } from "../core/format.js";
import { card, muted, table } from "../core/widgets.js";
import { loadJob } from "../jobs/find.js";
import { titleOf } from "./describe.js";

const DROPPED_BELOW = 0.1; // as in the server

export function learnedPanel({ learned }, signal) {
  const body = h("div");
  const note =
    "The weight, from 0 to 1, says how well a job explains the new results. Its values are never this job's best.";
  const earlier = Promise.all(learned.map(({ job }) => job && loadJob(job, signal)));

  async function show(latest) {
    const jobs = await earlier;
    patch(
      body,
      table(
        COLUMNS,
        latest.learned.map((source, index) => ({ ...source, found: jobs[index] })),
      ),
    );
  }
  return { show, element: card({ title: "Earlier jobs", note }, body) };
}

function nameOf({ job, found }) {
  if (found) return h("a", { href: `#/jobs/${job}` }, shorten(titleOf(found), 60));
  return job ? [job, muted(" (not found)")] : "A list of results";
}

const COLUMNS = [
  ["Job", nameOf],
  ["Weight", ({ weight }) => weight.toFixed(2), "number"],
  ["", ({ weight }) => h("progress", { class: "running", max: 1, value: weight, "aria-hidden": "true" }), "bar"],
  ["Results used", ({ results }) => count(results), "number"],
  [
    "",
    ({ results, weight }) => muted(!results ? "It has no usable result" : weight < DROPPED_BELOW && "Not followed now"),
  ],
];
