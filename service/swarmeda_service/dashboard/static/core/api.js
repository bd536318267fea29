// Calls the public API. Paths are relative, so the dashboard also works under a proxy's prefix.

import { h } from "./dom.js";
import { capitalize } from "./format.js";
import { parse, parseOrText } from "./json.js";
import { currentKey, forgetKey } from "./key.js";

const TEMPORARY = [0, 429, 502, 503, 504];
const RESEND_AFTER_MS = [200, 1000];

export class ApiError extends Error {
  /** `status` is 0 where the server did not answer. `faults` are its errors for single fields. */
  constructor(status, detail, faults = []) {
    super(capitalize(detail));
    this.status = status;
    this.faults = faults;
    /** The same request may succeed later. */
    this.temporary = TEMPORARY.includes(status);
    /** No clear answer came, so a change may or may not have been made. Any other error is a refusal. */
    this.lost = status === 0 || (status >= 500 && status !== 507);
    /** Refused, because someone else has edited it since the `version` that was sent. */
    this.stale = status === 412;
  }
}

/** Waits for the network, and turns its failure into an ApiError. */
export async function overNetwork(promise) {
  try {
    return await promise;
  } catch (error) {
    throw error.name === "AbortError" ? error : new ApiError(0, "the server cannot be reached");
  }
}

/**
 * @param {string} path
 * @param {RequestInit & {key?: string, headers?: Record<string, string>}} [options]
 */
export async function request(path, { key = currentKey(), headers = {}, ...options } = {}) {
  if (key) headers.Authorization = `Bearer ${key}`;
  const response = await overNetwork(fetch(path, { headers, ...options }));
  if (response.ok) return response;
  if (response.status === 401 && key === currentKey()) forgetKey();
  const problem = parseOrText(await overNetwork(response.text()));
  throw new ApiError(response.status, problem?.detail ?? `the server answered ${response.status}`, problem?.errors);
}

async function read(path, options) {
  const response = await request(path, options);
  return parse(await overNetwork(response.text()));
}

/** A parameter that is a list is sent once for each item. */
export function get(path, parameters, signal) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
  const given = pairs.filter(([, value]) => value != null && value !== "");
  return read(given.length ? `${path}?${new URLSearchParams(given)}` : path, { signal });
}

// The idempotency keys of requests that got no clear answer. If the user repeats one, it is not applied twice.
const unanswered = new Map();

/** If the answer is lost, it sends the request again with the same key, and the server repeats its first answer. */
async function sendOnce(method, path, body, headers, identity = body) {
  const name = `${method} ${path} ${headers["If-Match"]} ${identity}`;
  const key = unanswered.get(name) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  unanswered.delete(name);
  for (const pause of [...RESEND_AFTER_MS, null]) {
    try {
      return await read(path, { method, body, headers: { ...headers, "Idempotency-Key": key } });
    } catch (error) {
      if (error.lost && error.temporary && pause) {
        await new Promise((resolve) => setTimeout(resolve, pause));
        continue;
      }
      if (error.lost || error.temporary) unanswered.set(name, key);
      throw error;
    }
  }
}

/** With a `version`, the server refuses the change if someone has edited the thing since: see `ApiError.stale`. */
export const send = (method, path, document = {}, { version = undefined } = {}) =>
  sendOnce(method, path, JSON.stringify(document), {
    "Content-Type": "application/json",
    ...(version != null && { "If-Match": `"${version}"` }),
  });

export const post = (path, document) => send("POST", path, document);

export const upload = (path, file) =>
  sendOnce("POST", path, file, { "Content-Type": "application/octet-stream" }, [
    file.name,
    file.size,
    file.lastModified,
  ]);

export const remove = (path) => request(path, { method: "DELETE" });

/** A link cannot send the key, so the file is fetched first. */
export async function download(path, name) {
  const response = await request(path);
  const href = URL.createObjectURL(await overNetwork(response.blob()));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
