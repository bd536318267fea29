// What is typed into a search box: words, labels as NAME=VALUE, or an id. Double quotes hold text with spaces together.

const QUOTED = /"(?:[^"\\]|\\.)*"/g;
const PART = `(?:${QUOTED.source}|[^\\s=])`;
const TERM = new RegExp(`(${PART}+)(?:=((?:${PART}|=)*))?`, "g");

const unquoted = (text) => text.replace(QUOTED, (quoted) => quoted.slice(1, -1).replace(/\\(.)/g, "$1"));

const quoted = (text) => (/^[^\s"=]+$/.test(text) ? text : `"${text.replace(/["\\]/g, "\\$&")}"`);

export const isId = (text) => /^[0-9a-f]{24}$/.test(text);

/** The query for `GET /v1/jobs`. `team=` with no value finds the jobs that have this label at all. */
export function searchQuery(text) {
  const [words, label] = [[], []];
  for (const [, name, value] of text.matchAll(TERM)) {
    if (value === undefined) words.push(unquoted(name));
    else label.push(value ? `${unquoted(name)}=${unquoted(value)}` : unquoted(name));
  }
  return { q: words.join(" "), label };
}

/** The search that finds the jobs with this label. */
export const labelSearch = (name, value) => `${quoted(name)}=${quoted(value)}`;
