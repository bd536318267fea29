import assert from "node:assert/strict";
import { test } from "node:test";
import { inFormWords } from "#dashboard/forms/wording.js";

test("the API's names become the form's labels", () => {
  assert.equal(
    inFormWords("is above max (6): swap them", ["metrics", "1", "min"], []),
    "is above “At most” (6): swap them",
  );
  assert.equal(inFormWords("raise `batch_size`", ["objective"], []), "raise “Batch size”");
  assert.equal(inFormWords("must be a valid number", ["bounds", "0", "1"], ["1"]), "high: must be a number");
});

test("the user's own words, and ordinary ones, stay", () => {
  for (const detail of ["'low' is listed twice", "must be above 0 on a log scale"])
    assert.equal(inFormWords(detail, ["space", "a", "low"], []), detail);
});
