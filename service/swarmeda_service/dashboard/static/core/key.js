// The API key, and what it may do. It stays in this tab, or in this browser if the user asks for that.

const PREFIX = "swarmeda.";
const KEY = `${PREFIX}key`;
// Changes at each sign-out. A tab compares it with its own copy, so that even one that was asleep finds out.
const SIGN_OUT = `${PREFIX}signOut`;
const LEVELS = ["read", "evaluate", "write"];
const WITHOUT_KEYS = { owner: null, name: null, access: "write", jobs: null, manages_keys: false };

let required = document.documentElement.dataset.access === "key";
let refused = false;
let identity = WITHOUT_KEYS;

const restartPage = () => dispatchEvent(new Event("pagerestart"));

/** After a sign-out in any tab, removes this tab's key and drafts. */
function followSignOut() {
  const latest = localStorage.getItem(SIGN_OUT);
  if (latest === null || latest === sessionStorage.getItem(SIGN_OUT)) return;
  for (const name of Object.keys(sessionStorage)) if (name.startsWith(PREFIX)) sessionStorage.removeItem(name);
  sessionStorage.setItem(SIGN_OUT, latest);
}

export function currentKey() {
  followSignOut();
  return sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
}

export const hasKey = () => required && currentKey() !== null;
export const needsKey = () => required && currentKey() === null;
export const wasRefused = () => refused;

/** As `GET /v1/me` gives it. It is known before a page is drawn. */
export const me = () => identity;

export function setMe(answer) {
  identity = answer ?? WITHOUT_KEYS;
}

/** @param {"read" | "evaluate" | "write"} access */
export const may = (access) => LEVELS.indexOf(identity.access) >= LEVELS.indexOf(access);

/** A key that is limited to some jobs cannot make new ones. */
export const mayCreate = () => may("write") && !identity.jobs;

export function signIn(key, remember) {
  followSignOut();
  (remember ? localStorage : sessionStorage).setItem(KEY, key);
  refused = false;
  restartPage();
}

export function signOut() {
  localStorage.removeItem(KEY);
  localStorage.setItem(SIGN_OUT, String(Math.random()));
  restartPage();
}

/** The server has refused the key, or now needs one. Drafts stay, so that the user can go on with another key. */
export function forgetKey() {
  const key = currentKey();
  [required, refused] = [true, key !== null];
  for (const storage of [sessionStorage, localStorage]) if (storage.getItem(KEY) === key) storage.removeItem(KEY);
  restartPage();
}

// Only other tabs' changes arrive here.
addEventListener("storage", ({ key }) => {
  if (required && (key === SIGN_OUT || (key === KEY && sessionStorage.getItem(KEY) === null))) restartPage();
});
