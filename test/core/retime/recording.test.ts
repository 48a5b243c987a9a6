import { expect, test } from "vitest";
import { retime } from "../../../core/retime/retime.js";
import type { RetimeOptions } from "../../../core/retime/types.js";
import { canDropSamples } from "../../../core/stream/provenance.js";
import { scratchPath } from "../../support/scratch.js";
import { evenTimes, readAll, recordingOf, saved, type StreamPlan } from "../formats/recordings.js";
import { score } from "../timing/scenarios.js";
import { EEG, LOST_SAMPLES, TRACE } from "./files.js";

async function retimed(plans: StreamPlan[], options?: RetimeOptions) {
  const { path } = await saved(recordingOf(...plans), "in.xdf");
  const output = scratchPath("out.xdf");
  const result = await retime(path, output, options);
  return { ...result, written: (await readAll(output)).first };
}

test("an unlabelled counter is found, and the gaps are flagged for importers", async () => {
  const { streams, written } = await retimed([EEG]);
  expect(streams[0]).toMatchObject({ counter: "B", counterWrap: 128, lostSamples: LOST_SAMPLES });
  expect(score(written.times, TRACE.truth, 0).p95Ms).toBeLessThan(0.25);
  expect(canDropSamples(written.header)).toBe(true);
});

test("chunks that LSL has dated back give the same result", async () => {
  const times = EEG.times.map((seconds, index) => seconds - (3 - (index % 4)) / 128);
  const { written } = await retimed([{ ...EEG, times }]);
  expect(score(written.times, TRACE.truth, 0).p95Ms).toBeLessThan(0.25);
});

test("a camera's dropped frames stay gaps, with no counter", async () => {
  const truth = evenTimes(1800, 29.97).filter((_, index) => index % 211 !== 100);
  const times = truth.map((seconds, index) => seconds + 0.0005 * ((index * index) % 7));
  const camera = { name: "Camera", rateHz: 30, channels: ["x"], times, row: () => [0] };
  const { streams, written } = await retimed([camera]);
  expect(streams[0]).toMatchObject({ lostSamples: 9, gaps: 9 });
  expect(score(written.times, new Float64Array(truth), 0).maxMs).toBeLessThan(0.25);
});

test("a stream that does not keep its rate is left alone, unless its rate is given", async () => {
  const wrong = { ...EEG, rateHz: 250 };
  const { warnings, written } = await retimed([wrong]);
  expect(warnings.join()).toMatch(/keeps its time stamps.*126.89 Hz/);
  expect(written.times).toEqual(EEG.times);
  const { streams } = await retimed([wrong], { streams: ["EEG"], rateHz: 128 });
  expect(streams[0]).toMatchObject({ retimed: true, lostSamples: LOST_SAMPLES });
});

test("a rate for several streams, and a marker stream by name, are refused", async () => {
  const other = { ...EEG, name: "Other" };
  await expect(retimed([EEG, other], { rateHz: 128 })).rejects.toThrow(/Choose it with --stream/);
  await expect(retimed([{ ...EEG, type: "Markers" }], { streams: ["EEG"] })).rejects.toThrow(
    /marker stream/,
  );
});
