// A request as a command for a POSIX shell. The key appears as a variable, never by its value.

import { pretty } from "./json.js";
import { hasKey } from "./key.js";

const MAX_ARGUMENT = 30_000; // characters. Systems limit the length of an argument

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(path, body) {
  const json = pretty(body);
  return [
    `curl ${quote(new URL(path, location.origin + location.pathname).href)}`,
    hasKey() && '-H "Authorization: Bearer $SWARMEDA_API_KEY"',
    "-H 'Content-Type: application/json'",
    json.length > MAX_ARGUMENT ? `--data-binary @- <<'END'\n${json}\nEND` : `-d ${quote(json)}`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}
