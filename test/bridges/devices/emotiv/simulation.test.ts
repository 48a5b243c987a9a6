import { expect, test } from "vitest";
import { emulator } from "../../../../bridges/devices/emotiv/emulator.js";
import { selectChannel } from "../../../../core/stream/channels.js";
import { channelOf, simulateBridge, stampsOf } from "../../../support/bridges.js";

const QUIET = { wave: "square", noise: 0, motionHz: 0 };
const PERIOD_MS = 1000 / 128;

async function simulate(emulation: object, durationSeconds: number, options = {}) {
  const { streams, status } = await simulateBridge(
    "emotiv",
    { ...QUIET, ...emulation },
    durationSeconds,
    options,
  );
  const [eeg] = streams;
  const stamps = stampsOf(eeg);
  const wave = channelOf(eeg, selectChannel(eeg.spec, "T7")).map((level) => level - 4450);
  const lagsMs = [];
  for (let at = 1; at < wave.length; at++) {
    const stepSeconds = stamps[at] - stamps[at - 1];
    if (wave[at - 1] <= 0 || wave[at] > 0 || stepSeconds > 0.02) continue;
    const seconds = stamps[at] + (stepSeconds * wave[at]) / (wave[at - 1] - wave[at]);
    lagsMs.push(((seconds % 1) - 0.5) * 1000);
  }
  return { streams, status, timing: status.timing!, stamps, lagsMs };
}

const worst = (lagsMs: number[]) => Math.max(...lagsMs.map(Math.abs));

test("one sample short every 7.5 s gets 160 additions in 20 bursty minutes", async () => {
  const emulation = { trueRateHz: 128 - 1 / 7.5, burst: 32, jitterMs: 20, stall: ["300:2"] };
  const { timing, lagsMs } = await simulate(emulation, 1200);
  expect(Math.abs(timing.addedSamples - 160)).toBeLessThanOrEqual(2);
  expect(timing).toMatchObject({ removedSamples: 0, lostSamples: 0 });
  expect(lagsMs).toHaveLength(1200);
  expect(worst(lagsMs.slice(10))).toBeLessThan(1.5 * PERIOD_MS);
});

test("a fast headset gets removals", async () => {
  const { timing } = await simulate({ trueRateHz: 128.5 }, 60);
  expect(timing.addedSamples).toBe(0);
  expect(Math.abs(timing.removedSamples - 30)).toBeLessThanOrEqual(2);
});

test("the measured EPOC stays on the wave, and drifts by 8693 ppm without compensation", async () => {
  expect(worst((await simulate({}, 40)).lagsMs)).toBeLessThan(2 * PERIOD_MS);
  const { lagsMs } = await simulate({}, 40, { compensation: "none" });
  expect(((lagsMs[30] - lagsMs[0]) / 30) * 1000).toBeCloseTo(-8693, -2);
});

test.each([{}, { counterWrap: 129 }, { rateHz: 256 }])(
  "an outage longer than the counter's cycle stays a gap, with %j",
  async (emulation) => {
    const { stamps, lagsMs } = await simulate({ ...emulation, outage: ["20:3.3"] }, 40);
    const gaps = stamps
      .map((seconds, at) => seconds - stamps[at - 1])
      .filter((step) => step > 0.02);
    expect([...gaps]).toEqual([expect.closeTo(3.3, 1)]);
    expect(worst(lagsMs)).toBeLessThan(2 * PERIOD_MS);
  },
);

test("motion, battery and contact come beside the EEG", async () => {
  const { status } = await simulate({ motionHz: 64, batteryPercent: 41, contact: 2 }, 4);
  expect(status).toMatchObject({ batteryPercent: 41, contactPercent: 50, discardedBytes: 0 });
  expect(status.streams).toEqual(
    expect.arrayContaining([
      { name: "EPOC-mot", type: "Motion", sampleCount: 254 },
      { name: "EPOC-dev", type: "Contact-Quality", sampleCount: 8 },
    ]),
  );
});

test("the contact reports that a stall held back keep their own times", async () => {
  const { streams } = await simulate({ stall: ["20:2.2"] }, 30);
  const stamps = stampsOf(streams.find(({ spec }) => spec.name === "EPOC-dev")!);
  const errorsMs = stamps.map((seconds, at) => (seconds - 1000 - (at * 64) / 126.8873) * 1000);
  expect(errorsMs).toHaveLength(60);
  expect(worst([...errorsMs.slice(20)])).toBeLessThan(PERIOD_MS);
});

test("Cortex's time field tells nothing of the emulator's true rate or delay", () => {
  const times = (emulation: object) => {
    const span = { startHostSeconds: 0, durationSeconds: 2 };
    return [...emulator.simulate(emulator.settings.parse(emulation), span).frames]
      .slice(2, 200)
      .map((frame) => frame.kind === "bytes" && JSON.parse(frame.bytes.toString()).time + 0);
  };
  expect(times({}).every(Number.isFinite)).toBe(true);
  expect(times({ trueRateHz: 120, latencyMs: 5 })).toEqual(times({ trueRateHz: 135 }));
});
