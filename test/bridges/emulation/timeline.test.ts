import { expect, test } from "vitest";
import { z } from "zod";
import { createStimulus, stimulusSettings } from "../../../bridges/emulation/stimulus.js";
import { deliveries, playOnTime, timelineSettings } from "../../../bridges/emulation/timeline.js";
import { SimulatedClock } from "../../../core/simulated-clock.js";

const schema = z.object(timelineSettings({ driftPpm: 1000, latencyMs: 10, jitterMs: 3, burst: 4 }));
const sampling = { nominalRateHz: 100, startHostSeconds: 0, durationSeconds: 20 };
const delivered = (settings: object) =>
  [...deliveries(schema.parse(settings), sampling)].filter(
    ({ takenSeconds }) => takenSeconds.length,
  );

test("samples are taken at the true rate, and arrive in order after the latency", () => {
  const all = delivered({});
  expect(all[250].takenSeconds[1]).toBeCloseTo(1001 / 100.1, 9);
  const delays = all.map(({ takenSeconds, arrivalSeconds }) => arrivalSeconds - takenSeconds[3]);
  expect(Math.min(...delays)).toBeCloseTo(0.01, 3);
  const arrivals = all.map(({ arrivalSeconds }) => arrivalSeconds);
  expect(arrivals).toEqual(arrivals.toSorted((a, b) => a - b));
});

test("with a host tick, each burst waits for the next one", () => {
  const free = delivered({});
  delivered({ hostTickMs: 15.625 }).forEach(({ arrivalSeconds }, index) => {
    expect(arrivalSeconds).toBe(Math.ceil(free[index].arrivalSeconds * 64) / 64);
  });
});

test("an outage loses samples, and a stall only delays them", () => {
  expect(delivered({}).length - delivered({ outage: ["5:2"] }).length).toBe(50);
  const stalled = delivered({ stall: ["5:2"] });
  expect(stalled).toHaveLength(delivered({}).length);
  expect(
    stalled.filter(({ arrivalSeconds }) => arrivalSeconds > 5.1 && arrivalSeconds < 7),
  ).toEqual([]);
});

test("items are played at their time until that is cancelled", () => {
  const clock = new SimulatedClock();
  const sent: number[] = [];
  const items = [1, 2, 3].map((arrivalSeconds) => ({ arrivalSeconds })).values();
  const cancel = playOnTime(clock, items, () => sent.push(clock.nowSeconds()));
  clock.advance(2.5);
  cancel();
  clock.advance(5);
  expect(sent).toEqual([1, 2]);
});

test.each(["square", "coded"])(
  "a %s wave is flagged once a period, where its level falls through half",
  (wave) => {
    const stimulus = createStimulus(z.object(stimulusSettings).parse({ wave }));
    const times = Array.from({ length: 10_000 }, (_, step) => 100.0005 + step / 1000);
    const flagged = times.filter((seconds) => stimulus.fallsBetween(seconds - 0.001, seconds));
    const crossed = times.filter(
      (seconds) =>
        stimulus.waveLevel(seconds - 0.001, 0.02) > 0.5 + 1e-6 &&
        stimulus.waveLevel(seconds, 0.02) <= 0.5 + 1e-6,
    );
    expect(flagged).toHaveLength(10);
    for (const [index, seconds] of flagged.entries())
      expect(crossed[index]).toBeCloseTo(seconds, 2);
  },
);
