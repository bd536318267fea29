// Picking jobs: a dialog that searches for one, and a form's list of those that were picked.

import { dialog } from "../core/actions.js";
import { h, patch, replace } from "../core/dom.js";
import { capitalize, plural } from "../core/format.js";
import { collect } from "../core/listing.js";
import { restartable, sleep } from "../core/live.js";
import { button, muted, time } from "../core/widgets.js";
import { faultLine, setText } from "../forms/fields.js";
import { problemOf, titleOf } from "../job/describe.js";
import { findJobs, loadJob, resultCount, searchBox } from "./find.js";

const SHOWN = 8;
const TYPING_MS = 150;

const labelsOf = ({ labels }) => Object.entries(labels).map(([name, value]) => `${name}: ${value}`);

const facts = (job) =>
  muted(
    [plural(resultCount(job), "result"), problemOf(job.spec), ...labelsOf(job), ""].join(" · "),
    time(job.created_at),
  );

/** Calls `onpick` with the job. Those with the ids in `without` are not offered. */
export function pickJob(title, without, onpick) {
  const closed = new AbortController();
  const element = dialog(
    title,
    (close) => {
      const search = h(
        "input",
        searchBox("", () => searching.restart()),
      );
      const [found, status] = [h("div", { class: "picks" }), h("p", { class: "hint", role: "status" })];
      const pick = (job) => {
        close();
        onpick(job);
      };
      const option = (job) => button([h("strong", {}, titleOf(job)), facts(job)], () => pick(job), "quiet");

      const searching = restartable(closed.signal, async (signal) => {
        if (search.value) await sleep(TYPING_MS, signal);
        try {
          const readPage = (page) => findJobs(search.value, { runs: false, ...page }, signal);
          const { items, next } = await collect(readPage, SHOWN + without.length);
          const jobs = items.filter(({ id }) => !without.includes(id));
          replace(found, jobs.slice(0, SHOWN).map(option));
          const more = next || jobs.length > SHOWN;
          patch(status, more ? "There may be older jobs. Add words to find them." : !jobs.length && "No job matches.");
        } catch (error) {
          if (signal.aborted) return;
          replace(found);
          patch(status, error.message);
        }
      });
      return [search, found, status, h("div", { class: "tools" }, button("Close", close))];
    },
    "broad",
  );
  element.addEventListener("close", () => closed.abort());
}

/**
 * A control that gives a list of ids, or undefined. `verb` is the text of its button, such as "add a job".
 * `moreFor(id)` gives further content for a job's row.
 */
export function jobsField(verb, initial, signal, moreFor = null) {
  // The ids stand in an input, so that a draft holds them.
  const input = h("input", { type: "hidden", "aria-label": verb, value: initial?.join(" ") ?? "", oninput: show });
  const list = h("div", { class: "stack tight" });
  const { line, showFault } = faultLine();
  const more = button(capitalize(verb), () => pickJob(capitalize(verb), ids(), ({ id }) => add(id)));
  const rows = new Map();
  const ids = () => input.value.split(" ").filter(Boolean);
  const add = (id) => set([...new Set([...ids(), id])]);

  function set(chosen) {
    setText(input, chosen.join(" "));
    more.focus();
  }

  function rowFor(id) {
    const [about, fault] = [h("div", { class: "picked" }, id), faultLine()];
    const drop = button("×", () => set(ids().filter((other) => other !== id)), "quiet");
    drop.ariaLabel = drop.title = "Remove this job";
    const job = loadJob(id, signal);
    job.then((job) => replace(about, job ? [h("strong", {}, titleOf(job)), facts(job)] : `${id} was not found`));
    const element = h(
      "div",
      { class: "row", role: "group", "aria-label": "job" },
      h("div", { class: "stack tight" }, about, moreFor?.(id), fault.line),
      drop,
    );
    return { job, element, showFault: fault.showFault };
  }

  function show() {
    for (const id of ids()) if (!rows.has(id)) rows.set(id, rowFor(id));
    replace(
      list,
      ids().map((id) => rows.get(id).element),
    );
  }

  function read(place) {
    place.claim({ showFault });
    for (const [index, id] of ids().entries()) place.at(index).claim(rows.get(id));
    return ids().length ? ids() : undefined;
  }

  show();
  const tools = h("div", { class: "tools" }, more);
  const [row, job] = [(id) => rows.get(id), (id) => rows.get(id).job];
  return {
    read,
    ids,
    add,
    row,
    job,
    showFault,
    tools,
    element: h("div", { class: "stack tight" }, input, list, tools, line),
  };
}
