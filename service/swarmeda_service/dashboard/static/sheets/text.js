// Reads a table from a text file, whatever its encoding and its separator.

import { isNumber } from "./numbers.js";

const SEPARATORS = ["\t", ";", "|", ",", " "]; // the first wins a tie, since the later ones also occur inside cells
const SAMPLE_CHARACTERS = 20_000;

/** @param {Uint8Array} bytes */
export function decode(bytes) {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** The rows of cells, as RFC 4180 has them. With a space as the separator, any run of spaces and tabs is one. */
function split(text, separator) {
  const [stop, between] = separator === " " ? [" \\t", "[ \\t]+(?![ \\t\\r\\n])"] : [separator, `[${separator}]`];
  const cell = new RegExp(` *(?:"((?:[^"]|"")*)"|([^${stop}\\r\\n]*))(?:(${between})|[ \\t]*(?:\\r\\n?|\\n|$))`, "gy");
  const rows = [[]];
  for (const [, quoted, plain, more] of text.matchAll(cell)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? plain.trim());
    if (!more) rows.push([]);
  }
  return rows;
}

/** Higher if the rows are equally long, and if their cells are numbers. */
function merit(rows) {
  const filled = rows.filter((row) => row.some(Boolean));
  const [common = []] = [...Map.groupBy(filled, (row) => row.length).values()].sort((a, b) => b.length - a.length);
  return common.filter((row) => row.some(isNumber)).length + (common[0]?.length > 1 ? 0.5 : 0);
}

/** Gives {rows, separator, marks}. `marks` has the decimal mark that is usual with the file's separator. */
export function readText(bytes) {
  const whole = decode(bytes);
  if (whole.includes("\0")) throw new Error("This is neither a text file nor an XLSX workbook: save it as one of them");
  const [declaration, declared] = /^sep=([\t;|, ])\r?\n/i.exec(whole) ?? [""];
  const text = whole.slice(Math.max(0, declaration.length - 1)); // its line stays, so that rows keep their numbers
  const separator = declared ?? likeliestSeparator(text.slice(0, SAMPLE_CHARACTERS));
  return { rows: split(text, separator), separator, marks: [separator === ";" ? "," : "."] };
}

function likeliestSeparator(sample) {
  const merits = SEPARATORS.map((separator) => merit(split(sample, separator)));
  const best = SEPARATORS[merits.indexOf(Math.max(...merits))];
  // A single column with decimal commas looks like two of whole numbers. But its heading has no comma.
  const lines = sample.split(/[\r\n]+/).filter((line) => line.trim());
  const firstNumber = lines.findIndex(isNumber);
  const isOneColumn =
    firstNumber > 0 && !lines[firstNumber - 1].includes(",") && lines.slice(firstNumber, -1).every(isNumber);
  return best === "," && isOneColumn ? ";" : best;
}
