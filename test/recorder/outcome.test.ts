import { expect, test } from "vitest";
import { recorderStatusText, recordingSummaryText } from "../../app/cli/recorder-display.js";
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
