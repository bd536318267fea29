// Compares jobs with several objectives. Hypervolumes can be compared only if they have the same reference point.

import { seriesColour } from "../charts/palette.js";
import { figure, shorten } from "../core/format.js";
import { same } from "../core/json.js";
import { load } from "../core/live.js";
import { titleOf } from "../job/describe.js";
import { objectivesOf } from "../job/metrics.js";
import { affordablePoints } from "../job/sample.js";
import { commonReference } from "./ranking.js";

export const readFront = (job, signal) =>
  load(`v1/jobs/${job.id}/front`, { points: affordablePoints(job.spec) }, signal);

/**
 * Each entry is {job, front}, and all jobs have the same objectives. Gives the common reference point, each job's
 * hypervolume from there, and whether that is every job's own point, so that their curves can be compared too.
 */
export async function commonHypervolumes(entries, signal) {
  const objectives = objectivesOf(entries[0].job.spec);
  const references = entries.map(({ front }) => front.reference).filter(Boolean);
  if (!references.length) return { reference: null, isOwn: true, hypervolumes: entries.map(() => null) };
  const reference = commonReference(objectives, references);
  const isCommon = (own) => same(commonReference(objectives, [own]), reference);
  const query = { limit: 1, reference: Object.entries(reference).map(([name, value]) => `${name}=${value}`) };
  const measure = async ({ job, front }) => {
    if (!front.reference) return null;
    return (isCommon(front.reference) ? front : await load(`v1/jobs/${job.id}/front`, query, signal)).hypervolume;
  };
  return { reference, isOwn: references.every(isCommon), hypervolumes: await Promise.all(entries.map(measure)) };
}

export const referenceText = (reference) =>
  Object.entries(reference)
    .map(([name, value]) => `${name} = ${figure(value, 4)}`)
    .join(", ");

/** The fronts in their first two objectives. */
export function frontsFigure(entries) {
  const [across, up] = objectivesOf(entries[0].job.spec);
  const traces = entries.map(({ job, front: { items } }, index) => ({
    name: shorten(titleOf(job), 40),
    mode: "markers",
    x: items.map(across.read),
    y: items.map(up.read),
    hovertext: items.map((row) => `${titleOf(job)}: ${figure(across.read(row))}, ${figure(up.read(row))}`),
    marker: { color: seriesColour(index), size: 7 },
  }));
  const axis = ({ label, direction }) => ({ title: `${label} (${direction})` });
  return { traces, layout: { xaxis: axis(across), yaxis: axis(up), showlegend: true } };
}
