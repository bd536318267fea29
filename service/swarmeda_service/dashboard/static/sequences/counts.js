// What the good results have in common in an order, a subset or a list.

import { entryAxesOf } from "../job/axes.js";

const GOOD_SHARE = 0.1;
const FEWEST_GOOD = 5;

/**
 * `all` are the feasible points that use the parameter, the best first. `good` are the best tenth of them, or the best
 * five if that is more, but never more than half.
 */
export function goodPoints(axis, points) {
  const all = points
    .filter((point) => point.rank !== null && point.feasible && axis.read(point))
    .sort((a, b) => a.rank - b.rank);
  const wanted = Math.min(Math.max(FEWEST_GOOD, GOOD_SHARE * all.length), all.length / 2);
  return { all, good: all.slice(0, Math.ceil(wanted)) };
}

/** For each item of a subset, the share of the `good` and of `all` points that have it. The most frequent come first. */
export function itemShares(axis, good, all) {
  const shares = entryAxesOf(axis).map(({ read }, index) => {
    const shareOf = (points) => points.filter(read).length / points.length;
    return { item: axis.items[index], good: shareOf(good), all: shareOf(all), isInBest: read(good[0]) };
  });
  return shares.sort((a, b) => b.good - a.good || Number(b.isInBest) - Number(a.isInBest));
}

/** For each place and each value that occurs there, {place, value, share}: the share of `lists` that have it there. */
export function placeShares(lists) {
  const entries = lists.flatMap((list) => list.map((value, place) => ({ place, value })));
  const groups = Map.groupBy(entries, ({ place, value }) => `${place} ${JSON.stringify(value)}`);
  return [...groups.values()].map((group) => ({ ...group[0], share: group.length / lists.length }));
}
