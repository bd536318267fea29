// Turns a stored job back into what its user entered, as the start of a new job.

const MAX_CONCURRENCY = 256;

const hasResult = ({ value, metrics, error }) =>
  value != null || error != null || Object.keys(metrics ?? {}).length > 0;

/**
 * Without the defaults that the server derived from other fields, so that they follow when those are changed. With
 * `areRelated`, the jobs that it took as true are only learned from.
 */
export function specToDuplicate({ spec, notes, labels }, areRelated = false) {
  const { concurrency, ...objective } = spec.objective;
  const isDerived = concurrency === Math.min(spec.parallelism, MAX_CONCURRENCY);
  const metrics = spec.metrics?.map(({ tolerance, ...metric }) =>
    tolerance === 1e-6 * Math.max(1, Math.abs(metric.equals)) ? metric : { ...metric, tolerance },
  );
  // Of a long list of rows, a job's spec shows only the count.
  const related = (spec.learn_from ?? []).filter((source) => typeof source === "string" || Array.isArray(source));
  const earlier = areRelated
    ? { initial_from: [], learn_from: [...(spec.initial_from ?? []), ...related] }
    : { learn_from: related };
  return { ...spec, ...earlier, notes, labels, metrics, objective: isDerived ? objective : spec.objective };
}

/** The original's results include its initial ones, so a job that starts from it must not bring them a second time. */
export function withoutInherited(spec, original) {
  if (!original || !spec.initial_from?.includes(original.id) || !Array.isArray(spec.initial)) return spec;
  const known = new Set(original.spec.initial.filter(hasResult).map((point) => JSON.stringify(point)));
  const initial = spec.initial.filter((point) => !known.has(JSON.stringify(point)));
  return { ...spec, initial: initial.length ? initial : undefined };
}
