// Numbers, times and names as people read them.

export const NOTHING = "–";

export const count = (number) => Math.round(number).toLocaleString("en-US");

export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function figure(number, digits = 6) {
  if (number == null) return NOTHING;
  const size = Math.abs(number);
  const extreme = size !== 0 && (size < 1e-4 || size >= 10 ** (digits + 3));
  if (extreme) return number.toExponential(digits - 1).replace(/\.?0*e/, "e");
  return String(size >= 10 ** digits ? Math.round(number) : Number(number.toPrecision(digits)));
}

/** Rounded at the second digit of its uncertainty, if it has one. */
export function figureWithin(value, uncertainty) {
  if (!uncertainty) return figure(value);
  const [ofValue, ofUncertainty] = [value, uncertainty].map((number) => Math.floor(Math.log10(Math.abs(number))));
  return figure(value, Math.max(1, Math.min(12, 2 + ofValue - ofUncertainty)));
}

export const percent = (share) => `${figure(100 * share, share < 0.1 ? 2 : 3)}%`;

export const moment = (timestamp) =>
  new Date(timestamp).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** Any JSON value, or nothing. */
export function scalar(value, digits) {
  if (value === undefined) return NOTHING;
  if (typeof value === "number") return figure(value, digits);
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function duration(seconds) {
  if (seconds < 60) return `${figure(seconds, 3)} s`;
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours === 0) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

export function ago(timestamp) {
  const minutes = Math.floor((Date.now() - Date.parse(timestamp)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  if (minutes < 24 * 60) return `${Math.floor(minutes / 60)} h ago`;
  return new Date(timestamp).toLocaleDateString(undefined, { dateStyle: "medium" });
}

export const capitalize = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A field's name as a label. */
export const words = (name) => capitalize(name.replaceAll("_", " ")).replace(/\burl\b/i, "URL");

export function shorten(text, length) {
  const letters = [...text];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : text;
}
