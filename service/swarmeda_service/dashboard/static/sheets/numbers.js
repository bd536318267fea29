// Reads a column of numbers as a spreadsheet or a person writes them, by the rules of the server's sheets.
//
// A cell is a string, or a number if it comes from a workbook.

import { shorten } from "../core/format.js";

const NOT_MEASURED = /^(|[-–—]|#?n\/?a|n\.a\.|nan|null|none)$/i;
const formWith = (mark, other) =>
  new RegExp(
    `^[-+]?(?:\\d+|[1-9]\\d{0,2}([${other} '’])\\d{3}(?:\\1\\d{3})*|(?=[${mark}]\\d))(?:[${mark}]\\d*)?(?:e[-+]?\\d+)?$`,
    "i",
  );
const FORMS = Object.entries({ ".": formWith(".", ","), ",": formWith(",", ".") });

export const isMissing = (cell) => typeof cell === "string" && NOT_MEASURED.test(cell.trim());

/**
 * The number that the cell holds, for each decimal mark that it can have.
 * @returns {[string, number][]}
 */
function readings(cell) {
  if (typeof cell === "number") return FORMS.map(([mark]) => [mark, cell]);
  const text = cell.normalize("NFKC").trim().replace(/^'/, "").replaceAll("−", "-");
  return FORMS.flatMap(([mark, form]) => {
    const found = form.exec(text);
    const number = found && Number((found[1] ? text.replaceAll(found[1], "") : text).replace(",", "."));
    return Number.isFinite(number) ? [[mark, number]] : [];
  });
}

export const isNumber = (cell) => readings(cell).length > 0;

/** The decimal marks that these cells prove. 1,234 proves none, since its comma may separate thousands. */
export function decimalMarks(cells) {
  const marks = new Set();
  for (const found of cells.map(readings)) if (found.length === 1) marks.add(found[0][0]);
  return [...marks];
}

/**
 * A number for each cell, or null where it is missing. `usualMarks` count if the cells prove no decimal mark. Throws an
 * Error that begins with `nameOf(index)` for a cell that is no number, or that could be two.
 */
export function readNumbers(cells, usualMarks, nameOf) {
  const proved = decimalMarks(cells);
  const marks = proved.length ? proved : usualMarks;
  const hasThousands = cells.some((cell) => /\d\.\d+,|\d,\d+\./.test(cell));
  return cells.map((cell, index) => {
    if (isMissing(cell)) return null;
    const found = new Map(readings(cell));
    const numbers = [...new Set(found.values())];
    if (numbers.length === 1) return numbers[0];
    if (numbers.length && marks.length === 1 && (cell.includes(marks[0]) || hasThousands)) return found.get(marks[0]);
    const cause = numbers.length
      ? `could have a decimal mark or a thousands separator: write ${cell.replace(/[.,]/, "").trim()} or ${cell.trim()}0`
      : "is not a number: write one with no unit or other text, or n/a";
    throw new Error(`${nameOf(index)}, “${shorten(cell.trim(), 60)}”, ${cause}`);
  });
}

/**
 * A list as it is typed or pasted: a column, a row, or JSON. Commas separate the numbers only if nothing else does.
 * Throws like `readNumbers`.
 */
export function typedList(typed) {
  const inBrackets = /^\s*\[([^[\]]*)\]\s*$/.exec(typed)?.[1];
  const text = inBrackets?.trim() ?? typed.replace(/\r?\n\s*$/, "").replace(/, *\r?\n/g, ", ");
  if (!text.trim()) return [];
  const separators = inBrackets ? [/;/, /,/, /\s+/] : [/\r?\n/, /\t/, /;/, /,\s/, /(?<=\S) +(?=\S)/, /,/];
  const separator = separators.find((each) => each.test(text));
  const cells = separator ? text.replace(/[,;] *$/, "").split(separator) : [text];
  return readNumbers(cells, ["."], (index) => `Entry ${index + 1}`);
}

/** The text that `typedList` reads as this list. */
export const listText = (numbers) => numbers.map((number) => number ?? "n/a").join(", ");
