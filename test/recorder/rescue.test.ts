import { mkdirSync, readFileSync, readdirSync, renameSync } from "node:fs";
import { rmSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { openRecording } from "../../core/formats/open.js";
import { partPath } from "../../core/formats/xdf/parts.js";
import { isComplete } from "../../recorder/outcome.js";
import { realDisk } from "../../recorder/storage/disk.js";
import { load } from "../core/formats/xdf/bytes.js";
import { scratchFolder } from "../support/scratch.js";
import { Lab, allOf } from "./lab.js";

/** Records to a real disk. Simulated time stands still while the disk is waited for. */
async function recording(name = "p01.xdf", changes = {}) {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const home = scratchFolder();
  for (const variable of ["HOME", "USERPROFILE"]) vi.stubEnv(variable, home);
  onTestFinished(() => void vi.unstubAllEnvs());
  const folder = join(scratchFolder(), "study");
  mkdirSync(folder);
  const path = join(folder, name);
  const recorder = await lab.record(1, { path, disk: realDisk, ...changes });
  await vi.waitFor(() => expect(recorder.status().backlogBytes).toBe(0), 20_000);
  const stop = async () => {
    const stopped = recorder.stop();
    await lab.pass(2);
    return stopped;
  };
  return { lab, eeg, home, folder, path, recorder, stop };
}

// Windows refuses to move or remove a folder that holds an open file.
const onPosix = test.skipIf(process.platform === "win32");
const remove = (path: string) => rmSync(path, { recursive: true });

onPosix.each([
  ["the file is deleted", remove],
  ["the folder is deleted", (path) => remove(dirname(path))],
  ["the folder is moved", (path) => renameSync(dirname(path), `${dirname(path)} old`)],
])("when %s, the recording is saved again and goes on", async (_, mishap) => {
  const { lab, eeg, path, stop } = await recording();
  mishap(path);
  await lab.pass(1);
  const summary = await stop();
  expect(lab.said(/deleted, moved or replaced/)).toBeDefined();
  expect(summary).toMatchObject({ paths: [path], problems: [] });
  expect(await load(path)).toMatchObject({ warnings: [], streams: [{ values: allOf(eeg) }] });
});

test("a deleted file is noticed within 2 s, every time", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const recorder = await lab.record(1);
  for (let time = 0; time < 3; time++) {
    lab.disk.files.delete(lab.path);
    await lab.pass(1.1);
    expect(lab.disk.files.has(lab.path)).toBe(true);
  }
  expect((await lab.stop(recorder)).file.streams[0].values).toEqual(allOf(eeg));
});

onPosix("a file that took the recording's place is left alone", async () => {
  const { eeg, path, stop } = await recording();
  remove(path);
  writeFileSync(path, "other");
  const { paths } = await stop();
  expect(paths).toEqual([path.replace(".xdf", "_rescued.xdf")]);
  expect(readFileSync(path, "utf8")).toBe("other");
  expect((await load(paths[0])).streams[0].values).toEqual(allOf(eeg));
});

onPosix("if the folder cannot be made anew, the output goes to the home folder", async () => {
  const { eeg, home, folder, stop } = await recording("p01.xdfz");
  remove(folder);
  writeFileSync(folder, "");
  const { paths } = await stop();
  expect(paths).toEqual([join(home, "driftlock-rescued", "p01.xdfz")]);
  expect((await load(paths[0])).streams[0].values).toEqual(allOf(eeg));
});

onPosix("a folder that is deleted during the conversion costs nothing", async () => {
  let mishaps = 0;
  const onProgress = () => mishaps++ === 0 && remove(folder);
  const { eeg, folder, path, stop } = await recording("p01.clis", { onProgress });
  expect(await stop()).toMatchObject({ paths: [path], failure: undefined });
  expect(readdirSync(folder)).toEqual(["p01.clis"]);
  const saved = await openRecording(path);
  await saved.close();
  expect(saved.streams[0].sampleCount).toBe(allOf(eeg).length);
});

onPosix.each([
  ["written over", (path) => writeFileSync(path, "x".repeat(1e5))],
  ["truncated", (path) => truncateSync(path, 700)],
])("a file that is %s is not said to be saved, and a new one is begun", async (_, mishap) => {
  const { lab, eeg, path, recorder, stop } = await recording();
  mishap(path);
  await vi.waitFor(async () => {
    await lab.pass(0.25);
    expect(recorder.status().path).not.toBe(path);
  }, 20_000);
  const summary = await stop();
  expect(summary.problems).toEqual([expect.stringContaining("overwrote")]);
  expect([summary.paths, isComplete(summary)]).toEqual([[partPath(path, 2)], false]);
  expect((await load(summary.paths[0])).streams[0].values.at(-1)).toBe(allOf(eeg).at(-1));
});

test("a rescue that fails is tried again, and is never called saved", async () => {
  for (const isPutRight of [true, false]) {
    const lab = new Lab();
    lab.sender("EEG");
    const recorder = await lab.record(1);
    lab.disk.files.delete(lab.path);
    lab.disk.faults.create = "EACCES";
    await lab.pass(2);
    expect(lab.said(/cannot be saved again.*permission/)).toMatchObject({ level: "error" });
    if (isPutRight) lab.disk.faults = {};
    const summary = await lab.until(recorder.stop());
    expect([summary.paths, isComplete(summary)]).toEqual([
      isPutRight ? [lab.path] : [],
      isPutRight,
    ]);
  }
});

test("a finished part that has vanished is not listed as saved", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const recorder = await lab.record(3.5, { splitSeconds: 2 });
  lab.disk.files.delete(lab.path);
  const { paths, problems } = await lab.until(recorder.stop());
  expect(paths).toEqual([partPath(lab.path, 2)]);
  expect(problems).toEqual([expect.stringContaining("no longer there")]);
});
