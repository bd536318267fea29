// Shows the page that the address names, and stops whatever the previous page was doing.
//
// A page is a module whose default export takes {root, signal, id, query}. It fills `root`, and works until `signal`
// is aborted.

import { h, setTitle } from "./core/dom.js";
import { showAccount, showSections } from "./core/header.js";
import { currentKey, hasKey, mayCreate, me, needsKey, setMe } from "./core/key.js";
import { load } from "./core/live.js";
import { empty } from "./core/widgets.js";

const whyNotCreate = () =>
  !mayCreate() && "Your key may not create jobs or experiments. That takes a key that may write, on all jobs.";
const whyNotKeys = () => !me().manages_keys && "Only the keys in the server's SWARMEDA_API_KEYS manage other keys.";

/**
 * The address, the module, and a function that gives the reason if the key may not use the page.
 * @type {[RegExp, string, (() => string | false)?][]}
 */
const ROUTES = [
  [/^(?:\/|\/jobs)?$/, "jobs"],
  [/^\/jobs\/new$/, "new_job", whyNotCreate],
  [/^\/jobs\/compare$/, "compare"],
  [/^\/jobs\/([\w-]+)$/, "job"],
  [/^\/experiments$/, "experiments"],
  [/^\/experiments\/new$/, "new_experiment", whyNotCreate],
  [/^\/experiments\/([\w-]+)$/, "experiment"],
  [/^\/keys$/, "keys", whyNotKeys],
];

const main = document.querySelector("main");
let leaving = new AbortController();
let identified = null; // the key that `me()` describes

async function show(before = "") {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [path, query] = location.hash.slice(1).split("?");
  const [pattern, name, whyNot] = ROUTES.find(([each]) => each.test(path)) ?? [];
  const root = h("div", { class: "stack" });
  main.replaceChildren(root);
  showSections(path, before);
  try {
    await identify(signal);
    if (!name) throw new Error("The dashboard has no page at this address.");
    if (!needsKey() && whyNot?.()) throw new Error(String(whyNot()));
    const page = await import(`./pages/${needsKey() ? "sign_in" : name}.js`);
    signal.throwIfAborted();
    await page.default({ root, signal, id: pattern.exec(path)[1], query: new URLSearchParams(query) });
  } catch (error) {
    if (!signal.aborted) showFailure(root, error);
  }
}

async function identify(signal) {
  const key = hasKey() ? currentKey() : null;
  if (key !== identified) {
    identified = null;
    setMe(null);
    showAccount();
    if (key) setMe(await load("v1/me", {}, signal));
    identified = key;
  }
  showAccount();
}

function showFailure(root, error) {
  leaving.abort();
  const title = error.status === 404 ? "Not found" : "This page cannot be shown";
  setTitle(title);
  const retry = h("button", { class: "button", onclick: () => location.reload() }, "Try again");
  root.replaceChildren(empty(title, error.message, h("a", { class: "button", href: "#/jobs" }, "All jobs"), retry));
}

addEventListener("hashchange", ({ oldURL }) => {
  show(new URL(oldURL).hash); // first, as an open dialog of the old page would keep the focus from moving
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
addEventListener("pagerestart", () => show());
addEventListener("pagestop", () => leaving.abort());
// Leaving a page aborts its open requests, which is not an error.
addEventListener("unhandledrejection", (event) => {
  if (event.reason?.name === "AbortError") event.preventDefault();
});
document.getElementById("skip").addEventListener("click", () => main.focus());
show();
