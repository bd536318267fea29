// A request as a command for a POSIX shell. The key appears as a variable, never by its value.

import { pretty } from "./json.js";
import { hasKey } from "./key.js";

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(path, body) {
  return [
    `curl ${quote(new URL(path, location.origin + location.pathname).href)}`,
    hasKey() && '-H "Authorization: Bearer $SWARMEDA_API_KEY"',
    "-H 'Content-Type: application/json'",
    `-d ${quote(pretty(body))}`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}
