import assert from "node:assert/strict";
import { test } from "node:test";
import "../older_node.js";
import { readColumns } from "#dashboard/sheets/columns.js";
import { listText, typedList } from "#dashboard/sheets/numbers.js";

async function read(content) {
  const columns = await readColumns(new Blob([content]));
  return Object.fromEntries(columns.map((column) => [column.label, column.read()]));
}

test("a table is read whatever its separator, decimal mark and titles", async () => {
  const files = [
    "t,flow\n0,3.1\n1,\n2.5,-1e-3\n",
    "\ufefft;flow\r\n0;3,1\r\n1;n/a\r\n\r\n2,5;−0,001\r\n;\r\n",
    't,flow\n0,"3,1"\n1,#N/A\n"2,5","-0,001"',
    "sep=|\nt|flow\r0|3.1\r1|NaN\r2.5|-.001\r",
    "Pump 7, second run\nTemperature\t25\n\nt\tflow\n0\t3,1\n1\t\n2,5\t-1,0E-03\n",
    "# t   flow\n 0.0   3.1 \n# a pause\n 1.0   nan\n 2.5  -1.0e-03\n",
    'sample,t,flow,remark\nA,0,3.1,"one, two\nthree"\nB,1,-,\nC,2.5,-0.001,"a ""b"""\n',
  ];
  for (const file of files) assert.deepEqual(await read(file), { t: [0, 1, 2.5], flow: [3.1, null, -0.001] }, file);
});

test("units, other encodings and missing headings", async () => {
  const table = "t;T\n[s];[°C]\n0;1.234,5\n1;2.000\n";
  for (const bytes of [Buffer.from(table, "latin1"), Buffer.from(`\ufeff${table}`, "utf16le")])
    assert.deepEqual(await read(bytes), { "t [s]": [0, 1], "T [°C]": [1234.5, 2000] });
  assert.deepEqual(await read("1,2\n3,4\n"), { "Column A": [1, 3], "Column B": [2, 4] });
  assert.deepEqual(await read("t (s)  T [K]\n0  1\n2  3\nMeasured on Monday\n"), { "t (s)": [0, 2], "T [K]": [1, 3] });
  assert.deepEqual(await read("t,25,50\n0,1,2\n"), { t: [0], 25: [1], 50: [2] });
  assert.deepEqual(await read("flow\n3,1\n\n2,7\n"), { flow: [3.1, null, 2.7] });
});

test("what is unclear is refused, and the cell is named", async () => {
  await assert.rejects(read("t,flow\n0,3.1\n1,2.7 l\n"), /Cell B3, “2.7 l”, is not a number/);
  await assert.rejects(read("1\n2\nbroken\n3\n"), /Cell A3, “broken”/);
  await assert.rejects(read('t,n\n0.5,"1,500"\n'), /Cell B2, “1,500”, could have a decimal mark or a thousands/);
  await assert.rejects(read("t,flow\n0,3,1\n1,2,7\n"), /Row 2 has 3 cells, and the table has 2 columns/);
  await assert.rejects(read("t a b\n0 1 2\n1   3\n2 4 5\n"), /Row 3 has 2 cells/);
  await assert.rejects(read("a,b\nc,d\n"), /no column of numbers/);
  await assert.rejects(read(new Uint8Array([0xd0, 0xcf, 0x11, 0, 0, 0])), /neither a text file/);
  await assert.rejects(read("PK\x03\x04 cut off"), /damaged or incomplete/);
});

test("a list is read as it is typed or pasted", () => {
  const texts = [
    "3.1, n/a, 2",
    "3.1,,2",
    "3.1, n/a,\n2",
    "3,1\n\n2\n",
    "3,1\t\t2",
    "3,1; ; 2;",
    "3.1 - 2",
    "[3.1,null,\n2]",
    "[3.1 nan\n 2. ]",
  ];
  for (const text of texts) assert.deepEqual(typedList(text), [3.1, null, 2], text);
  assert.deepEqual(typedList(" \n"), []);
  assert.throws(() => typedList("0\t3.1\n1\t2.7"), /Entry 1, .* is not a number/); // two columns
  for (const list of [[1.234], [1.234, 5.678], [null, 1e-9, -2e30, 100], [1, 234, null]])
    assert.deepEqual(typedList(listText(list)), list);
});
