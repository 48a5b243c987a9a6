import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { runCli } from "../../../support/processes.js";
import { scratchPath } from "../../../support/scratch.js";
import { saved } from "../../../sync-tests/files.js";
import { markers, noise, signal } from "../../../sync-tests/quality/streams.js";

test("report gives findings first and status 0, and status 1 for a problem only if strict", async () => {
  const isLost = (seconds: number) => seconds > 4 && seconds < 7;
  const path = await saved([
    signal([noise(10, 1)], { seconds: 12, isLost }),
    markers([[5, "a\n\u001b[2J"]]),
  ]);
  const page = scratchPath("page.html");
  const plain = await runCli(["report", path, "--out", page]);
  expect(plain.code).toBe(0);
  expect(plain.stdout).toMatch(/1 problem\..*\n\nPROBLEM +"EEG" is missing 749 samples/);
  expect(plain.stdout).not.toContain("\u001b");
  expect(readFileSync(page, "utf8")).toContain("is missing 749 samples");
  const strict = await runCli(["report", path, "--json", "--strict", "--out", page]);
  expect(strict.code).toBe(1);
  expect(JSON.parse(strict.stdout)).toMatchObject({ assessment: "problems", report: page });
});

test("report leaves someone else's page alone, and refuses a recording without samples", async () => {
  const [path, page] = [await saved([markers([])]), scratchPath("mine.html")];
  writeFileSync(page, "<p>mine</p>");
  const [kept, empty] = await Promise.all([
    runCli(["report", path, "--out", page]),
    runCli(["report", path]),
  ]);
  expect(kept).toMatchObject({ code: 2, stderr: expect.stringContaining("already exists") });
  expect(readFileSync(page, "utf8")).toBe("<p>mine</p>");
  expect(empty).toMatchObject({ code: 2, stderr: expect.stringContaining("contains no samples") });
});
