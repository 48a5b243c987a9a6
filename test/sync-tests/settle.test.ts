import { expect, test } from "vitest";
import { SimulatedClock } from "../../core/simulated-clock.js";
import { untilSettled } from "../../sync-tests/live/settle.js";

/** How long a test waits for a device, beside one that has no clock fit. */
async function waitFor(nominalRateHz: number, boundMsAt: (seconds: number) => number) {
  const clock = new SimulatedClock();
  const members = () => {
    const uncertaintySeconds = boundMsAt(clock.nowSeconds()) / 1000;
    return [{ bridge: {} }, { bridge: { timing: { nominalRateHz, uncertaintySeconds } } }];
  };
  let waitedSeconds: number | undefined;
  void untilSettled(members, clock, new AbortController().signal).then(
    () => (waitedSeconds = clock.nowSeconds()),
  );
  for (let step = 0; step < 200; step++) {
    await new Promise(setImmediate);
    clock.advance(0.25);
  }
  return waitedSeconds;
}

test.each([
  ["until the bound is half a sample", 100, (seconds: number) => 30 / seconds, 6],
  ["for no less than 2 ms on a fast stream", 2000, (seconds: number) => 30 / seconds, 15],
  ["20 s at most", 100, () => 17, 20],
  ["as long for a bound that is not known", 100, () => NaN, 20],
])("a live test waits %s", async (_, rateHz, boundMsAt, seconds) => {
  expect(await waitFor(rateHz, boundMsAt)).toBe(seconds);
});
