import { expect, test } from "vitest";
import { recorderStatusText, recordingSummaryText } from "../../app/cli/recorder-display.js";
import { timelineOf } from "../../core/sampling/timeline.js";
import { element } from "../../core/stream/xml.js";
import { isComplete } from "../../recorder/outcome.js";
import { Lab } from "./lab.js";

test.each([
  [{ names: ["EEG", "ECG"] }, false],
  [{ queries: ["type='EEG'"] }, false],
  [{ names: ["ECG"], all: true }, true],
  [{ names: ["ECG"], optionalQueries: ["name='EEG'", "name='absent'"] }, true],
])("with %j, a recording in which EEG dies for good is complete: %s", async (selection, is) => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  lab.sender("ECG");
  const recorder = await lab.record(1, { selection });
  eeg.leave();
  await lab.pass(2);
  const { summary, file } = await lab.stop(recorder);
  expect([isComplete(summary), file.isDamaged, summary.paths]).toEqual([is, false, [lab.path]]);
  expect(/Incomplete: .*"EEG".* stopped 2\.\d s before/.test(recordingSummaryText(summary))).toBe(
    !is,
  );
});

test.each([
  ["falls silent", false, (eeg) => (eeg.isSilent = true)],
  ["returns", true, (eeg, lab) => (eeg.leave(), lab.clock.after(2, () => eeg.restart(7)))],
  ["is stopped with the recorder", true, (eeg, lab) => lab.clock.after(3.7, () => eeg.leave())],
  [
    "returns with other channels",
    true,
    (eeg, lab) => (eeg.leave(), lab.sender("EEG", { format: "float32" })),
  ],
])("a recording whose only signal %s is complete: %s", async (_, is, happen) => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const recorder = await lab.record(1);
  happen(eeg, lab);
  await lab.pass(4);
  expect(isComplete((await lab.stop(recorder)).summary)).toBe(is);
});

test("a stimulus program that pauses and ends is no fault, even to the watchdog", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const words = lab.markerSender("words");
  const trigger = lab.sender("box", { type: "Trigger", format: "int32" }, { trueRateHz: 0 });
  const selection = { names: ["EEG", "words", "box"] };
  const recorder = await lab.record(5, { selection, watchdog: 3, durationSeconds: 8 });
  for (const sender of [words, trigger]) sender.leave();
  const summary = await lab.until(recorder.finished);
  expect([summary.reason, summary.warnings, isComplete(summary)]).toEqual(["duration", [], true]);
  expect(recordingSummaryText(summary)).toMatch(/words .* ended/);
});

test("a stimulus script that is run again is connected at once, and goes on in its stream", async () => {
  const lab = new Lab();
  const first = lab.markerSender("words");
  const recorder = await lab.record(1);
  first.push(["one"]);
  first.leave();
  await lab.pass(0.5);
  const second = lab.markerSender("words");
  await lab.pass(0.1);
  second.push(["two"]);
  expect((await lab.stop(recorder)).file.streams).toMatchObject([{ values: ["one", "two"] }]);
});

test("a stream that cannot be decoded is an error, once", async () => {
  const lab = new Lab();
  const words = lab.markerSender("words");
  const recorder = await lab.record(1);
  for (const reason of ["a tag is unknown", "another"]) words.listener.onUnreadable(reason);
  expect(lab.said(/cannot be decoded.*a tag is unknown/)).toMatchObject({ level: "error" });
  const { summary } = await lab.stop(recorder);
  expect([summary.problems.length, isComplete(summary)]).toEqual([1, false]);
});

test.each([
  [NaN, /not numbers/],
  [-30, /goes back 29\.99/],
])("stamps that are off by %d are never shown as ok", async (stampErrorSeconds, finding) => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  const recorder = await lab.record(3);
  eeg.stampErrorSeconds = stampErrorSeconds;
  await lab.pass(3);
  expect(recorderStatusText(recorder.status())).toContain("bad time stamps");
  const text = recordingSummaryText((await lab.stop(recorder)).summary);
  expect(text).toMatch(finding);
  expect(text).not.toMatch(/\bok\b/);
});

test("markers that the network cut off are lost, not ended", async () => {
  const lab = new Lab();
  const words = lab.markerSender("words");
  const recorder = await lab.record(1);
  words.isPresent = false;
  words.listener.onLost("the network to the sender is down", true);
  const { summary } = await lab.stop(recorder);
  expect(summary.warnings).toEqual([expect.stringContaining("is lost")]);
  expect(recordingSummaryText(summary)).toMatch(/words .* lost/);
});

test.each([
  ["a stream comes late", (lab) => lab.clock.after(3, () => lab.sender("ECG"))],
  [
    "samples were queued",
    (lab) => {
      const ecg = lab.sender("ECG");
      ecg.connect = (listener) => {
        Object.getPrototypeOf(ecg).connect.call(ecg, listener);
        ecg.nextSeconds -= 5;
      };
    },
  ],
  [
    "a sender returns on a new clock",
    (lab) => {
      const ecg = lab.sender("ECG");
      lab.clock.after(2, () => ecg.leave());
      lab.clock.after(3, () => ecg.restart(4900));
    },
  ],
])("the length that is called saved is the file's when %s", async (_, happen) => {
  const lab = new Lab();
  lab.sender("EEG");
  happen(lab);
  const recorder = await lab.record(6, { selection: { names: ["EEG", "ECG"] } });
  const { summary, file } = await lab.stop(recorder);
  const { durationSeconds } = timelineOf(file.streams);
  expect(durationSeconds).toBeGreaterThan(5.9);
  expect(summary.savedSeconds).toBeCloseTo(durationSeconds, 3);
  expect(recordingSummaryText(summary)).toContain(`Saved ${summary.savedSeconds.toFixed(1)} s`);
});

test("a mark before the first sample counts towards the saved length", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const recorder = await lab.record(1);
  recorder.mark("early", 97);
  const { summary, file } = await lab.stop(recorder);
  expect(summary.savedSeconds).toBeGreaterThan(3.9);
  expect(summary.savedSeconds).toBeCloseTo(timelineOf(file.streams).durationSeconds, 3);
});

test("the summary gives no true rate for a second of stamps that were being corrected", async () => {
  const lab = new Lab();
  const eeg = lab.sender("EEG");
  for (let step = 1; step < 6; step++)
    lab.clock.after(step / 10, () => (eeg.stampErrorSeconds += 0.004));
  const { summary } = await lab.stop(await lab.record(1));
  expect(summary.streams[0].effectiveRateHz).toBeLessThan(99);
  expect(recordingSummaryText(summary)).toMatch(/ok +\d+ +- +100 /);
});

test("a bridge's list of arrival times does not count towards the saved length", async () => {
  const lab = new Lab();
  lab.sender("EEG");
  const desc = element("desc", { driftlock_arrivals: { layout: 1 } });
  const arrivals = lab.sender("EEG-arrivals", { type: "Timing", nominalRateHz: 0, desc });
  const recorder = await lab.record(1);
  arrivals.push([0], [97]);
  expect((await lab.stop(recorder)).summary.savedSeconds).toBeCloseTo(1, 0);
});
