import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { FORMATS } from "../../../core/formats/formats.js";
import { openRecording } from "../../../core/formats/open.js";
import { saveRecording } from "../../../core/formats/save.js";
import { scratchPath } from "../../support/scratch.js";
import { fileWith, rampPlan, recordingOf, saved } from "./recordings.js";

const RECORDING = recordingOf(rampPlan(3, 1), rampPlan(3, 1, { name: "GSR" }));

/** A format of two files for each stream, which name themselves. */
function addFormat(failsAt?: string) {
  const write = async ({ extension, outputPath }, path) => {
    if (extension === failsAt) throw new Error("the disk is full");
    writeFileSync(path, `Pair: ${basename(outputPath)}`);
  };
  FORMATS.push({
    name: "Pair",
    description: "a Pair file",
    extensions: [".head"],
    companions: [".body"],
    signature: /^Pair:/,
    holdsOneStream: true,
    passes: 1,
    open: async () => RECORDING,
    loadWriter: async () => ({ writer: { write } }),
  });
  onTestFinished(() => void FORMATS.pop());
}

test("one entry in the table makes a format known to reading, writing and messages", async () => {
  addFormat();
  const { paths } = await saved(RECORDING, "a.head");
  expect(paths.map((path) => readFileSync(path, "utf8"))).toEqual(
    ["a_EEG.head", "a_EEG.body", "a_GSR.head", "a_GSR.body"].map((name) => `Pair: ${name}`),
  );
  expect(await openRecording(paths[0])).toBe(RECORDING);
  await expect(openRecording(fileWith("a.csv", "Pair:"))).rejects.toThrow(/a Pair file.*\.head/);
  await expect(saved(RECORDING, "a.other")).rejects.toThrow(/\.xlsx, \.head/);
});

test("no file of a set appears unless all could be written", async () => {
  addFormat(".body");
  const path = scratchPath("a.head");
  await expect(saveRecording(RECORDING, path)).rejects.toThrow(/disk is full/);
  expect(readdirSync(dirname(path))).toEqual([]);
});
