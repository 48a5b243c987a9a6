import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { openRecording } from "../../../core/formats/open.js";
import { retimeTable } from "../../../core/retime/retime-table.js";
import { parseJson } from "../../../core/text/json.js";
import { scratchPath } from "../../support/scratch.js";
import { fileWith } from "../formats/recordings.js";

const rows = (end: string) =>
  Array.from({ length: 200 }, (_, at) => `${at / 100},1.25,${end}\r\n`).join("");

async function warningsOf(contents: string | Buffer): Promise<string[]> {
  const path = fileWith("a.csv", contents);
  const read = (await openRecording(path)).warnings;
  const retimed = await retimeTable(path, scratchPath("b.csv"), { rateHz: 100 });
  expect(retimed.warnings).toEqual(expect.arrayContaining([...read]));
  return [...read];
}

test.each([
  ["windows-1251", "глаза", true],
  ["shift_jis", "閉眼", true],
  ["gbk", "闭眼", true],
  ["windows-1252", "geöffnet", false],
  ["utf-8", "глаза", false],
])("a table in %s with %s is doubted: %s", async (encoding, marker, isDoubted) => {
  const warnings = await warningsOf(iconv.encode(`time,Cz,marker\r\n${rows(marker)}`, encoding));
  expect(warnings).toEqual(isDoubted ? [expect.stringMatching(/save the table as UTF-8/)] : []);
});

test.each([
  ["2,1.2", true],
  ["2,1.25,3", false],
  ["2,1.25\r", false],
  ["2,1.25\r\n", false],
  ["# end", false],
])("a table that ends in %j was cut short: %s", async (end, isCut) => {
  const warnings = await warningsOf(`time,Cz,Pz\r\n${rows("3")}${end}`);
  expect(warnings).toEqual(isCut ? [expect.stringMatching(/middle of line 202/)] : []);
});

test("damaged JSON is refused on one line, which names the line at fault", () => {
  const parse = (text: string) => () => parseJson(text, (cause) => new Error(cause));
  expect(parse('{\n"a": 1,\n}')).toThrow(/ in line 3$/);
  expect(parse('{\n"a": NaN\n}')).toThrow(/^[^\n]+$/);
});
