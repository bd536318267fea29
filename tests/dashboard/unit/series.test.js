import assert from "node:assert/strict";
import { test } from "node:test";
import { pointsOf, thinned } from "#dashboard/fit/series.js";

test("points are sorted along their axis, or stay in order if an observation has no place on it", () => {
  const drawn = (at) =>
    pointsOf({ match: [1, null, 3], sigma: [0.1, null, 0.3], at }, [4, 5, 6], [7, null, 9]).points.map(Object.values);
  assert.deepEqual(drawn([20, null, 10]), [
    [10, 3, 0.3, 6, 9],
    [20, 1, 0.1, 4, 7],
  ]);
  assert.deepEqual(drawn([20, 15, null]), drawn(null));
});

test("thinning keeps the order and every peak", () => {
  const peaks = { 777: 9, 50001: -9 };
  const points = Array.from({ length: 200_000 }, (_, at) => ({ at, observed: peaks[at] ?? Math.sin(at) }));
  const kept = thinned(points, "observed", 120);
  assert.ok(kept.length <= 120 && kept.every((point, index) => !index || point.at > kept[index - 1].at));
  assert.deepEqual(
    kept.filter((point) => Math.abs(point.observed) > 1).map((point) => point.at),
    [777, 50001],
  );
});
