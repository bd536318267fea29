import assert from "node:assert/strict";
import { test } from "node:test";
import { stepsOfAll, stepsOfSome } from "#dashboard/job/steps.js";

const GENERATION = 10;

/** A job of 300 results of every state, with the trace that the server would give. */
function randomJob(seed) {
  let state = seed;
  const random = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const direction = seed % 2 ? "minimize" : "maximize";
  const sign = seed % 2 ? 1 : -1;
  const addedShare = seed % 3 ? 0 : 0.3;
  const [rows, trace] = [[], []];
  let [best, evaluations] = [null, 0];
  for (let id = 0; id < 300; id++) {
    const row = {
      id,
      generation: 1 + Math.floor(evaluations / GENERATION),
      value: random() - (sign * id) / 200,
      feasible: id > 40 && random() < 0.3,
      added: random() < addedShare,
      excluded: random() < 0.1,
      outside: random() < 0.1,
      stopped_at_step: random() < 0.1 ? 1 : null,
    };
    rows.push(row);
    const counts = row.feasible && !row.excluded && !row.outside && !row.stopped_at_step;
    if (counts && (!best || sign * row.value < sign * best.value)) best = { ...row, evaluation: id };
    row.bestSoFar = best?.value ?? null;
    if (!row.added && ++evaluations % GENERATION === 0)
      trace.push({ generation: row.generation, evaluations, best: best?.value ?? -99 * sign });
  }
  return { job: { spec: { direction, constraints: 1 }, best, evaluations }, rows, trace, sign };
}

test("with all rows, each step is the best so far", () => {
  for (let seed = 1; seed <= 30; seed++) {
    const { job, rows } = randomJob(seed);
    assert.deepEqual(
      stepsOfAll(job, rows).map((step) => step.value),
      rows.map((row) => row.bestSoFar),
    );
  }
});

test("with a sample, no step is better than the job was by then, and the last is its best", () => {
  for (let seed = 1; seed <= 30; seed++) {
    const { job, rows, trace, sign } = randomJob(seed);
    const sample = rows.filter(({ id }) => id % 13 === 0);
    const steps = stepsOfSome(job, sample, 0, trace);
    for (const { evaluations, value } of steps) {
      const truth = rows[evaluations - 1].bestSoFar;
      assert.ok(truth !== null && sign * value >= sign * truth, `seed ${seed}, after ${evaluations}`);
    }
    assert.deepEqual(steps.at(-1), { evaluations: 300, value: job.best.value });
  }
});
