// Calls the public API. Paths are relative, so the dashboard also works under a proxy's prefix.

import { h } from "./dom.js";
import { capitalize } from "./format.js";
import { parse, parseOrText } from "./json.js";
import { currentKey, forgetKey } from "./key.js";

const PASSING = [0, 429, 502, 503, 504];

/** `status` is 0 where the server did not answer. */
export class ApiError extends Error {
  constructor(status, detail, faults = []) {
    super(capitalize(detail));
    Object.assign(this, { status, faults, passing: PASSING.includes(status) });
  }
}

/** Waits for the network, and turns its failure into an ApiError. */
export async function arrival(promise) {
  try {
    return await promise;
  } catch (error) {
    throw error.name === "AbortError" ? error : new ApiError(0, "the server cannot be reached");
  }
}

export async function request(path, { key = currentKey(), headers = {}, ...options } = {}) {
  if (key) headers.Authorization = `Bearer ${key}`;
  const response = await arrival(fetch(path, { headers, ...options }));
  if (response.ok) return response;
  if (response.status === 401 && key === currentKey()) forgetKey({ byServer: true });
  const problem = parseOrText(await arrival(response.text()));
  throw new ApiError(response.status, problem?.detail ?? `the server answered ${response.status}`, problem?.errors);
}

async function read(path, options) {
  const response = await request(path, options);
  return parse(await arrival(response.text()));
}

export function get(path, parameters, signal) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return read(given.length ? `${path}?${new URLSearchParams(given)}` : path, { signal });
}

// The idempotency keys of requests that got no clear answer. Sent again, such a request cannot count twice.
const unanswered = new Map();

async function sendOnce(method, path, body, type, identity = body) {
  const name = `${method} ${path} ${identity}`;
  const key = unanswered.get(name) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  unanswered.delete(name);
  try {
    return await read(path, { method, body, headers: { "Content-Type": type, "Idempotency-Key": key } });
  } catch (error) {
    if (error.passing) unanswered.set(name, key);
    throw error;
  }
}

export const send = (method, path, document = {}) =>
  sendOnce(method, path, JSON.stringify(document), "application/json");

export const post = (path, document) => send("POST", path, document);

export const upload = (path, file) =>
  sendOnce("POST", path, file, "application/octet-stream", [file.name, file.size, file.lastModified]);

export const remove = (path) => request(path, { method: "DELETE" });

/** A link could not carry the key, so the file is fetched first. */
export async function download(path, name) {
  const response = await request(path);
  const href = URL.createObjectURL(await arrival(response.blob()));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
