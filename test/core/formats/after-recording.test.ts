import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { convertOutput } from "../../../recorder/storage/output.js";
import { rampPlan, recordingOf, saved } from "./recordings.js";

async function finish(extension: string, meddle?: (xdfPath: string, path: string) => void) {
  const { path: xdfPath } = await saved(recordingOf(rampPlan(300, 100)), "a.xdf");
  const path = xdfPath.replace(/xdf$/, extension);
  meddle?.(xdfPath, path);
  const notices: string[] = [];
  const { failure } = await convertOutput([xdfPath], { path }, ({ text }) => notices.push(text));
  const files = readdirSync(dirname(path)).sort();
  return { files, failure, said: notices.join("\n"), isKept: existsSync(xdfPath) };
}

test.each(["xdfz", "clis", "h5", "mat"])("the XDF goes once .%s is verified", async (extension) => {
  expect(await finish(extension)).toMatchObject({ files: [`a.${extension}`], failure: undefined });
});

test.each(["csv", "xlsx", "edf"])(
  "the XDF stays beside .%s, which holds less",
  async (extension) => {
    const { files, said } = await finish(extension);
    expect(files).toEqual([`a.${extension}`, "a.xdf"].sort());
    expect(said).toMatch(/a\.xdf is kept too/);
  },
);

test("the XDF stays if part of it could not be read", async () => {
  const cut = (path: string) => writeFileSync(path, readFileSync(path).subarray(0, -500));
  const { isKept, said } = await finish("mat", cut);
  expect([isKept, said]).toEqual([true, expect.stringMatching(/damaged/)]);
});

test("the XDF stays if the conversion fails", async () => {
  const { isKept, failure } = await finish("mat", (_, path) => writeFileSync(path, "taken"));
  expect(isKept).toBe(true);
  expect(failure).toMatch(/already exists.*The recording is complete in/);
});
