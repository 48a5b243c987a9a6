import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { copyPlainTable, readPlainTable } from "../../../core/retime/plain-table.js";
import { numberAt, openTable, readColumns } from "../../../core/text/table.js";
import { copyTableWithColumns } from "../../../core/text/write-table.js";
import { scratchPath } from "../../support/scratch.js";
import { fileWith } from "../formats/recordings.js";

const ROWS = "5051.195737,17\n1720127358.7606862,-3\n-.5,007\n0.1,4.\n";
const LONG = Array.from({ length: 15_000 }, (_, row) => `${row / 7},${row}\n`).join("");

test.each([
  ["line feeds", `arrival,time\n${ROWS}`],
  ["Windows line ends and a BOM", `\uFEFFarrival,µV\n${ROWS}`.replaceAll("\n", "\r\n")],
  ["no last line end", `a,b\n${ROWS}1,2`],
  ["more than one piece", `a,b\n${LONG}`],
])("a plain table with %s gives what the general reader and writer do", async (_, text) => {
  const table = await openTable(fileWith("in.csv", text));
  const plain = (await readPlainTable(table, [1, 0]))!;
  const values = await readColumns(
    table,
    [1, 0].map((column) => (row) => numberAt(table, row, column)),
  );
  expect(plain.values.map(String).join(";")).toBe(values.map(String).join(";"));
  const [fast, general] = [scratchPath("a.csv"), scratchPath("b.csv")];
  const added = ["time", "more"].map((name) => ({ name, cell: (row: number) => row.toFixed(7) }));
  await copyPlainTable(table, plain, fast, added);
  await copyTableWithColumns(table, general, added);
  expect(readFileSync(fast).equals(readFileSync(general))).toBe(true);
});

test.each([
  "",
  "1",
  "1,",
  "1,2,3",
  "1e3,2",
  "1.2.3,4",
  "-,1",
  " 1,2",
  '"1",2',
  "# note",
  "1,2\r3,4",
])("a table with the row %j is left to the general reader", async (row) => {
  const table = await openTable(fileWith("in.csv", `a,b\n${ROWS}${row}\n${ROWS}`));
  expect(await readPlainTable(table, [0])).toBeUndefined();
});
