import assert from "node:assert/strict";
import { test } from "node:test";
import { commonReference, outcomeOf, rank } from "#dashboard/jobs/ranking.js";

const outcome = (value, uncertainty = 0, feasible = true) => ({ value, uncertainty, feasible });

test("feasible jobs come first, in the direction of the objective", () => {
  const [broken, low, high] = [outcome(0, 0, false), outcome(1), outcome(2)];
  assert.deepEqual(rank([broken, high, low], 1), { winner: low, order: [low, high, broken] });
  assert.deepEqual(rank([broken, low, high], -1), { winner: high, order: [high, low, broken] });
});

test("there is no winner in a tie, within the noise, or with nothing feasible", () => {
  const pairs = [
    [outcome(1), outcome(1)],
    [outcome(1, 0.5), outcome(2, 0.5)],
    [outcome(1, null), outcome(9)],
    [outcome(1, 0, false), outcome(2, 0, false)],
  ];
  for (const pair of pairs) assert.equal(rank(pair, 1).winner, null);
});

test("a noisy job has reached what is expected at its recommended point", () => {
  const job = { best: { value: 1, feasible: true }, recommended: { value: 5, uncertainty: null } };
  assert.equal(outcomeOf({ ...job, spec: { noisy: true } }).value, 5);
  assert.equal(outcomeOf({ ...job, spec: { noisy: false } }).value, 1);
});

test("the common reference point is the worst in each objective", () => {
  const objectives = [
    { name: "cost", direction: "minimize" },
    { name: "gain", direction: "maximize" },
  ];
  assert.deepEqual(
    commonReference(objectives, [
      { cost: 1, gain: 1 },
      { gain: 2, cost: 2 },
    ]),
    { cost: 2, gain: 1 },
  );
});
