// What the user has typed and not yet sent. It stays in this tab, also over a reload, until the user signs out.

import { parse } from "./json.js";

const nameOf = (name) => `swarmeda.draft.${name}`;

/** Null if there is none. */
export const readDraft = (name) => parse(sessionStorage.getItem(nameOf(name)) ?? "null");

export const dropDraft = (name) => sessionStorage.removeItem(nameOf(name));

/** Takes any JSON value. If the browser has no room for it, no draft is kept, since an older one would mislead. */
export function saveDraft(name, value) {
  try {
    sessionStorage.setItem(nameOf(name), JSON.stringify(value));
  } catch {
    dropDraft(name);
  }
}
