import assert from "node:assert/strict";
import { test } from "node:test";
import "../older_node.js";
import { choiceFinder, choicesText, typedChoices, typedInteger, typedNumber } from "#dashboard/forms/parsing.js";

test("a decimal comma is read, unless it could mark thousands", () => {
  const typed = ["0,52", "−1e-3", " ", "1,500", "abc"];
  assert.deepEqual(typed.map(typedNumber), [0.52, -0.001, undefined, "1,500", "abc"]);
  assert.deepEqual(["1,500", "1.000"].map(typedInteger), [1500, "1.000"]);
});

test("choices are split as a person means them", () => {
  const cases = {
    "1,4-dioxane, water": ["1,4-dioxane", "water"],
    "water,1,4-dioxane,N,N-dimethylformamide": ["water", "1,4-dioxane", "N,N-dimethylformamide"],
    "1,2,4-trichlorobenzene": ["1,2,4-trichlorobenzene"],
    "0,5; 1,5": [0.5, 1.5],
    "0,5, 1,5": [0.5, 1.5],
    "1,500; 2": ["1,500", 2],
    "16,32,64,": [16, 32, 64],
    "a,b,true": ["a", "b", true],
    "salt, fine; salt, coarse": ["salt, fine", "salt, coarse"],
    '"a; b", [1, 2], {"c": "],"}, "3"': ["a; b", [1, 2], { c: "]," }, "3"],
    '5" pipe, [open': ['5" pipe', "[open"],
    "": [],
  };
  for (const [text, choices] of Object.entries(cases)) assert.deepEqual(typedChoices(text), choices, text);
});

test("any choices are read back from their text", () => {
  let seed = 1;
  const draw = (items) => items[(seed = (seed * 48271) % 2147483647) % items.length];
  const text = () => Array.from({ length: draw([0, 1, 3, 6]) }, () => draw([...',; "[]{}\\1aN-😀'])).join("");
  const choice = () => draw([text, text, () => draw([0.5, -3, true, null, "null"]), () => [text(), { a: text() }]])();
  for (let round = 0; round < 2000; round++) {
    const choices = Array.from({ length: draw([1, 2, 4]) }, choice);
    assert.deepEqual(typedChoices(choicesText(choices)), choices, choicesText(choices));
  }
});

test("items may be a pasted column or a sequence, and are matched to those of the space", () => {
  for (const text of ['salt, fine\n"a\\nb"\n3\n', 'salt, fine → "a\\nb" → 3', 'salt, fine,\n"a\\nb",\n3'])
    assert.deepEqual(typedChoices(text), ["salt, fine", "a\nb", 3], text);
  const find = choiceFinder(["Cut", "1", 2, "a", "A"]);
  assert.deepEqual(["cut", 1, "2", "A", "other"].map(find), ["Cut", "1", 2, "A", "other"]);
});
