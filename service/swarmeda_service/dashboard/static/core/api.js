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

export async function request(path, { method, body, signal, key = currentKey() } = {}) {
  const headers = {};
  if (key) headers.Authorization = `Bearer ${key}`;
  if (body) headers["Content-Type"] = "application/json";
  const response = await arrival(fetch(path, { method, headers, signal, body: body && JSON.stringify(body) }));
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

export const post = (path, body = {}) => read(path, { method: "POST", body });

export const remove = (path) => request(path, { method: "DELETE" });

/** A link could not carry the key, so the file is fetched first. */
export async function download(path, name) {
  const response = await request(path);
  const href = URL.createObjectURL(await arrival(response.blob()));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
