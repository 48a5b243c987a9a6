import { expect, test } from "vitest";
import { samplingOf } from "../../../../core/sampling/survey.js";
import { channelKinds } from "../../../../core/stream/channel-kinds.js";
import { provenanceOf } from "../../../../core/stream/provenance.js";
import {
  bridgeForTest,
  emulatorForTest,
  listenTo,
  simulateBridge,
  stampsOf,
} from "../../../support/bridges.js";
import { stampErrors, streamNamed } from "../../../support/notifications.js";
import { until } from "../../../support/wait.js";

test.each([
  { model: "muse-2", wrap: 65_536 * 12, first: (65_536 - 213) * 12, limitMs: 5 },
  { model: "athena", wrap: 512, first: 0, limitMs: 20 },
])(
  "$model: EEG keeps its time through wraps, loss, an outage of 4.5 s and a stall",
  async ({ model, limitMs, ...counter }) => {
    const faults = { trueRateHz: 256.3, lossPercent: 0.5, outage: ["30:4.5"], stall: ["42:2.5"] };
    const result = await simulateBridge("muse", { model, ...faults }, 50, {
      settings: { ppg: false, motion: false },
    });
    const eeg = streamNamed(result, "Muse");
    const errors = stampErrors(eeg, { rateHz: 256.3, ...counter });
    const settled = errors.filter(({ seconds }) => seconds > 25);
    expect(Math.max(...settled.map(({ errorMs }) => Math.abs(errorMs)))).toBeLessThan(limitMs);
    const { seconds, errorMs } = errors.at(-1)!;
    // The counter cannot show a stamp that is wrong by a whole wrap, but the end of the run does.
    expect(seconds).toBeCloseTo(50, 0);
    const taken = Math.round((seconds - errorMs / 1000) * 256.3) + 1;
    expect(result.status.timing?.lostSamples).toBe(taken - errors.length);
  },
);

test.each([
  ["muse-2016", {}],
  ["muse-s", { "Muse-ppg": ["other", "ppg", "ppg"] }],
  ["athena", { "Muse-optics": Array(16).fill("other") }],
])("%s: each sensor is a stream at its own rate, with no false gap", async (model, light) => {
  const { streams } = await simulateBridge("muse", { model }, 8);
  const signals = streams.filter(({ spec }) => spec.nominalRateHz > 1);
  const kinds = signals.map(({ spec }) => [spec.name, channelKinds(spec).kinds.slice(0, -1)]);
  const axes = Array(3).fill("other");
  expect(Object.fromEntries(kinds)).toEqual({
    Muse: Array(4).fill("eeg"),
    "Muse-acceleration": axes,
    "Muse-gyroscope": axes,
    ...light,
  });
  for (const stream of signals) {
    const { gapCount, rateHz } = samplingOf(stampsOf(stream) as Float64Array, stream.spec);
    expect([gapCount, Math.round((20 * rateHz!) / stream.spec.nominalRateHz)]).toEqual([0, 20]);
  }
});

test.each(["muse-2", "athena"])("%s: one stream outlasts a lost connection", async (model) => {
  const device = await emulatorForTest("muse", { model });
  const name = `Head-${model}`;
  const { bridge } = await bridgeForTest("muse", { name, settings: device.bridgeSettings });
  const stream = await listenTo(name);
  await stream.untilSamples(30);
  await device.setPlugged(false);
  await until(() => bridge.status().state === "reconnecting");
  await device.setPlugged(true);
  await until(() => bridge.status().reconnections === 1);
  await stream.untilSamples(stream.count() + 60);
  const stamps = Array.from(stampsOf(stream));
  const steps = stamps.slice(1).map((stamp, index) => stamp - stamps[index]);
  expect(Math.min(...steps)).toBeGreaterThan(0);
  expect(Math.max(...steps)).toBeGreaterThan(0.25);
  expect(provenanceOf(stream.spec).emulated).toBe(true);
  expect(bridge.status()).toMatchObject({ batteryPercent: 85, discardedBytes: 0 });
});
