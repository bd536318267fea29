import assert from "node:assert/strict";
import { test } from "node:test";
import { changesBetween, clashesOf, patchOf } from "#dashboard/job/changes.js";

const sent = (before, after, current = before) =>
  JSON.parse(JSON.stringify(patchOf(changesBetween(before, after), current)));

test("only the changed parts are sent, and what is removed is null", () => {
  const before = { name: "a", notes: "b", labels: { team: "cells", rig: "1" } };
  assert.deepEqual(sent(before, { name: "a", notes: null, labels: { rig: "1" } }), {
    notes: null,
    labels: { team: null },
  });
  assert.deepEqual(sent(before, before), {});
});

test("lists and stop conditions are sent whole, with what others changed in them", () => {
  assert.deepEqual(sent({ x: [1, 2] }, { x: [1, 3] }, { x: [5, 2] }), { x: [5, 3] });
  const current = { stop: { evaluations: 50, target: 1 } };
  assert.deepEqual(sent({ stop: { evaluations: 40, target: 1 } }, { stop: { evaluations: 40 } }, current), {
    stop: { evaluations: 50, target: null },
  });
});

test("a parameter that is switched off is left out, and a choice of null is sent", () => {
  assert.deepEqual(sent({ x: { kind: "a", size: 2 } }, { x: { kind: null } }), { x: { kind: null } });
});

test("new numbers keep a failure", () => {
  const row = { metrics: { a: 1, b: 2 }, error: "spilt" };
  assert.deepEqual(sent(row, { ...row, metrics: { a: 1, b: 3 } }), { metrics: { b: 3 }, error: "spilt" });
});

test("an attribute that is an object is replaced, although the server merges", () => {
  const [before, after] = [{ attributes: { plate: { row: 2, well: "B" } } }, { attributes: { plate: { row: 3 } } }];
  assert.deepEqual(sent(before, after), { attributes: { plate: { row: 3, well: null } } });
});

test("two edits clash exactly where both change a field, and differently", () => {
  const values = [undefined, 1, 2];
  const recordOf = (value) => ({ metrics: value === undefined ? {} : { constructor: value } });
  for (const base of values)
    for (const mine of values)
      for (const theirs of values) {
        const clashes = clashesOf(changesBetween(recordOf(base), recordOf(mine)), recordOf(base), recordOf(theirs));
        assert.equal(clashes.length, Number(new Set([base, mine, theirs]).size === 3));
      }
});
