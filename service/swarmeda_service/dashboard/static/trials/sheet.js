// Downloading the sheet of waiting trials, and uploading one. An upload that touches recorded results is shown first.

import { action, dialog, menu } from "../core/actions.js";
import { download, upload } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, plural, scalar } from "../core/format.js";
import { button, muted, notice, table } from "../core/widgets.js";
import { submitButton } from "../forms/request.js";
import { valueChoice, valueText } from "../job/saving.js";

const OUTCOMES = {
  told: "recorded",
  added: "added",
  corrected: "corrected",
  noted: "given notes",
  unchanged: "unchanged",
};

export function sheetMenu({ job, path, say, onchange }) {
  const picker = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", hidden: true, onchange: readFile });

  async function readFile() {
    const [picked] = picker.files;
    if (!picked) return;
    const { name } = picked;
    say(`Reading ${name}…`, null, "running");
    let isApplying = false;
    try {
      // A copy, so that what is applied is what was shown, even if the file is saved again meanwhile.
      const file = new File([await picked.arrayBuffer()], name, { lastModified: picked.lastModified });
      for (let isRepeat = false; ; isRepeat = true) {
        isApplying = false;
        const preview = await upload(`${path}/sheet/preview`, file);
        const needsLook = isRepeat || preview.changes.length || preview.clashes.length || preview.left_out.length;
        const choice = needsLook ? await askToApply(name, preview, isRepeat) : {};
        if (!choice) return say(`Nothing in ${name} was applied`, null, "warn");
        isApplying = true;
        const query = new URLSearchParams({ token: preview.token, ...choice });
        const answer = await upload(`${path}/sheet?${query}`, file).catch(nullIfStale);
        if (answer) return showOutcome(name, answer);
      }
    } catch (error) {
      if (isApplying && error.lost)
        say(
          `It is not known whether ${name} was applied`,
          `${error.message}. Upload it again: nothing counts twice.`,
          "bad",
        );
      else say(`Nothing in ${name} was applied`, error.message, "bad");
    } finally {
      picker.value = ""; // so that the same file, once it is fixed, can be chosen again
    }
  }

  function showOutcome(name, answer) {
    const remarks = remarksOf(answer);
    say(`${name} is read`, [countsText(answer), ...remarks].join("\n"), remarks.length ? "warn" : "good");
    onchange();
  }

  const item = (text, format) =>
    action(text, () => download(`${path}/sheet?format=${format}`, `${job.id}-trials.${format}`), "quiet");
  const uploadItem = button("Upload a filled sheet", () => picker.click(), "quiet");
  return [menu("Sheet", [item("Download for Excel", "xlsx"), item("Download as CSV", "csv"), uploadItem]), picker];
}

const nullIfStale = (error) => (error.stale ? null : Promise.reject(error));

function countsText(answer) {
  const parts = Object.entries(OUTCOMES)
    .filter(([field]) => answer[field])
    .map(([field, text]) => `${plural(answer[field], "row")} ${text}`);
  return parts.length ? `${parts.join(", ")}.` : "It holds no results.";
}

const remarksOf = ({ warnings, ignored_columns: ignored }) => [
  ...warnings,
  ...(ignored.length ? [`These columns were left out: ${ignored.join(", ")}.`] : []),
];

/** Gives the query that says which side wins each clash, or null if the user does not want the upload. */
function askToApply(name, preview, isRepeat) {
  const { clashes } = preview;
  const choices = clashes.map(({ trial, column, cell, recorded, sheet, reason }) => {
    const choice = valueChoice(`Trial ${trial}, ${column} (cell ${cell})`, [
      ["Recorded", recorded],
      ["In the sheet", sheet],
    ]);
    choice.element.append(h("p", { class: "hint" }, reason));
    return choice;
  });
  const chooseAll = (text, index) =>
    button(
      text,
      () => {
        for (const { inputs } of choices) inputs[index].checked = true;
      },
      "small",
    );

  function query() {
    const replaced = clashes.filter((_, index) => choices[index].isSecond()).map(({ cell }) => cell);
    if (!replaced.length) return { clashes: "keep" };
    // Clashes that are not listed were not seen, so they keep their recorded values.
    const isAll = replaced.length === clashes.length && !preview.more;
    return isAll ? { clashes: "replace" } : { clashes: "keep", replace: replaced.join(",") };
  }

  return new Promise((resolve) => {
    const form = (close) => {
      function onsubmit(event) {
        event.preventDefault();
        resolve(query());
        close();
      }
      const remarks = remarksOf(preview);
      return h(
        "form",
        { class: "stack preview", onsubmit },
        isRepeat && notice("The job has changed meanwhile", "Nothing is applied yet. Please look again.", "warn"),
        section("Clashes", clashes, [
          muted("The sheet and the job have both changed here. Choose which to keep."),
          clashes.length > 1 &&
            h(
              "div",
              { class: "tools all" },
              chooseAll("Keep all recorded", 0),
              chooseAll("Take all from the sheet", 1),
            ),
          choices.map((choice) => choice.element),
        ]),
        section("Changes to recorded results", preview.changes, table(CELL_COLUMNS, preview.changes)),
        section("New", preview.new, table(NEW_COLUMNS, preview.new)),
        section("Left out", preview.left_out, table([...CELL_COLUMNS, REASON_COLUMN], preview.left_out)),
        preview.more > 0 &&
          muted(`${count(preview.more)} more are not listed. Clashes among them keep the recorded value.`),
        remarks.length > 0 && h("p", { class: "notes" }, remarks.join("\n")),
        h("div", { class: "tools" }, button("Not now", close), submitButton("Apply")),
      );
    };
    dialog(`What ${name} would do`, form, "broad").addEventListener("close", () => resolve(null));
  });
}

const section = (title, entries, content) =>
  entries.length > 0 &&
  h(
    "section",
    { class: "stack tight", "aria-label": title },
    h("h3", {}, `${title} (${count(entries.length)})`),
    content,
  );

const pairsText = (values) =>
  Object.entries(values)
    .map(([name, value]) => `${Array.isArray(values) ? "x" : ""}${name} ${scalar(value, 15)}`)
    .join(", ");

const CELL_COLUMNS = [
  ["Cell", (entry) => entry.cell],
  ["Trial", (entry) => entry.trial],
  ["Column", (entry) => entry.column],
  ["Recorded", (entry) => valueText(entry.recorded), "wrapped"],
  ["In the sheet", (entry) => valueText(entry.sheet), "wrapped"],
];
const REASON_COLUMN = ["Why", (entry) => entry.reason, "prose"];
const NEW_COLUMNS = [
  ["Row", (entry) => entry.row],
  ["Trial", (entry) => entry.trial ?? "new run"],
  ["Settings", (entry) => pairsText(entry.x), "wrapped"],
  ["Result", (entry) => pairsText(entry.cells), "wrapped"],
];
