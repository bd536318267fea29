// Reads numbers and lists of choices as people type them. What cannot be read stays text, for the server to explain.

import { parseOrText } from "../core/json.js";

const inThousands = (text, mark) => new RegExp(`^\\s*[-+]?[1-9]\\d{0,2}([${mark}]\\d{3})+\\s*$`).test(text);

/** A decimal comma is read, but not in 1,500, which may mean one and a half or fifteen hundred. */
export function typedNumber(typed) {
  const text = typed.replace("−", "-");
  if (!text.trim()) return undefined;
  const number = Number(inThousands(text, ",") ? text : text.replace(/(?<=\d),(?=\d)/, "."));
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : parseOrText(text);
}

/** In a whole number, commas can only mark thousands. 1.000 stays text, so that it is not read as 1. */
export const typedInteger = (text) =>
  inThousands(text, ".") ? text : typedNumber(inThousands(text, ",") ? text.replaceAll(",", "") : text);

/**
 * Line breaks, tabs or arrows separate the choices. Without any, semicolons do, then commas with a space after them, and
 * then bare commas. A JSON string, list or object is always one choice.
 */
export function typedChoices(text) {
  const masked = maskJson(text);
  const separator =
    [/,?[\n\t→]/g, /;/g, /,(?=\s|$)/g].find((each) => masked.trim().replace(/,$/, "").match(each)) ??
    bareCommas(masked);
  const gaps = [...masked.matchAll(separator)];
  const starts = [0, ...gaps.map((gap) => gap.index + gap[0].length)];
  const pieces = starts.map((start, index) => text.slice(start, gaps[index]?.index).trim());
  return pieces.filter(Boolean).map((piece) => (/^-?\d+,\d+$/.test(piece) ? typedNumber(piece) : parseOrText(piece)));
}

/** Not those in a chemical name, such as 1,4-dioxane or N,N-dimethylformamide. */
function bareCommas(text) {
  const hasLocants = /(^|[^\p{L}\d])(\d+|[A-Z])(,(\d+|[A-Z]))+-\p{L}/u.test(text);
  return hasLocants ? /(?<!(?:^|[^\p{L}\d])(?:\d+|[A-Z])),|,(?!(?:(?:\d+|[A-Z]),)*(?:\d+|[A-Z])-\p{L})/gu : /,/g;
}

/** The same length of text, with each choice that is a JSON string, list or object replaced by underscores. */
function maskJson(text) {
  let masked = "";
  for (const { index: start } of text.matchAll(/(?<=(?:^|[,;\n\t→])\s*)["[{]/g)) {
    if (start < masked.length) continue;
    for (const { index } of text.slice(start).matchAll(/["\]}](?=\s*(?:[,;\n\t→]|$))/g)) {
      const piece = text.slice(start, start + index + 1);
      if (parseOrText(piece) === piece) continue;
      masked += text.slice(masked.length, start) + "_".repeat(piece.length);
      break;
    }
  }
  return masked + text.slice(masked.length);
}

const isPlainWord = (choice) =>
  typeof choice === "string" && /^\p{L}[\p{L}\d_-]*( [\p{L}\d_-]+)*$/u.test(choice) && parseOrText(choice) === choice;

/** The text that `typedChoices` reads as these choices. */
export const choicesText = (choices) =>
  choices.map((choice) => (isPlainWord(choice) ? choice : JSON.stringify(choice))).join(", ");

/** A function from a typed choice to the one of `choices` that is meant, which may differ in case, or be the text of a number. */
export function choiceFinder(choices) {
  const looseKey = (choice) => (typeof choice === "string" ? choice : JSON.stringify(choice)).toLowerCase();
  const [exact, alike] = [new Set(choices.map((choice) => JSON.stringify(choice))), Map.groupBy(choices, looseKey)];
  return (typed) =>
    !exact.has(JSON.stringify(typed)) && alike.get(looseKey(typed))?.length === 1
      ? alike.get(looseKey(typed))[0]
      : typed;
}
