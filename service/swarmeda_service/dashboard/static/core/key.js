// The API key. It stays in this tab, or in this browser if the user asks for that.

const NAME = "swarmeda.key";
let required = document.documentElement.dataset.access === "key";
let refused = false;

export const currentKey = () => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);
export const hasKey = () => required && currentKey() !== null;
export const needsKey = () => required && currentKey() === null;
export const wasRefused = () => refused;

export function keepKey(key, remember) {
  (remember ? localStorage : sessionStorage).setItem(NAME, key);
  dispatchEvent(new Event("pagerestart"));
}

export function forgetKey({ byServer = false } = {}) {
  refused = byServer && currentKey() !== null;
  required = true;
  sessionStorage.removeItem(NAME);
  localStorage.removeItem(NAME);
  dispatchEvent(new Event("pagerestart"));
}
