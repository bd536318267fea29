import assert from "node:assert/strict";
import { test } from "node:test";
import { mostAlike } from "#dashboard/jobs/likeness.js";

const spaceOf = (names) => Object.fromEntries([...names].map((name) => [name, {}]));

test("jobs are offered by their shared parameters and labels, and then the newest first", () => {
  const job = (id, spec, labels = {}) => ({ id, spec, labels, created_at: `2026-01-0${id}` });
  const jobs = [
    job(1, { space: spaceOf("ab") }),
    job(2, { space: spaceOf("az") }, { line: "7" }),
    job(3, { space: spaceOf("ab") }),
    job(4, { space: spaceOf("abc") }),
    job(5, { space: spaceOf("z") }, { line: "7" }),
    job(6, { space: spaceOf("z") }, { line: "8" }),
    job(7, { bounds: [0, 0] }),
    job(8, {}),
  ];
  const offered = (wanted) => mostAlike(jobs, wanted).map(({ job }) => job.id);
  assert.deepEqual(offered({ space: spaceOf("ab"), labels: { line: "7" } }), [2, 3, 1, 4, 5]);
  assert.deepEqual([offered({ bounds: [0, 0] }), offered({ bounds: [0, 0, 0] })], [[7], []]);
});
