// The list of experiments.

import { h, setTitle } from "../core/dom.js";
import { count } from "../core/format.js";
import { mayCreate, me } from "../core/key.js";
import { listing } from "../core/listing.js";
import { load } from "../core/live.js";
import { badge, empty, linkButton, muted, pageHead, progressBar, time } from "../core/widgets.js";

const COLUMNS = [
  [
    "Experiment",
    ({ id, name }) => [h("a", { href: `#/experiments/${id}` }, name?.trim() || "Unnamed experiment"), muted(id)],
    "name",
  ],
  ["Status", ({ status }) => badge(status), "status"],
  [
    "Runs",
    ({ progress, status }) => [
      progressBar(progress.ended, progress.runs, status),
      muted(`${count(progress.ended)} of ${count(progress.runs)}`),
    ],
    "progress",
  ],
  ["Created", (experiment) => time(experiment.created_at), "number when"],
];

export default function experimentsPage({ root, signal, query }) {
  setTitle("Experiments");
  const start = (text) => mayCreate() && linkButton(text, "#/experiments/new", "primary");
  const nothing = () =>
    me().jobs
      ? empty("No experiments", "Your key is limited to some jobs, and cannot read experiments.")
      : empty(
          "No experiments yet",
          "An experiment runs each algorithm on each benchmark with several seeds, and tests which does better.",
          start("Start your first experiment"),
        );
  const readPage = (range, until) => load("v1/experiments", range, until);
  const list = listing({ readPage, columns: COLUMNS, nothing }, query, signal);
  root.append(
    pageHead("Experiments", "Algorithms compared on benchmarks, over many seeds.", start("New experiment")),
    list.element,
  );
  return list.failure;
}
