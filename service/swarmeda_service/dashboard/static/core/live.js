// Keeps pages current: polling and event streams that survive an outage, and pause while the tab is hidden.

import { get, overNetwork, request } from "./api.js";
import { parse } from "./json.js";

const RETRY_MS = 1500;
const ENDED_POLL_MS = 5000; // an ended job can still be resumed, or get a late result
const MAX_PAUSE_MS = 3000; // the work's duration may include hours of waiting, on a stream or in an outage
const banner = document.getElementById("connection");

export const hasEnded = ({ status }) => status !== "queued" && status !== "running";

/** Rejects if `signal` was aborted. That is how every loop in this file ends. */
export async function sleep(milliseconds, signal) {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  signal.throwIfAborted();
}

const pauseAfter = (start, least, times = 1) =>
  Math.max(least, Math.min(times * (performance.now() - start), MAX_PAUSE_MS));

async function untilVisible(signal) {
  while (document.hidden) await sleep(250, signal);
}

/** Repeats `work` until the server answers it, and meanwhile says that the page is out of date. */
export async function withRetries(signal, work) {
  for (let warned = false; ; warned = true) {
    try {
      const result = await work();
      if (warned) banner.textContent = "";
      return result;
    } catch (error) {
      if (!error.temporary) throw error;
      banner.textContent = `Disconnected. ${error.message}. Trying again…`;
      if (!warned) signal.addEventListener("abort", () => (banner.textContent = ""));
      await sleep(RETRY_MS, signal);
    }
  }
}

export const load = (path, parameters, signal) => withRetries(signal, () => get(path, parameters, signal));

/** Runs `work` again and again, with a longer pause after slow work. If it returns true, it is run less often. */
export async function poll(signal, milliseconds, work) {
  for (;;) {
    const start = performance.now();
    const settled = await work();
    await sleep(pauseAfter(start, settled ? ENDED_POLL_MS : milliseconds, 2), signal);
    await untilVisible(signal);
  }
}

/** Every item of a paged list. */
export async function loadAll(path, signal) {
  const items = [];
  let cursor = null;
  do {
    const page = await load(path, { cursor }, signal);
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

/** Calls `show` with the job now, and whenever it changes. */
export function followJob(path, signal, show) {
  return poll(signal, 0, async () => {
    const job = await load(path, {}, signal);
    show(job);
    if (hasEnded(job)) return true;
    try {
      for await (const progress of events(`${path}/events`, signal)) show({ ...job, ...progress });
    } catch (error) {
      if (!error.temporary && error.name !== "AbortError") throw error;
      await sleep(RETRY_MS, signal);
    }
    return false;
  });
}

/** Server-sent events through fetch, as EventSource cannot send the key. */
async function* events(path, signal) {
  // A browser has six connections for a server, so a hidden tab must not hold one.
  const hidden = new AbortController();
  const over = AbortSignal.any([signal, hidden.signal]);
  document.addEventListener("visibilitychange", () => hidden.abort(), { signal: over });
  try {
    if (document.hidden) return;
    const response = await request(path, { signal: over });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk; !(chunk = await overNetwork(reader.read())).done; ) {
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop();
      const latest = lines.findLast((line) => line.startsWith("data: ")); // each is a whole snapshot
      if (latest) yield parse(latest.slice("data: ".length));
    }
  } finally {
    hidden.abort();
  }
}

/**
 * A function that runs `work` on its latest argument, one run at a time. After each run it pauses for about as long as
 * the run took. A call's promise settles when the first run that began after the call has ended.
 */
export function throttled(signal, milliseconds, work) {
  let latest;
  let next = null; // the run that is yet to begin
  let rested = null;

  async function run() {
    await rested;
    signal.throwIfAborted();
    const [start, rest] = [performance.now(), Promise.withResolvers()];
    [next, rested] = [null, rest.promise];
    try {
      await work(latest);
    } catch (error) {
      if (error.status !== 404) throw error; // it was deleted, which the page's own poll reports
    } finally {
      setTimeout(rest.resolve, milliseconds && pauseAfter(start, milliseconds));
    }
  }
  return (argument) => {
    latest = argument;
    return (next ??= run());
  };
}

/** Runs `work(signal)`, and aborts it and runs it again on `restart`. `failure` rejects if it fails. */
export function restartable(signal, work) {
  const { promise: failure, reject } = Promise.withResolvers();
  let current = null;
  function restart() {
    current?.abort();
    current = new AbortController();
    const until = AbortSignal.any([signal, current.signal]);
    work(until).catch((error) => until.aborted || reject(error));
  }
  restart();
  return { restart, failure };
}
