// Reads the cells of an XLSX workbook, which is a ZIP archive of XML files (ECMA-376).

const MAX_PART_BYTES = 64 * 2 ** 20;
const MAX_CELLS = 5_000_000;
const NOT_COMPUTED = "a formula with no result: open the workbook and save it";
const [END_OF_DIRECTORY, STORED] = [0x06054b50, 0];

export const isZip = (bytes) => bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3;

/** A function from a file's name to its XML document, or to null if the archive has no such file. */
function openArchive(bytes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const [short, long] = [(at) => view.getUint16(at, true), (at) => view.getUint32(at, true)];
  let end = bytes.length - 22;
  while (long(end) !== END_OF_DIRECTORY) end--;
  const files = new Map();
  for (let left = short(end + 10), at = long(end + 16); left > 0; left--) {
    const name = new TextDecoder().decode(bytes.subarray(at + 46, at + 46 + short(at + 28)));
    const header = long(at + 42);
    const start = header + 30 + short(header + 26) + short(header + 28);
    files.set(name, {
      method: short(at + 10),
      size: long(at + 24),
      data: bytes.subarray(start, start + long(at + 20)),
    });
    at += 46 + short(at + 28) + short(at + 30) + short(at + 32);
  }
  return async (name) => {
    if (!files.has(name)) return null;
    const { method, size, data } = files.get(name);
    if (size > MAX_PART_BYTES) throw new Error("This workbook is too large: save the table alone, as CSV");
    const packed = new Blob([data]).stream();
    const stream = method === STORED ? packed : packed.pipeThrough(new DecompressionStream("deflate-raw"));
    return new DOMParser().parseFromString(await new Response(stream).text(), "application/xml");
  };
}

// Strict workbooks have other namespaces than usual ones, so elements and attributes are found by their local names.
const all = (parent, name) => [...(parent?.getElementsByTagNameNS("*", name) ?? [])];
const attribute = (element, name) => [...element.attributes].find((each) => each.localName === name)?.value;
const textIn = (element) =>
  all(element, "t")
    .map((part) => part.textContent)
    .join("");

/** A {name, rows, marks} for each visible worksheet. */
export async function readWorkbook(bytes) {
  try {
    const read = openArchive(bytes);
    const workbook = await read("xl/workbook.xml");
    if (!workbook) throw new Error("This is not an XLSX workbook: save it as XLSX or CSV");
    const links = all(await read("xl/_rels/workbook.xml.rels"), "Relationship");
    const strings = all(await read("xl/sharedStrings.xml"), "si").map(textIn);
    // Programs that cannot compute formulas store 0 as each result, and ask for this.
    const isStale = all(workbook, "calcPr").some((each) => ["1", "true"].includes(attribute(each, "fullCalcOnLoad")));
    const readSheet = async (sheet) => {
      const link = links.find((each) => attribute(each, "Id") === attribute(sheet, "id"));
      const document = await read(attribute(link, "Target").replace(/^(\/xl\/)?/, "xl/"));
      return { name: attribute(sheet, "name"), rows: rowsOf(document, strings, isStale), marks: ["."] };
    };
    const visible = all(workbook, "sheet").filter((sheet) => (attribute(sheet, "state") ?? "visible") === "visible");
    return await Promise.all(visible.map(readSheet));
  } catch (error) {
    const isDamaged = error instanceof RangeError || error instanceof TypeError;
    throw isDamaged ? new Error("This workbook is damaged or incomplete: save it again") : error;
  }
}

function rowsOf(document, strings, isStale) {
  const rows = [];
  let cellCount = 0;
  for (const element of all(document, "row")) {
    const row = [];
    for (const cell of element.children) {
      const content = contentOf(cell, strings, isStale);
      const letters = /^[A-Z]+/.exec(cell.getAttribute("r") ?? "")?.[0];
      const place = letters
        ? [...letters].reduce((sum, letter) => 26 * sum + parseInt(letter, 36) - 9, 0)
        : row.length + 1;
      if (content !== "" || !letters) row[place - 1] = content;
    }
    cellCount += row.length;
    if (cellCount > MAX_CELLS) throw new Error("This workbook has too many cells: save the table alone, as CSV");
    rows[Number(element.getAttribute("r") ?? rows.length + 1) - 1] = Array.from(row, (cell) => cell ?? "");
  }
  return Array.from(rows, (row) => row ?? []);
}

function contentOf(cell, strings, isStale) {
  const child = (name) => [...cell.children].find((each) => each.localName === name);
  const [type, text] = [cell.getAttribute("t") ?? "n", child("v")?.textContent ?? ""];
  if (child("f") && type === "n" && (text === "" || (isStale && text === "0"))) return NOT_COMPUTED;
  if (type === "n") return text === "" ? "" : Number(text);
  if (type === "b") return text === "1" ? "TRUE" : "FALSE";
  return type === "s" ? strings[Number(text)] : type === "inlineStr" ? textIn(cell) : text;
}
