// A live, paged table of jobs, experiments or keys.

import { h, patch } from "./dom.js";
import { poll, restartable } from "./live.js";
import { button, cells, empty, headRow, muted } from "./widgets.js";

const PAGE = 50;
const MAX_REQUESTS = 10; // for one page

/** Up to `count` items, and the cursor after them. The server's search may answer with short pages. */
export async function collect(readPage, count, cursor = null) {
  const items = [];
  for (let left = MAX_REQUESTS; left > 0; left--) {
    const page = await readPage({ cursor, limit: count - items.length });
    items.push(...page.items);
    cursor = page.next_cursor;
    if (!cursor || items.length >= count) break;
  }
  return { items, next: cursor };
}

/**
 * `readPage({cursor, limit}, signal)` gives a page from the API, and `nothing()` what to show if it is empty. The page's
 * `query` is kept in the address, with the cursors that lead to the current page. `filter(name, value)` changes it, and
 * goes back to the first page. `failure` rejects if the API refuses.
 */
export function listing({ readPage, columns, nothing }, query, signal) {
  const address = location.hash.split("?")[0] || "#/jobs";
  const body = h("tbody");
  const table = h("table", { class: "listing", hidden: true }, h("thead", {}, headRow(columns)), body);
  const [blank, position] = [h("div"), muted()];
  const cursors = () => query.get("after")?.split(".") ?? [];
  let next = null;
  const newer = button("Newer", () => showPage(cursors().slice(0, -1)));
  const older = button("Older", () => showPage([...new Set([...cursors(), next])]));
  const pager = h("footer", { class: "tools", hidden: true }, position, newer, older);
  const polling = restartable(signal, (until) => poll(until, 1000, () => read(until)));

  async function read(signal) {
    const before = cursors();
    let [page, refusal] = [{ items: [], next: null }, null];
    try {
      page = await collect((range) => readPage(range, signal), PAGE, before.at(-1));
    } catch (error) {
      if (error.status !== 422) throw error;
      refusal = empty("This search is not valid", error.message);
    }
    signal.throwIfAborted();
    next = page.next;
    showRows(body, columns, page.items);
    table.hidden = !page.items.length;
    const isOnlyPage = !before.length && !next;
    patch(
      blank,
      table.hidden && (refusal ?? (isOnlyPage ? nothing() : empty("Nothing on this page", "Try the others."))),
    );
    patch(position, `Page ${before.length + 1}`);
    [newer.disabled, older.disabled, pager.hidden] = [!before.length, !next, isOnlyPage];
    return refusal !== null;
  }

  function set(name, value) {
    if (value) query.set(name, value);
    else query.delete(name);
  }

  function showPage(before) {
    set("after", before.join("."));
    history.replaceState(null, "", query.size ? `${address}?${query}` : address);
    polling.restart();
  }

  function filter(name, value) {
    set(name, value);
    showPage([]);
  }

  return { filter, element: h("div", { class: "card flush" }, table, blank, pager), failure: polling.failure };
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
