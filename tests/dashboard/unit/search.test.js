import assert from "node:assert/strict";
import { test } from "node:test";
import { labelSearch, searchQuery } from "#dashboard/core/search.js";

test("a search has words and labels", () => {
  const query = searchQuery(' pump team=cells  "lr=0.1" rig= "cell line"="HeLa 3"');
  assert.deepEqual(query, { q: "pump lr=0.1", label: ["team=cells", "rig", "cell line=HeLa 3"] });
});

test("the search for a label finds that label, whatever it contains", () => {
  for (const name of ["team", "a b", 'a"b', "a\\"])
    for (const value of ["x", "x=y", ' "x" ', "\\"])
      assert.deepEqual(searchQuery(labelSearch(name, value)), { q: "", label: [`${name}=${value}`] });
});
