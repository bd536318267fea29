import assert from "node:assert/strict";
import { test } from "node:test";
import { duration, figure, shorten } from "#dashboard/core/format.js";

test("figures are short, and extreme ones get an exponent", () => {
  const figures = [0, 1 / 3, 1234567.8, 1e-7, -2.5e12, null].map((number) => figure(number));
  assert.deepEqual(figures, ["0", "0.333333", "1234568", "1e-7", "-2.5e+12", "–"]);
});

test("durations have their two largest units", () => {
  assert.deepEqual([1.5, 61, 3700, 200_000].map(duration), ["1.5 s", "1 min 1 s", "1 h 1 min", "2 d 7 h"]);
});

test("shortening never cuts a character in two", () => {
  assert.equal(shorten("😀😀😀😀", 3), "😀😀…");
});
