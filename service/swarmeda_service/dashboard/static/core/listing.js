// A live, paged table of jobs or of experiments.

import { h, patch } from "./dom.js";
import { count } from "./format.js";
import { load, poll, restartable } from "./live.js";
import { button, cells, headRow, muted } from "./widgets.js";

const PAGE = 50;
const MOST_SEARCHED = 1000; // for one page of matches, where the API cannot filter

/**
 * `view()` gives the current {parameters, keep, nothing}: the query for the API, a filter on what it answers, and what
 * to show where that leaves no row. Call `restart` when the view has changed. `failure` rejects if the API refuses.
 */
export function listing(path, columns, view, signal) {
  const body = h("tbody");
  const table = h("table", { class: "listing", hidden: true }, h("thead", {}, headRow(columns)), body);
  const blank = h("div");
  const searched = muted();
  let cursors = []; // of the pages that lead to this one
  let next = null;
  const newer = button("Newer", () => showPage(cursors.slice(0, -1)));
  const older = button("Older", () => showPage([...new Set([...cursors, next])]));
  const pager = h("footer", { class: "tools", hidden: true }, searched, newer, older);
  const polling = restartable(signal, (until) => poll(until, 1000, () => read(until)));

  async function read(signal) {
    const { parameters, keep, nothing } = view();
    const items = [];
    let [cursor, seen] = [cursors.at(-1), 0];
    do {
      const page = await load(path, { ...parameters, cursor, limit: seen ? 5 * PAGE : PAGE }, signal);
      items.push(...page.items.filter(keep ?? Boolean));
      seen += page.items.length;
      cursor = page.next_cursor;
    } while (cursor && items.length < PAGE && seen < MOST_SEARCHED);
    next = cursor;
    showRows(body, columns, items);
    table.hidden = !items.length;
    patch(blank, !items.length && nothing);
    patch(searched, next && seen > items.length && `Among ${count(seen)}; older ones are not searched yet`);
    [newer.disabled, older.disabled, pager.hidden] = [!cursors.length, !next, !cursors.length && !next];
  }

  function showPage(trail) {
    cursors = trail;
    polling.restart();
  }

  return {
    element: h("div", { class: "card flush" }, table, blank, pager),
    restart: () => showPage([]),
    failure: polling.failure,
  };
}

/** A row stays the same element while it is listed, so that it keeps the keyboard's focus. */
function showRows(body, columns, items) {
  const wanted = new Set(items.map((item) => item.id));
  const rows = new Map([...body.rows].map((row) => [row.dataset.id, row]));
  for (const [id, row] of rows) if (!wanted.has(id)) row.remove();
  items.forEach((item, index) => {
    const row = rows.get(item.id) ?? h("tr", { "data-id": item.id });
    patch(row, cells(columns, item));
    if (body.rows[index] !== row) body.insertBefore(row, body.rows[index] ?? null);
  });
}
