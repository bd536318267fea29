// Adding a run of one's own, and correcting a result.

import { post, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { figure, moment } from "../core/format.js";
import { table } from "../core/widgets.js";
import { changedFrom, nested } from "../forms/fields.js";
import { formDialog } from "../forms/request.js";
import { axesOf, settingOf } from "../job/describe.js";
import { furtherMetrics, metricsOf } from "../job/metrics.js";
import { resultEditor, settingsEditor } from "./inputs.js";

function trialEditor(spec, options) {
  const [settings, result] = [settingsEditor(spec, options.row), resultEditor(spec, options)];
  const part = (legend, ...content) => h("fieldset", { class: "stack tight" }, h("legend", {}, legend), content);
  return {
    read: (place) => ({ x: settings.read(place.at("x")), ...result.read(place) }),
    result: part("Result", result.element, result.failed),
    settings: part("Settings", settings.element),
  };
}

export function askToAdd(spec, path, onadded) {
  const editor = trialEditor(spec, { optional: true });
  const note =
    "With a result, it is learnt from and uses none of the budget. Without one, it is the next trial to run.";
  formDialog(
    { title: "Add a run", note, verb: "Add", kind: "broad" },
    nested(["trials", 0], editor),
    (body) => post(`${path}/trials`, body).then(onadded),
    [editor.settings, editor.result],
  );
}

export function askToCorrect(spec, row, path, oncorrected) {
  const editor = trialEditor(spec, { row });
  const note =
    "Mend a result, or give the settings that were really used. The search follows, and the old values are kept.";
  const deliver = async (body) =>
    Object.keys(body).length && oncorrected(await send("PATCH", `${path}/evaluations/${row.id}`, body));
  formDialog({ title: `Correct trial ${row.id}`, note, verb: "Save", kind: "broad" }, changedFrom(editor), deliver, [
    editor.result,
    editor.settings,
    row.before?.length > 0 && versions(spec, row),
  ]);
}

/** Only the columns in which the versions differ. */
function versions(spec, row) {
  const all = [...row.before, row];
  const columns = [
    ...[...metricsOf(spec), ...furtherMetrics(spec, all)].map((metric) => [
      metric.label,
      (each) => figure(metric.read(each), 15),
      "number",
    ]),
    ...axesOf(spec).map((axis) => [axis.label, (each) => settingOf(axis, each), "number"]),
    ["Failure", (each) => each.error ?? "", "prose"],
    ["Notes", (each) => each.notes ?? "", "prose"],
  ].filter(([, text]) => new Set(all.map(text)).size > 1);
  const until = ["Until", (each) => (each.corrected_at ? moment(each.corrected_at) : "Now")];
  return h("fieldset", {}, h("legend", {}, "Earlier versions"), table([until, ...columns], all));
}
