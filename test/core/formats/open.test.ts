import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { scratchFolder, scratchPath } from "../../support/scratch.js";
import { fileWith, rampPlan, readAll, recordingOf, saved } from "./recordings.js";

const bytesAs = async (extension: string) =>
  readFileSync((await saved(recordingOf(rampPlan(3, 1)), `a.${extension}`)).path);

test.each([
  ["mat", "xdf", /is a MAT file/],
  ["edf", "csv", /is an EDF file/],
  ["bdf", "bdf", /is a BDF file\. driftlock reads/],
  ["xlsx", "csv", /is a workbook/],
  ["xdf", "clis", /is an XDF file.*end in \.xdf/],
  ["clis", "xdf", /is a CLIS file.*end in \.clis/],
  ["csv", "xdf", /not an XDF file/],
  ["csv", "dat", /not a recording in a known format/],
])("a .%s file named .%s is named for what it is", async (format, extension, message) => {
  await expect(readAll(fileWith(`a.${extension}`, await bytesAs(format)))).rejects.toThrow(message);
});

test.each(["xdf", "clis"])("a .%s file is known under a name that says nothing", async (format) => {
  expect((await readAll(fileWith("a.bak", await bytesAs(format)))).format).toBe(format);
});

test("a table that begins like another kind of file is still a table", async () => {
  for (const text of ["0       1\n0.5     2\n1       3\n", "PK,time\n1,0\n2,0.5\n3,1\n"]) {
    expect((await readAll(fileWith("a.txt", text))).first.rows).toEqual([[1], [2], [3]]);
  }
});

test("a missing file and a folder are each named", async () => {
  await expect(readAll(scratchPath("a.csv"))).rejects.toThrow(/no such file/);
  await expect(readAll(scratchFolder())).rejects.toThrow(/is a folder/);
});
