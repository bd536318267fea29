// The table of results. It holds the latest rows, and looks through all the others only when it is asked to.

import { action } from "../core/actions.js";
import { h, patch } from "../core/dom.js";
import { count, plural } from "../core/format.js";
import { may } from "../core/key.js";
import { load, withRetries } from "../core/live.js";
import { button, card, muted, placeholder, select } from "../core/widgets.js";
import { stateText } from "../job/describe.js";
import { hasFront } from "../job/metrics.js";
import { affordablePoints } from "../job/sample.js";
import { stateOf } from "../job/states.js";
import { columnsOf, FILTERS, filterOf, orderOf, wasCorrected } from "./columns.js";
import { askToCorrect, readEvaluation } from "./dialogs.js";
import { messageArea } from "./message.js";

const PAGE = 25;
const HELD_SAMPLES = 5; // it holds this many times the rows that a chart does

export function tablePanel(view) {
  const { path, signal, onchange } = view;
  let { job } = view;
  const { spec } = job;
  const held = HELD_SAMPLES * affordablePoints(spec);
  const leaderText = hasFront(spec) ? "On the front" : "Best";
  let latest = { rows: [], whole: true, leaders: new Set() };
  let found = null; // the first rows of the whole job in this order, once it has been looked through
  let looking = null;
  const { element: message, say } = messageArea();
  let [columns, sorting, page] = [[], { index: 0, sign: -1 }, 0];

  const search = h("input", {
    type: "search",
    placeholder: "Words, or name > 5",
    "aria-label": "Filter the trials",
    oninput: restart,
  });
  const state = select("State", [["", "Any state"], ...Object.entries(FILTERS)], restart);
  const [head, body, blank, position, scope] = [h("tr"), h("tbody"), h("div"), muted(), h("span")];
  const table = h("div", { class: "scroll", tabindex: 0 }, h("table", { class: "trials" }, h("thead", {}, head), body));
  const [previous, next] = [button("Previous", () => turn(-1)), button("Next", () => turn(1))];
  const everything = action("Look through all", lookThroughAll, "small");
  const partial = h("p", { class: "tools muted", hidden: true }, scope, everything);
  const pager = h("div", { class: "tools pager" }, position, previous, next);

  const arrangement = () => ({
    keep: filterOf(columns, search.value, state.value),
    order: orderOf(columns[sorting.index], sorting.sign),
  });

  function restart() {
    [found, looking, page] = [null, null, 0];
    draw();
  }

  function turn(by) {
    page += by;
    draw();
  }

  function sortBy(index) {
    sorting = {
      index,
      sign: index === sorting.index ? -sorting.sign : columns[index].direction === "maximize" ? -1 : 1,
    };
    restart();
    head.querySelector("[aria-sort] button").focus();
  }

  /** Page by page, keeping only the first rows in the order, so that a job of any length fits in memory. */
  async function lookThroughAll() {
    const [turn, { keep, order }] = [(looking = Symbol()), arrangement()];
    let [rows, matches, seen, cursor] = [[], 0, 0, null];
    do {
      const answer = await load(`${path}/evaluations`, { cursor, limit: 10_000 }, signal);
      if (looking !== turn) return;
      const kept = answer.items.filter(keep);
      rows = [...rows, ...kept].sort(order).slice(0, held);
      [matches, seen, cursor] = [matches + kept.length, seen + answer.items.length, answer.next_cursor];
      patch(scope, `Looking through all: ${count(seen)} so far…`);
    } while (cursor);
    [found, looking, page] = [{ rows, matches, seen }, null, 0];
    draw();
  }

  /** The row is read again, because the table may be a moment behind, or show an earlier look through all. */
  async function correct(id) {
    const row = await withRetries(signal, () => readEvaluation(path, id));
    if (!document.querySelector("dialog[open]")) askToCorrect({ ...view, job, say, onchange: () => update(id) }, row);
  }

  async function update(id) {
    onchange();
    const stale = found?.rows.find((row) => row.id === id);
    if (!stale) return;
    Object.assign(stale, await withRetries(signal, () => readEvaluation(path, id)));
    draw();
  }

  function draw() {
    if (!columns.length) return;
    const { keep, order } = arrangement();
    const rows = (found ?? latest).rows.filter(keep).sort(order);
    page = Math.max(0, Math.min(page, Math.ceil(rows.length / PAGE) - 1));
    const shown = rows.slice(page * PAGE, (page + 1) * PAGE);
    const canCorrect = spec.objective.type !== "benchmark" && may("write");
    const [first, ...others] = columns.map((column, index) =>
      heading(column, index === sorting.index && sorting.sign, () => sortBy(index)),
    );
    patch(head, first, h("th", { scope: "col" }, "State"), others);
    patch(
      body,
      shown.map((row) => rowOf(columns, row, latest.leaders.has(row.id) && leaderText, canCorrect)),
    );
    patch(blank, !rows.length && placeholder(latest.rows.length ? "No trial matches." : "Results appear here."));
    patch(position, `${count(page * PAGE + 1)}–${count(page * PAGE + shown.length)} of ${count(rows.length)}`);
    [table.hidden, pager.hidden, partial.hidden] = [!rows.length, rows.length <= PAGE, latest.whole];
    [previous.disabled, next.disabled] = [page === 0, (page + 1) * PAGE >= rows.length];
    if (!looking) patch(scope, scopeText(latest, found));
  }

  // A row's element is reused for other trials, so the trial's id is read from the button when it is clicked.
  body.addEventListener("click", ({ target }) => target.matches("button") && correct(Number(target.value)));

  /** The ids to mark. A long job's front may be too long to read for that. */
  async function leadersOf({ best }, whole) {
    if (!best?.feasible) return [];
    if (!hasFront(spec) || !whole) return [best.evaluation];
    return (await load(`${path}/front`, { limit: 2 * held }, signal)).items.map((row) => row.id);
  }

  /** Gives the rows that it has read. */
  async function show(current) {
    job = current;
    const start = Math.max(0, current.evaluations - held);
    const { items, next_cursor } = await load(`${path}/evaluations`, { start, limit: 2 * held }, signal);
    const whole = start === 0 && !next_cursor;
    latest = { rows: items, whole, leaders: new Set(await leadersOf(current, whole)) };
    const sorted = columns[sorting.index];
    columns = columnsOf(job.spec, items);
    if (sorted && columns[sorting.index]?.label !== sorted.label)
      sorting.index = Math.max(
        0,
        columns.findIndex(({ label }) => label === sorted.label),
      );
    draw();
    return items;
  }

  const element = card(
    { title: "Results", note: "Click a heading to sort.", tools: [state, search] },
    message,
    partial,
    blank,
    table,
    pager,
  );
  return { element, show };
}

function scopeText(latest, found) {
  if (!found) return `Sorting and filtering cover the latest ${plural(latest.rows.length, "result")}.`;
  const rest = found.matches > found.rows.length ? `, and the first ${count(found.rows.length)} are listed` : "";
  return `${count(found.matches)} of all ${count(found.seen)} match${rest}.`;
}

const heading = ({ label, kind }, sign, onclick) =>
  h(
    "th",
    { scope: "col", class: kind, "aria-sort": sign && (sign > 0 ? "ascending" : "descending") },
    h("button", { type: "button", title: label, onclick }, label),
  );

function rowOf([, ...columns], row, leaderText, canCorrect) {
  const tag = (kind, text = FILTERS[kind]) => h("span", { class: `tag ${kind}` }, text);
  const state = stateOf(row);
  const tags = [
    leaderText && tag("best", leaderText),
    state !== "feasible" && tag(state, stateText(row)),
    row.added && tag("added"),
    wasCorrected(row) && tag("corrected"),
  ];
  const correct =
    canCorrect &&
    h(
      "button",
      { type: "button", class: "button small", value: row.id, "aria-label": `Correct trial ${row.id}` },
      "Correct",
    );
  return h(
    "tr",
    { class: row.excluded && "excluded" },
    h("th", { scope: "row", class: "number" }, h("span", {}, row.id), correct),
    h("td", {}, tags),
    columns.map((column) => cellOf(column, row)),
  );
}

/** What a correction replaced stays beside it, struck out. */
function cellOf({ text, content, picture, kind, isBroken }, row) {
  if (content) return h("td", { class: kind }, content(row));
  const now = text(row);
  const before = ["number", "choice"].includes(kind) && row.before.map(text).findLast((old) => old !== now);
  return h(
    "td",
    { class: [kind, picture && "long"].filter(Boolean).join(" "), title: kind === "choice" && now },
    picture?.(row),
    before && [h("del", { title: "Before it was corrected" }, before), " "],
    h("span", { class: isBroken?.(row) && "broken" }, now),
  );
}
