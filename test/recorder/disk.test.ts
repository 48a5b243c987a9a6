import { expect, test } from "vitest";
import { DiskWatch, MAX_BACKLOG_BYTES } from "../../recorder/storage/disk-watch.js";
import { partPath } from "../../core/formats/xdf/parts.js";
import { testDisk } from "../../recorder/storage/write-test.js";
import { largestError } from "../core/formats/xdf/bytes.js";
import { Lab, allOf } from "./lab.js";

test("at any moment the file lacks at most 0.25 s, and it is synced every few seconds", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  await lab.record(6);
  for (let step = 0; step < 6; step++) {
    await lab.pass(0.05);
    const { streams, warnings } = await lab.disk.read(lab.path);
    expect(lab.clock.nowSeconds() - streams[0].lastSeconds).toBeLessThan(0.25);
    expect(warnings).toEqual([expect.stringContaining("no footer")]);
  }
  const times = [100, ...lab.disk.syncSeconds, lab.clock.nowSeconds()];
  expect(Math.max(...times.slice(1).map((seconds, at) => seconds - times[at]))).toBeLessThan(3);
});

test.each([
  [{ faults: { create: "EACCES" } }, "permission is denied"],
  [{ faults: { create: "EROFS" } }, "read-only"],
  [{ faults: { write: "EIO" } }, "reports an error"],
  [{ faults: { write: "ESTALE" } }, "Check the disk"],
  [{ roomBytes: 4096 }, "the disk is full"],
])("a disk with %j is refused before the start", async (state, message) => {
  const lab = new Lab();
  Object.assign(lab.disk, state);
  const error = await lab.record(0).catch((error) => error);
  expect(error).toMatchObject({ name: "UserError", message: expect.stringContaining(message) });
  expect(lab.disk.files.size).toBe(0);
});

test("the time left is shown, and draws a warning when it is short", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  lab.disk.roomBytes = 1700 * 3600;
  const recorder = await lab.record(1, { durationSeconds: 7200 });
  expect(lab.said(/room for 60 min/)).toMatchObject({ level: "warning" });
  lab.disk.roomBytes = 1700 * 300;
  await lab.pass(2);
  expect(lab.said(/will be full in 5 min/)).toBeDefined();
  expect(recorder.status().diskSecondsLeft).toBeCloseTo(300, -1);
});

test("the time left is known also for a stream that declares no rate", async () => {
  const lab = new Lab();
  lab.sender("camera", { nominalRateHz: 0 }, { trueRateHz: 1000 });
  lab.disk.roomBytes = 17_000 * 10_000;
  expect((await lab.record(6)).status().diskSecondsLeft / 10_000).toBeCloseTo(1, 1);
});

test.each([3, 700, 1500])("a disk that fills up %d bytes on is a loud error", async (roomBytes) => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const recorder = await lab.record(1);
  const writtenSamples = allOf(eeg).length;
  lab.disk.roomBytes = roomBytes;
  expect(await lab.until(recorder.finished)).toMatchObject({
    reason: "disk",
    failure: expect.stringMatching(/disk is full.*What was written is kept.*not in the file/),
    paths: [lab.path],
  });
  const { streams, warnings } = await lab.disk.read(lab.path);
  expect(streams[0].sampleCount).toBeGreaterThanOrEqual(writtenSamples);
  expect(streams[0].values).toEqual(allOf(eeg).slice(0, streams[0].sampleCount));
  expect(warnings).toEqual([expect.stringContaining("no footer")]);
});

test.each([
  [{ write: "EIO" }, "disk"],
  [{ write: "ENODEV" }, "disk"],
  [{ sync: "EIO" }, "disk"],
  [{ sync: "ENOTSUP" }, "duration"],
])("with the fault %j, a recording ends by %s", async (faults, reason) => {
  const lab = new Lab();
  lab.sender("EEG");
  const recorder = await lab.record(1, { durationSeconds: 4 });
  lab.disk.faults = faults;
  const summary = await lab.until(recorder.finished);
  expect([summary.reason, Boolean(summary.failure)]).toEqual([reason, reason === "disk"]);
  expect((await lab.disk.read(lab.path)).streams[0].sampleCount).toBeGreaterThan(80);
});

test("a fault while the file is closed is not reported as success", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const recorder = await lab.record(1);
  lab.disk.faults.sync = "EIO";
  expect((await lab.stop(recorder)).summary.failure).toContain("reports an error");
});

test("a slow disk draws a warning, shows its backlog, and loses nothing", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const recorder = await lab.record(1);
  let resume: () => void;
  lab.disk.stall = new Promise((resolve) => (resume = resolve));
  await lab.pass(3);
  expect(lab.said(/disk is slow/)).toMatchObject({ level: "warning" });
  expect(recorder.status().backlogBytes).toBeGreaterThan(3 * 1700);
  lab.clock.after(5, resume);
  const { summary, file } = await lab.stop(recorder);
  expect(summary.failure).toBeUndefined();
  expect(file).toMatchObject({ isDamaged: false, streams: [{ values: allOf(eeg) }] });
});

test("a disk that never answers does not hold the stop for ever", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const recorder = await lab.record(1);
  lab.disk.stall = new Promise(() => {});
  expect((await lab.stop(recorder)).summary.failure).toMatch(/does not respond.*not in the file/);
});

test("a backlog past its limit is a failure", () => {
  const failures = [];
  const watch = new DiskWatch(
    () => {},
    (text) => failures.push(text),
  );
  for (const backlogBytes of [0, 1].map((more) => MAX_BACKLOG_BYTES + more))
    watch.checkBacklog(0, 0, backlogBytes);
  expect(failures).toEqual([expect.stringContaining("too slow for these streams")]);
});

test.each([
  [4e6, 60, true],
  [1.5e6, 60, false],
  [4e6, 1e7, false],
])("the write test at %d bytes a second, for %d s: %s", async (speed, durationSeconds, keepsUp) => {
  const lab = new Lab();
  lab.sender("EEG", { channelCount: 128, nominalRateHz: 1000 });
  lab.disk.bytesPerSecond = speed;
  expect(await testDisk(lab.options({ durationSeconds }))).toMatchObject({
    neededBytesPerSecond: 1000 * (9 + 128 * 8),
    measuredBytesPerSecond: expect.closeTo(speed, 0),
    keepsUp,
  });
  expect(lab.disk.files.size).toBe(0);
});

test("a split loses and doubles no sample, and each file stands alone", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const taken = partPath(lab.path, 3);
  lab.disk.files.set(taken, [Buffer.from("precious")]);
  const recorder = await lab.record(2.2, { splitSeconds: 0.73 });
  eeg.leave();
  await lab.pass(1);
  eeg.restart(7);
  await lab.pass(1.5);
  const { paths } = await lab.until(recorder.stop());
  expect(paths).toEqual([lab.path, ...[2, 4, 5, 6, 7].map((part) => partPath(lab.path, part))]);
  expect(lab.disk.files.get(taken).join()).toBe("precious");
  const files = await Promise.all(paths.map((path) => lab.disk.read(path)));
  expect(files.flatMap(({ warnings }) => warnings)).toEqual([]);
  expect(files.flatMap(({ streams }) => streams[0].values)).toEqual(allOf(eeg));
  const stamps = files.flatMap(({ streams }) => streams[0].stamps);
  expect(largestError(stamps, (index) => eeg.takenSeconds[index])).toBeLessThan(1e-6);
});

test("if the next file cannot be made, the recording goes on in this one", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const recorder = await lab.record(1, { splitSeconds: 1 });
  lab.disk.faults.create = "EACCES";
  await lab.pass(2);
  expect(lab.said(/permission is denied.*continues in/)).toMatchObject({ level: "error" });
  expect((await lab.stop(recorder)).file.streams[0].values).toEqual(allOf(eeg));
});

test("a part's number goes before a BIDS suffix", () => {
  expect(partPath("a/sub-1_run-001_eeg.xdf", 2)).toBe("a/sub-1_run-001_split-002_eeg.xdf");
  expect(partPath("a.b/night_one.xdf", 12)).toBe("a.b/night_one_split-012.xdf");
});
