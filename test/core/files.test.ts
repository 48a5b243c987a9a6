import { linkSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { safeFileName, writeWhole } from "../../core/files.js";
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
