// The view for programmers: the algorithm's diagnostics, the spec and its changes, and how code asks and tells.

import { curl } from "../core/curl.js";
import { h } from "../core/dom.js";
import { shorten } from "../core/format.js";
import { pretty } from "../core/json.js";
import { throttled } from "../core/live.js";
import { card, code, longCode } from "../core/widgets.js";
import { diagnosticsPanel } from "./diagnostics.js";
import { readTrace } from "./sample.js";
import { spaceVersionsPanel } from "./space_versions.js";

const MAX_EXAMPLE = 5000; // characters

export function detailsView({ job, path, signal }) {
  const diagnostics = diagnosticsPanel(signal);
  const draw = throttled(signal, 1500, async (job) => diagnostics.show(await readTrace(job, signal)));
  const spec = longCode("Copy spec");
  const versions = spaceVersionsPanel(path, signal);
  let shown = null;

  function show(job) {
    if (job.spec !== shown) spec.show(pretty((shown = job.spec)));
    versions.show(job);
    draw(job);
  }
  const element = h(
    "div",
    { class: "stack" },
    diagnostics.element,
    versions.element,
    job.spec.objective.type === "external" && askAndTell(job),
    card({ title: "Spec", note: "As submitted, with every default filled in.", tools: spec.copy }, spec.element),
  );
  return { show, element };
}

function askAndTell({ id, spec }) {
  const result = spec.metrics
    ? { metrics: Object.fromEntries(spec.metrics.map(({ name, match }) => [name, match?.map(() => 1.5) ?? 1.5])) }
    : { value: 1.5, ...(spec.constraints && { constraints: Array(spec.constraints).fill(0) }) };
  return card(
    {
      title: "Ask and tell from code",
      note: "Ask for a point, evaluate it, and tell its result. This page follows along.",
    },
    h(
      "div",
      { class: "pair" },
      code(curl(`v1/jobs/${id}/ask`, { count: 1 })),
      code(shorten(curl(`v1/jobs/${id}/tell`, { results: [{ id: 0, ...result }] }), MAX_EXAMPLE)),
    ),
  );
}
