// The bar at the top of every page: its links, and who is signed in.

import { patch } from "./dom.js";
import { plural } from "./format.js";
import { hasKey, me, signOut } from "./key.js";
import { muted } from "./widgets.js";

const LIMITS = { read: "may only read", evaluate: "may only read and evaluate" };

const account = document.getElementById("account");
const sections = [...document.querySelectorAll(".top nav a[href^='#']")].map((link) => ({
  link,
  address: link.getAttribute("href"),
}));

document.getElementById("sign-out").addEventListener("click", signOut);

/** `before` is the address of the previous page. If that was a list, its link leads back to the same filters and page. */
export function showSections(path, before) {
  const current = sections.find(({ address }) => `#${path}`.startsWith(address)) ?? sections[0];
  for (const { link, address } of sections) {
    link.setAttribute("aria-current", link === current.link ? "page" : "false");
    const cameFromList = `#${path}`.startsWith(`${address}/`) && before.startsWith(`${address}?`);
    link.setAttribute("href", cameFromList ? before : address);
  }
}

export function showAccount() {
  const { owner, name, access, jobs, manages_keys } = me();
  const limits = [name !== owner && `for ${owner}`, LIMITS[access], jobs && plural(jobs.length, "job")].filter(Boolean);
  account.hidden = !hasKey();
  patch(
    document.getElementById("who"),
    name && `Signed in as ${name}`,
    limits.length > 0 && muted(` (${limits.join(", ")})`),
  );
  document.getElementById("keys").hidden = !manages_keys;
}
