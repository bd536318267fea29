import assert from "node:assert/strict";
import { test } from "node:test";
import { assess } from "#dashboard/analysis/binding.js";
import { metricsOf, room } from "#dashboard/job/metrics.js";

/** `results` are [cost, the constrained metric, further fields], and the first is the best. */
function verdict(limit, results) {
  const [objective, constraint] = metricsOf({
    metrics: [
      { name: "cost", direction: "minimize" },
      { name: "g", ...limit },
    ],
    direction: null,
    constraints: 0,
  });
  const rows = results.map(([cost, g, rest]) => {
    const row = { value: cost, metrics: { cost, g }, ...rest };
    return { ...row, feasible: room(constraint, row) >= 0 };
  });
  return assess([constraint], [objective], rows, rows[0])[0].verdict;
}

const worse = (...values) => values.map((value, index) => [index + 1, value]);

test("huge values on either side of the limit do not make room look small", () => {
  assert.equal(verdict({ max: 250 }, worse(39, 20, 160_000)), "room");
  assert.equal(verdict({ max: 0 }, worse(-211, -230, 160_000)), "room");
  assert.equal(verdict({ min: 250 }, worse(512, 1, 1e6)), "room");
});

test("a limit far from zero does not make room look small", () => {
  assert.equal(verdict({ max: 1000 }, worse(995, 994, 1001)), "room");
});

test("a best point at the limit binds, and so does an equality", () => {
  assert.equal(verdict({ max: 250 }, worse(249.9, 20, 160_000)), "binds");
  assert.equal(verdict({ min: 0, max: 5 }, worse(1e-4, 3)), "binds");
  assert.equal(verdict({ equals: 1, tolerance: 0.1 }, worse(1, 3)), "binds");
});

test("a better result that is ruled out binds, unless it counts for nothing", () => {
  const withBetter = (fields) => verdict({ max: 250 }, [...worse(39, 20), [0, 300, fields]]);
  assert.equal(withBetter({}), "binds");
  for (const fields of [{ excluded: true }, { outside: true }, { stopped_at_step: 1 }])
    assert.equal(withBetter(fields), "room");
});
