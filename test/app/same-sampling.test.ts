import { expect, test } from "vitest";
import { cleanRecording } from "../../analysis/clean/clean-recording.js";
import { openRecording } from "../../core/formats/open.js";
import { saveRecording } from "../../core/formats/save.js";
import { StreamHealth } from "../../recorder/streams/health.js";
import { checkSync } from "../../sync-tests/check.js";
import * as x from "../core/formats/xdf/bytes.js";
import * as send from "../core/sampling/senders.js";
import { scratchPath } from "../support/scratch.js";

function recorded(header: ConstructorParameters<typeof StreamHealth>[0], stamps: number[]) {
  let seconds = 0;
  const said: string[] = [];
  const clock = { nowSeconds: () => seconds, after: () => () => {} };
  const health = new StreamHealth(header, clock, ({ text }) => said.push(text));
  health.connected(header);
  for (let at = 0; at < stamps.length; at += 60, seconds += 0.24) {
    const block = Float64Array.from(stamps.slice(at, at + 60));
    health.received(block);
    health.kept(block);
    health.check();
  }
  health.settle();
  return { ...health.status(1), said: said.join() };
}

async function opened(stamps: number[]) {
  const wave = (at: number) => Math.floor(2 * at) % 2;
  const rows = (times: number[]) => times.map((at) => x.sample(at, wave(at)));
  const headers = [1, 2].map((id) => x.header(id, { nominal_srate: 250 }));
  const reference = send.stampsFrom(send.even);
  const data = [x.samples(1, rows(stamps)), x.samples(2, rows(reference))];
  return openRecording(x.saved(x.xdf(...headers, ...data)));
}

test.each([
  ["jitter", send.uniformJitter(0.4)],
  ["bursts", send.onArrival(12, 0.002)],
  ["packets that are dated back", send.datedBack(12, 0.004)],
])("every command finds the same gaps and rate among %s", async (_, sender) => {
  const losses: send.Plan["losses"] = [1200, 2400, 3600].map((sample) => [sample, 24]);
  const stamps = send.stampsFrom(sender, { losses }).with(3000, 6000);
  const recording = await opened(stamps);
  const [{ header, effectiveRateHz, sampling }] = recording.streams;
  expect(sampling).toMatchObject({ gapCount: 3, missingSamples: 72, outlierCount: 1 });
  expect(effectiveRateHz).toBeCloseTo(250, 0.7);
  const { gapSeconds } = sampling!;
  expect(recorded(header, stamps)).toMatchObject({ effectiveRateHz, gaps: 3, gapSeconds });

  const { warnings } = await saveRecording(recording, scratchPath("a.bdf"), { streamIds: [1] });
  expect(warnings.join()).toMatch(/no data for 0.2[89]\d s.* 3 BAD_gap annotations/);
  const cleaned = await cleanRecording(
    recording,
    scratchPath("a.xdf"),
    { lowPassHz: 30 },
    { streams: ["s1"] },
  );
  expect(cleaned.derived[0].gaps).toBe(3);
  const checked = await checkSync(recording, { test: "square", reference: "s2", targets: ["s1"] });
  expect(checked.streams.find(({ id }) => id === 1)).toMatchObject({
    effectiveRateHz,
    gaps: 3,
    gapSeconds,
  });
  await recording.close();
});

test.each([
  ["are not numbers", (stamps: number[]) => stamps.fill(NaN, 500), /not numbers/],
  ["run backwards", (stamps: number[]) => stamps.reverse(), /goes back/],
])("live stamps that %s are reported while recording", async (_, spoil, message) => {
  const stamps = send.stampsFrom(send.even, { seconds: 6 });
  const recording = await opened(stamps);
  await recording.close();
  const [{ header }] = recording.streams;
  expect(recorded(header, stamps).stampFaults).toEqual([]);
  expect(recorded(header, spoil(stamps))).toMatchObject({
    stampFaults: [expect.stringMatching(message)],
    said: expect.stringMatching(message),
  });
});
