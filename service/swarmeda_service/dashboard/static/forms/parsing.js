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
 * Semicolons separate the choices. Without any, commas with a space after them do, and without those, bare commas.
 * A JSON string, list or object is always one choice.
 */
export function typedChoices(text) {
  const masked = maskJson(text);
  const separator = [/;/g, /,(?=\s|$)/g].find((each) => masked.replace(/,\s*$/, "").match(each)) ?? bareCommas(masked);
  const ends = [...[...masked.matchAll(separator)].map((match) => match.index), text.length];
  const pieces = ends.map((end, index) => text.slice(index ? ends[index - 1] + 1 : 0, end).trim());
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
  for (const { index: start } of text.matchAll(/(?<=(?:^|[,;])\s*)["[{]/g)) {
    if (start < masked.length) continue;
    for (const { index } of text.slice(start).matchAll(/["\]}](?=\s*(?:[,;]|$))/g)) {
      const piece = text.slice(start, start + index + 1);
      if (parseOrText(piece) === piece) continue;
      masked += text.slice(masked.length, start) + "_".repeat(piece.length);
      break;
    }
  }
  return masked + text.slice(masked.length);
}

const isPlainWord = (choice) =>
  typeof choice === "string" && /^\p{L}[\p{L}\d_-]*$/u.test(choice) && parseOrText(choice) === choice;

/** The text that `typedChoices` reads as these choices. */
export const choicesText = (choices) =>
  choices.map((choice) => (isPlainWord(choice) ? choice : JSON.stringify(choice))).join(", ");
