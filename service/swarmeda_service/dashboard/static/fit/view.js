// The view of a fit to data: its warnings, the curves, and how well each parameter is known.

import { h, patch } from "../core/dom.js";
import { capitalize, figure, plural } from "../core/format.js";
import { load, throttled } from "../core/live.js";
import { card, copyButton, notice, placeholder } from "../core/widgets.js";
import { widthOf } from "../job/axes.js";
import { noResultYet } from "../job/best.js";
import { matchedOf } from "../job/metrics.js";
import { curvesPanel } from "./curves.js";
import { correlationTable, parameterTable } from "./tables.js";

const REST_MS = 2000; // each drawing makes the server compute the report

export function fitView({ job, path, signal }) {
  const curves = curvesPanel(matchedOf(job.spec), signal);
  const [warnings, note, parameters, correlations] = [h("div"), h("span"), h("div", { class: "fill" }), h("div")];
  let report = null;
  const copy = copyButton("Copy as JSON", () => JSON.stringify(report));
  const correlationCard = card(
    { title: "Correlations", note: "Near 1 or −1, a change in one can be made up for by the other." },
    correlations,
  );
  correlationCard.hidden = true;

  /** Events leave the series out, so it is read when the best result has changed. */
  let known = { state: null, series: null };
  async function bestSeries({ best, revision }) {
    const state = `${report.evaluation} ${report.sum_of_squares} ${revision}`;
    const isAtHand = best?.series && best.evaluation === report.evaluation;
    if (state !== known.state)
      known = { state, series: (isAtHand ? best : (await load(`${path}/best`, {}, signal)).best)?.series };
    return known.series;
  }

  const show = throttled(signal, REST_MS, async (job) => {
    report = await load(`${path}/fit`, {}, signal);
    const labelled = report.parameters.map((each) => ({
      ...each,
      label: job.spec.space ? each.name : `x${each.name}`,
    }));
    const texts = report.sum_of_squares === null ? [] : report.warnings.map(capitalize);
    patch(
      warnings,
      texts.length > 0 &&
        notice(
          "Before you rely on this fit",
          texts.map((text) => h("span", { class: "item" }, text)),
          "warn",
        ),
    );
    patch(
      note,
      summaryOf(report),
      labelled.length > 0 && labelled.length < widthOf(job.spec) && " The other settings are in Overview.",
    );
    const blankText = job.best ? "Only floats have errors, and this job has none." : noResultYet(job);
    patch(parameters, labelled.length ? parameterTable(labelled) : placeholder(blankText));
    patch(correlations, correlationTable(labelled, report.correlations));
    correlationCard.hidden = !correlations.hasChildNodes();
    await curves.show(await bestSeries(job), report);
  });

  const tables = h(
    "div",
    { class: "beside" },
    card({ title: "Parameters", note, tools: copy }, parameters),
    correlationCard,
  );
  return { show, element: h("div", { class: "stack" }, warnings, tables, curves.element) };
}

function summaryOf({ sum_of_squares: sum, degrees_of_freedom: degrees, evaluation }) {
  if (sum === null) return null;
  const source = evaluation === null ? "" : `From trial ${evaluation}. `;
  return `${source}The sum of squares is ${figure(sum)}, with ${plural(degrees, "degree")} of freedom.`;
}
