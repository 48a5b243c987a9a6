import { existsSync, renameSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { findParts, partPath } from "../../core/formats/xdf/parts.js";
import { repairXdf } from "../../core/formats/xdf/repair.js";
import { realDisk } from "../../recorder/storage/disk.js";
import { largestError, load } from "../core/formats/xdf/bytes.js";
import { runCli } from "../support/processes.js";
import { scratchPath } from "../support/scratch.js";
import { Lab, allOf } from "./lab.js";

/** Leaves on the real disk what a killed recorder would, cut inside a chunk. */
async function killedThenResumed(lab: Lab, path = lab.path, between = () => {}) {
  const killed = await lab.record(3);
  killed.mark("before");
  await lab.pass(0.5);
  writeFileSync(lab.path, Buffer.concat(lab.disk.files.get(lab.path)).subarray(0, -5));
  await lab.until(killed.stop());
  between();
  const resumed = await lab.record(3, { path, disk: realDisk, resume: true });
  resumed.mark("after");
  const stopped = resumed.stop();
  await lab.pass(2);
  return stopped;
}

test("a resumed recording goes on in a new part, and a repair joins the two", async () => {
  const lab = new Lab();
  const early = lab.sender("early");
  const eeg = lab.sender("EEG");
  // The new recorder numbers the streams differently.
  const summary = await killedThenResumed(lab, lab.path, () => (early.isPresent = false));
  expect(summary).toMatchObject({ paths: [partPath(lab.path, 2)], earlierPaths: [lab.path] });
  const output = scratchPath("joined.xdf");
  const { parts, losses } = await repairXdf(lab.path, output);
  expect(losses.join()).toMatch(/session\.xdf: The recording was not closed/);
  const joined = await load(output);
  const pieces = await Promise.all(parts.map((path) => load(path)));
  expect(joined.streams.map(({ header }) => header.name).join()).toBe(
    "early,EEG,driftlock markers",
  );
  expect(joined.named("driftlock markers").values).toEqual(["before", "after"]);
  const { values, stamps } = joined.named("EEG");
  expect(values).toEqual(pieces.flatMap((piece) => piece.named("EEG").values));
  expect(largestError(stamps, (index) => eeg.takenSeconds[values[index]])).toBeLessThan(1e-6);
  await expect(repairXdf(lab.path, parts[1], { overwrite: true })).rejects.toThrow(/the input/);
  const converted = scratchPath("joined.xdfz");
  expect((await runCli(["convert", lab.path, converted])).stderr).toContain("Joined 2 parts");
  expect((await load(converted)).named("EEG").values).toEqual(values);
  expect((await findParts(lab.path, false)).paths).toEqual([lab.path]);
});

test("a resumed recording to another format holds all its parts", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const path = `${lab.path}z`;
  expect((await killedThenResumed(lab, path)).paths[0]).toBe(path);
  expect((await load(path)).named("driftlock markers").values).toEqual(["before", "after"]);
  expect(existsSync(lab.path)).toBe(true);
});

test("with nothing to resume, a recording starts as usual", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const { summary } = await lab.stop(await lab.record(1, { resume: true }));
  expect(summary).toMatchObject({ paths: [lab.path], earlierPaths: [] });
});

test("parts that were split on purpose are joined on request, without strangers", async () => {
  const lab = new Lab();
  const twins = [lab.sender("EEG"), lab.sender("EEG", {}, { trueRateHz: 101 })];
  const { paths } = await lab.until((await lab.record(3.3, { splitSeconds: 1 })).stop());
  for (const path of paths) writeFileSync(path, Buffer.concat(lab.disk.files.get(path)));
  expect(await findParts(lab.path)).toEqual({
    paths: [lab.path],
    notes: [expect.stringContaining("continues in")],
  });
  const output = scratchPath("joined.xdf");
  await repairXdf(lab.path, output, { join: true });
  expect(await load(output)).toMatchObject({
    warnings: [],
    streams: twins.map((sender) => ({ values: allOf(sender) })),
  });
  // What is left of an older recording of the same name.
  renameSync(paths[1], partPath(lab.path, 9));
  const found = await findParts(lab.path, true);
  expect(found.paths).toEqual([paths[0], paths[2]]);
  expect(found.notes.join()).toMatch(/split-002\.xdf is missing.*split-009\.xdf is left out/);
});
