// Shows the page that the address names, and stops all that the page before was doing.
//
// A page is a module whose default export takes {root, signal, id, query}. It fills `root`, and works until `signal`.

import { h, setTitle } from "./core/dom.js";
import { forgetKey, hasKey, needsKey } from "./core/key.js";
import { empty } from "./core/widgets.js";

/** @type {[RegExp, string][]} */
const ROUTES = [
  [/^(?:\/|\/jobs)?$/, "jobs"],
  [/^\/jobs\/new$/, "new_job"],
  [/^\/jobs\/compare$/, "compare"],
  [/^\/jobs\/([\w-]+)$/, "job"],
  [/^\/experiments$/, "experiments"],
  [/^\/experiments\/new$/, "new_experiment"],
  [/^\/experiments\/([\w-]+)$/, "experiment"],
];

const main = document.querySelector("main");
const signOut = document.getElementById("sign-out");
let leaving = new AbortController();

async function show() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [path, query] = location.hash.slice(1).split("?");
  const [pattern, name] = ROUTES.find(([each]) => each.test(path)) ?? [];
  const root = h("div", { class: "stack" });
  main.replaceChildren(root);
  signOut.hidden = !hasKey();
  markSection(path.startsWith("/experiments") ? "#/experiments" : "#/jobs");
  try {
    if (!name) throw new Error("The dashboard has no page at this address.");
    const page = await import(`./pages/${needsKey() ? "sign_in" : name}.js`);
    signal.throwIfAborted();
    await page.default({ root, signal, id: pattern.exec(path)[1], query: new URLSearchParams(query) });
  } catch (error) {
    if (!signal.aborted) showFailure(root, error);
  }
}

function showFailure(root, error) {
  leaving.abort();
  const title = error.status === 404 ? "Not found" : "This page cannot be shown";
  setTitle(title);
  const retry = h("button", { class: "button", onclick: () => location.reload() }, "Try again");
  root.replaceChildren(empty(title, error.message, h("a", { class: "button", href: "#/jobs" }, "All jobs"), retry));
}

function markSection(href) {
  for (const link of document.querySelectorAll(".top nav a")) {
    link.setAttribute("aria-current", link.getAttribute("href") === href ? "page" : "false");
  }
}

addEventListener("hashchange", () => {
  show(); // first, as an open dialog of the old page would keep the focus from moving
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
addEventListener("pagerestart", show);
addEventListener("pagestop", () => leaving.abort());
// Leaving a page aborts whatever it still waited for, which is no fault.
addEventListener("unhandledrejection", (event) => {
  if (event.reason?.name === "AbortError") event.preventDefault();
});
signOut.addEventListener("click", () => forgetKey());
document.getElementById("skip").addEventListener("click", () => main.focus());
show();
