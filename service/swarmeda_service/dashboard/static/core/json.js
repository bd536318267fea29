// JSON that keeps integers beyond 2^53 exact, because a parameter's choice may be one. JSON.stringify writes them back.

const WIDTH = 44; // characters that fit in a side column
const LONG_INTEGER = /(^|[\s:,[])-?\d{16,}($|[\s,\]}])/;

function keepExact(_, value, context) {
  const rounded = typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source);
  return rounded ? JSON.rawJSON(context.source) : value;
}

export const parse = (text) => JSON.parse(text, LONG_INTEGER.test(text) ? keepExact : undefined);

export const same = (first, second) => first === second || JSON.stringify(first) === JSON.stringify(second);

/** Users name the fields, so "constructor" must not find what every object inherits. */
export const own = (object, name) => (object && Object.hasOwn(object, name) ? object[name] : undefined);

/** What a person typed: the JSON value if it is one, and otherwise the text. */
export function parseOrText(text) {
  try {
    const value = parse(text);
    return typeof value === "number" && !Number.isFinite(value) ? text : value;
  } catch {
    return text;
  }
}

/** Indented, but with short lists and objects on one line. `label` is what precedes the value on its line. */
export function pretty(value, indent = "", label = "") {
  if (value === null || typeof value !== "object" || JSON.isRawJSON?.(value)) return JSON.stringify(value);
  const inner = `${indent}  `;
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const given = Object.entries(value).filter(([, item]) => item !== undefined);
  const items = given.map(([key, item]) => {
    const name = Array.isArray(value) ? "" : `${JSON.stringify(key)}: `;
    return name + pretty(item, inner, name);
  });
  const line = open + items.join(", ") + close;
  if (!items.length || ((indent + label + line).length <= WIDTH && !line.includes("\n"))) return line;
  const isNumbers = Array.isArray(value) && value.every((item) => item === null || typeof item === "number");
  const lines = isNumbers ? filledLines(items, WIDTH - inner.length) : items;
  return `${open}\n${inner}${lines.join(`,\n${inner}`)}\n${indent}${close}`;
}

function filledLines([first, ...others], width) {
  const lines = [first];
  for (const item of others) {
    const longer = `${lines.at(-1)}, ${item}`;
    if (longer.length < width) lines[lines.length - 1] = longer;
    else lines.push(item);
  }
  return lines;
}
