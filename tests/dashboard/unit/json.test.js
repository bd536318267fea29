import assert from "node:assert/strict";
import { test } from "node:test";
import { own, parseOrText, pretty } from "#dashboard/core/json.js";

test("typed text is JSON if it can be, and otherwise stays text", () => {
  assert.deepEqual(["3", "[1, 2]", "water", "1e999"].map(parseOrText), [3, [1, 2], "water", "1e999"]);
});

test("a field's name finds nothing that every object inherits", () => {
  assert.equal(own({}, "constructor"), undefined);
  assert.equal(own({ constructor: 1 }, "constructor"), 1);
});

test("pretty JSON reads back the same, with short lists on one line", () => {
  const value = { bounds: [[-5, 5]], name: "x".repeat(60), nothing: {} };
  assert.deepEqual(JSON.parse(pretty(value)), value);
  assert.match(pretty(value), /"bounds": \[\[-5, 5\]\],\n/);
});
