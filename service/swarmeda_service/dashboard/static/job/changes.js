// An edit as a list of changed fields, so that two people's edits of one record can be merged.
//
// A change is {path, value}. The path is ["notes"], or for one part of an object or a list ["metrics", "yield"].
// The value is undefined where the field was removed.

import { own, same } from "../core/json.js";

const isObject = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
const hasParts = (value) => value !== null && typeof value === "object";
const keysOf = (...objects) => [...new Set(objects.flatMap((object) => Object.keys(object ?? {})))];

export const valueAt = (record, path) => path.reduce((value, key) => own(value, key), record) ?? null;

/** What differs between two readings of a form. */
export function changesBetween(before, after) {
  return keysOf(before, after).flatMap((name) => {
    const [old, now] = [own(before, name), own(after, name)];
    if (!hasParts(old) && !hasParts(now)) return same(old ?? null, now ?? null) ? [] : [{ path: [name], value: now }];
    const changed = keysOf(old, now).filter((key) => !same(own(old, key), own(now, key)));
    return changed.map((key) => ({ path: [name, key], value: own(now, key) }));
  });
}

/** The changes to fields that someone else has given another value since `base`. */
export const clashesOf = (changes, base, current) =>
  changes.filter(({ path, value }) => {
    const theirs = valueAt(current, path);
    return !same(theirs, valueAt(base, path)) && !same(theirs, value ?? null);
  });

/** The body of a PATCH that makes these changes to `current`, and leaves all else as it is. */
export function patchOf(changes, current) {
  const names = [...new Set(changes.map(({ path }) => path[0]))];
  const body = Object.fromEntries(
    names.map((name) => {
      const parts = changes.filter(({ path }) => path[0] === name);
      return [name, parts[0].path.length === 1 ? (parts[0].value ?? null) : partsOf(name, parts, current[name])];
    }),
  );
  // The server takes new numbers without an error to mean that the evaluation did not fail after all.
  if (["value", "constraints", "metrics"].some((name) => name in body) && !("error" in body))
    body.error = current.error;
  return body;
}

function partsOf(name, changes, stored) {
  const given = (valueFor) => Object.fromEntries(changes.map(({ path, value }) => [path[1], valueFor(value, path[1])]));
  const withNulls = given((value) => value ?? null);
  // The server replaces lists and `stop` as a whole.
  if (Array.isArray(stored)) return Object.assign([...stored], withNulls);
  if (name === "stop") return { ...stored, ...withNulls };
  if (name === "attributes") return given((value, key) => mergePatch(own(stored, key), value ?? null));
  if (name === "x") return given((value) => value); // null may be a choice, so an inactive parameter is left out
  return withNulls;
}

/** The JSON merge patch (RFC 7396) that turns `before` into `after`. */
function mergePatch(before, after) {
  if (!isObject(before) || !isObject(after)) return after;
  return Object.fromEntries(
    keysOf(before, after).map((key) => [key, mergePatch(own(before, key), own(after, key) ?? null)]),
  );
}
