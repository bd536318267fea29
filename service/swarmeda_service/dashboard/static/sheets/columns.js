// Finds the columns of numbers in a file of measurements, below any titles, headings and units, and above any footer.

import { decimalMarks, isMissing, isNumber, readNumbers } from "./numbers.js";
import { readText } from "./text.js";
import { isZip, readWorkbook } from "./workbook.js";

const MAX_FILE_BYTES = 32 * 2 ** 20;
const MAX_TITLE_ROWS = 50;
const SAMPLE_ROWS = 1000; // that are searched for the file's decimal mark

const isText = (cell) => !isMissing(cell) && !isNumber(cell);
const isHeading = (row) => row.some(isText) && !row.some(isNumber);
const filledIn = (row) => row.filter((cell) => cell !== "").length;
const letterOf = (index) =>
  (index < 26 ? "" : letterOf(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));

/**
 * The file's columns that hold numbers, each as {name, label, rows, read()}. `rows` are the numbers of the first and the
 * last row. `read` gives the list, or throws an Error that names the cell that it cannot read.
 * @param {Blob} file
 */
export async function readColumns(file) {
  if (file.size > MAX_FILE_BYTES)
    throw new Error("This file is larger than 32 MB: save only the columns that you need");
  const bytes = new Uint8Array(await file.arrayBuffer());
  const sheets = (isZip(bytes) ? await readWorkbook(bytes) : [readText(bytes)])
    .map((sheet) => ({ name: null, ...sheet, columns: columnsOf(sheet) }))
    .filter(({ columns }) => columns.length);
  if (!sheets.length) throw new Error("This file has no column of numbers");
  return sheets.flatMap(({ name, columns }) =>
    columns.map((column) => ({ ...column, label: sheets.length > 1 ? `${name}: ${column.label}` : column.label })),
  );
}

/** The rows of headings and units, as [start, end]. The header is the widest row of text above the numbers. */
function findHeader(rows) {
  const top = rows.slice(0, MAX_TITLE_ROWS + 2);
  const firstData = top.findIndex((row) => row.some(isNumber) && !row.some(isText));
  const above = firstData < 0 ? top : top.slice(0, firstData);
  // Some headings may be numbers, as in "time, 25, 50".
  const candidates = above.filter((row, index) => isHeading(row) || (index === firstData - 1 && isText(row[0] ?? "")));
  if (!candidates.length) return [0, 0];
  const start = rows.indexOf(candidates.reduce((widest, row) => (filledIn(row) > filledIn(widest) ? row : widest)));
  let end = start + 1;
  while (end < above.length && !rows[end].some(isNumber) && (isHeading(rows[end]) || !filledIn(rows[end]))) end++;
  return [start, end];
}

/** A row of another length would put its numbers under the wrong headings. */
function checkLengths(lines, headings, separator) {
  const width = separator === " " ? lines[0]?.cells.length : headings?.length > 1 ? headings.length : Infinity;
  const odd = lines.find(({ cells }) => filledIn(cells.slice(width)) || (separator === " " && cells.length < width));
  if (odd)
    throw new Error(
      `Row ${odd.number} has ${odd.cells.length} cells, and the table has ${width} columns: write decimals with a point, and n/a for a missing number`,
    );
}

/** Split at spaces, "# time (s)" is three cells for one column. */
function joinedHeadings(row) {
  const text = row.join("\t").replace(/^#\t/, "");
  return text.replace(/(?<=[^\t)\]])\t(?=[([])/g, " ").split("\t");
}

function columnsOf({ rows, marks, separator = null }) {
  const [start, end] = findHeader(rows);
  const header = rows.slice(start, end).map((row) => (separator === " " ? joinedHeadings(row) : row));
  const numbered = rows.map((cells, index) => ({ cells, number: index + 1 })).slice(end);
  const filled = numbered.filter(({ cells }) => filledIn(cells) && !/^#(?![A-Z/0]+[!?]?$)/.test(cells[0]));
  while (filled.length && filled.at(-1).cells.every((cell) => cell === "" || isText(cell))) filled.pop(); // a footer
  if (separator) checkLengths(filled, header[0], separator);
  const width = filled.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  // In a single column, an empty line is an empty cell. Skipping it would shift all later numbers.
  const lines = width === 1 ? numbered.slice(filled[0].number - end - 1, filled.at(-1).number - end) : filled;
  const proved = decimalMarks(lines.slice(0, SAMPLE_ROWS).flatMap(({ cells }) => cells));

  return Array.from({ length: width }, (_, index) => {
    const cells = lines.map((line) => line.cells[index] ?? "");
    if (!cells.some(isNumber)) return [];
    const [name, ...units] = header.map((row) => String(row[index] ?? "").replace(/^#\s*/, "")).filter(Boolean);
    const cellName = (at) => `Cell ${letterOf(index)}${lines[at].number}`;
    return {
      name: name?.replace(/\s*[([].*[)\]]$/, "") ?? "",
      label: name ? [name, ...units].join(" ") : `Column ${letterOf(index)}`,
      rows: [lines[0].number, lines.at(-1).number],
      read: () => readNumbers(cells, proved.length ? proved : marks, cellName),
    };
  }).flat();
}
