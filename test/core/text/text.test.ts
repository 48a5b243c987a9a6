import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { decodeText, readTextFile } from "../../../core/text/decode.js";
import { learnNumberStyle, parseNumber } from "../../../core/text/numbers.js";
import { RowSplitter } from "../../../core/text/row-splitter.js";
import { textCell, withoutFormulaGuard } from "../../../core/text/write-table.js";
import { fileWith } from "../formats/recordings.js";

const TEXT = "name = Größe – 5 €\n";

test.each([
  ["utf-8", true],
  ["utf-16le", true],
  ["utf-16be", false],
  ["utf-32le", true],
  ["windows-1252", false],
])("%s is decoded, from bytes and from a file", async (encoding, addBOM) => {
  expect(decodeText(iconv.encode(TEXT, encoding, { addBOM }))).toBe(TEXT);
  const saved = iconv.encode(TEXT.replace("\n", "\r\n"), encoding, { addBOM });
  expect(await readTextFile(fileWith("a.cfg", saved))).toBe(TEXT);
});

test("a character that straddles two reads stays whole", async () => {
  for (const before of [65_533, 65_534, 65_535, 65_536]) {
    const text = `${"a".repeat(before)}🧠é`;
    expect((await readTextFile(fileWith("a.txt", text))).slice(before)).toBe("🧠é");
  }
});

test("one stray byte does not spoil the rest of a UTF-8 file", () => {
  const bytes = Buffer.concat([Buffer.from(TEXT), Buffer.from("5 \xb5V", "latin1")]);
  expect(decodeText(bytes)).toBe(`${TEXT}5 µV`);
});

test("Windows-1252 in which two letters happen to be valid UTF-8 stays Windows-1252", () => {
  const text = "Maß… für Größe";
  expect(decodeText(iconv.encode(text, "windows-1252"))).toBe(text);
});

test("a code page that cannot be Windows-1252 is refused", async () => {
  const path = fileWith("a.cfg", iconv.encode("name = 脳波、心拍", "shift_jis"));
  await expect(readTextFile(path)).rejects.toThrow(/Save it as UTF-8/);
});

test("a file past the limit is refused", async () => {
  await expect(readTextFile(fileWith("a.cfg", "a".repeat(101)), 100)).rejects.toThrow(
    /limit of 100/,
  );
});

test("any cells that we write split back the same, wherever the text is cut", () => {
  const cell = fc.string({ unit: fc.constantFrom(...`a1 ,;"'=-\t\r\né`), maxLength: 6 });
  const table = fc.array(fc.array(cell, { maxLength: 4 }), { maxLength: 4 });
  const property = fc.property(
    table,
    fc.constantFrom(",", "\t"),
    fc.nat(60),
    (cells, mark, cut) => {
      const rows = cells.map((row) => ["0", ...row]);
      const text = rows.map((row) => `${row.map(textCell).join(mark)}\r\n`).join("");
      const splitter = new RowSplitter(mark);
      const split = [...splitter.push(text.slice(0, cut)), ...splitter.push(text.slice(cut), true)];
      expect(split.map((row) => row.cells.map(withoutFormulaGuard))).toEqual(rows);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each<[string, string, number | undefined]>([
  ["1,234", "0,5", 1.234],
  ["1,234", "1,234.5", 1234],
  ["1.234", "1.234,5", 1234],
  ["1.234", "0,5", undefined],
  ["1,234", "7", undefined],
  ["1 234,5", "7", 1234.5],
  ["−3", "7", -3],
  ["-Inf", "7", -Infinity],
  ["", "7", NaN],
  ["0x10", "7", undefined],
  ["1e3", "7", 1000],
])("%j beside %j is %d", (cell, neighbour, value) => {
  expect(parseNumber(cell, learnNumberStyle([cell, neighbour], "\t"))).toBe(value);
});
