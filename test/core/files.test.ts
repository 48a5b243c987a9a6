import { linkSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { safeFileName } from "../../core/files.js";
import { checkSideOutput, writeWhole } from "../../core/output-files.js";
import { scratchFolder } from "../support/scratch.js";

function folderWithOldFile() {
  const folder = scratchFolder();
  const path = join(folder, "old");
  writeFileSync(path, "old");
  return { folder, path };
}
const writeNew = (path: string) => writeFile(path, "new");

test("a file is replaced only on request, and never if it is the input", async () => {
  const { folder, path } = folderWithOldFile();
  linkSync(path, join(folder, "alias"));
  await expect(writeWhole(path, {}, writeNew)).rejects.toThrow(/already exists/);
  await expect(
    writeWhole(path, { overwrite: true, inputs: [join(folder, "alias")] }, writeNew),
  ).rejects.toThrow(/also the input/);
  expect(readFileSync(path, "utf8")).toBe("old");
  await writeWhole(path, { overwrite: true }, writeNew);
  expect(readFileSync(path, "utf8")).toBe("new");
});

test("a failed write leaves the old file whole and nothing beside it", async () => {
  const { folder, path } = folderWithOldFile();
  const failing = async (temporary: string) => {
    await writeNew(temporary);
    throw Object.assign(new Error(), { code: "ENOSPC" });
  };
  await expect(writeWhole(path, { overwrite: true }, failing)).rejects.toThrow(/disk is full/);
  expect(readdirSync(folder)).toEqual(["old"]);
  expect(readFileSync(path, "utf8")).toBe("old");
});

test.each([
  ["session.html", "XDF:\x01\x3a"],
  ["session.bak", gzipSync("XDF:")],
  ["report.xml", "\x89HDF\r\n\x1a\n\0\0"],
  ["capture", '{"format":"driftlock-capture","version":1}\n'],
  ["markers.csv", "time,marker\n"],
  ["OpenBCI.txt", "%OpenBCI Raw EEG Data\n0, 1.5, 2\n1, 1.25, 3\n"],
  ["table.txt", Buffer.from("\uFEFFtime\tCz\r\n0\t1\r\n1\t2\r\n", "utf16le")],
])("a report never replaces the recording %s, but a recording may", async (name, bytes) => {
  const path = join(scratchFolder(), name);
  writeFileSync(path, bytes);
  const write = (text: string) =>
    writeWhole(path, { overwrite: true }, (to) => writeFile(to, text));
  await expect(checkSideOutput(path, { overwrite: true })).rejects.toThrow(/recorded data/);
  await expect(write("<!doctype html>")).rejects.toThrow(/recorded data/);
  expect(readFileSync(path)).toEqual(Buffer.from(bytes));
  await write("XDF:new");
  expect(readFileSync(path, "utf8")).toBe("XDF:new");
});

test.each(["notes", Buffer.from("\uFEFFname: my kit\n", "utf16le"), "<html>", ""])(
  "a report replaces the other file %j on request only",
  async (bytes) => {
    const { path } = folderWithOldFile();
    writeFileSync(path, bytes);
    await expect(checkSideOutput(path)).rejects.toThrow(/already exists/);
    await checkSideOutput(path, { overwrite: true });
  },
);

test("any text becomes one harmless part of a path", () => {
  expect(["../../etc", "a\\b:c", "NUL", "", "Größe 1", "-rf"].map(safeFileName)).toEqual([
    "__.._etc",
    "a_b_c",
    "_NUL",
    "_",
    "Größe_1",
    "_rf",
  ]);
});
