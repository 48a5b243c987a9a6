import { expect, test } from "vitest";
import {
  boundAt,
  noiseBoundAt,
  slopeBound,
  type Estimate,
} from "../../../../core/timing/fit/estimate.js";
import { LiveFit } from "../../../../core/timing/fit/live-fit.js";
import { offsetAt } from "../../../../core/timing/fit/points.js";

/** Eight bursts a second. `feed` goes on to this time, and gives the number of fits that it took. */
function started() {
  const fit = new LiveFit(8);
  let deviceSeconds = 0;
  const feed = (
    toSeconds: number,
    offsetOf: (seconds: number) => number = () => 0,
    isFitted = true,
  ) => {
    const fits = new Set([fit.estimate]);
    for (; deviceSeconds < toSeconds; deviceSeconds += 1 / 8) {
      fit.add({ deviceSeconds, offsetSeconds: offsetOf(deviceSeconds), samples: 1 });
      if (isFitted) fit.update();
      fits.add(fit.estimate);
    }
    return fits.size - 1;
  };
  return { fit, feed };
}

test("fits come less often as the line grows, and only the last half minute of bursts is kept", () => {
  const { fit, feed } = started();
  expect(feed(2)).toBe(16);
  expect(feed(20)).toBeLessThan(40);
  expect(feed(40)).toBe(20);
  feed(150);
  expect(feed(170)).toBe(10);
  expect(fit.recent[0].deviceSeconds).toBe(137);
});

test("a burst that is earlier than the line allows is fitted at once", () => {
  const { feed } = started();
  feed(30.5);
  expect(feed(30.625, () => 0.01)).toBe(0);
  expect(feed(30.75, () => -0.0001)).toBe(0);
  expect(feed(30.875, () => -0.05)).toBe(1);
});

test.each([
  [5.5, 8],
  [57.5, 60],
  [10, 60],
])("a step at %f s that is taken out at %i s leaves a straight line", (from, now) => {
  const { fit, feed } = started();
  feed(from);
  feed(now, () => -0.5, false);
  fit.shift(from, -0.5);
  fit.update();
  expect(fit.recent.every((burst) => burst.offsetSeconds === 0)).toBe(true);
  expect(offsetAt(fit.estimate, now)).toBeCloseTo(0, 5);
  expect(fit.estimate.reachSeconds).toBeGreaterThan(0.45 * now);
});

test.each([
  [0.04, false],
  [0.06, true],
  [-0.06, true],
])("a slope of %f is too steep for a clock: %s", (slope, isTooSteep) => {
  const { fit, feed } = started();
  feed(5, (seconds) => slope * seconds);
  expect(fit.isTooSteep).toBe(isTooSteep);
});

test("beyond a line's reach, its bias grows with the distance and its bend with the square", () => {
  const estimate: Estimate = {
    ...{ deviceSeconds: 100, offsetSeconds: 0, slope: 0, reachSeconds: 9, excessSeconds: 0 },
    ...{ offsetSd: 3, slopeSd: 0.2, biasSeconds: 7, bendSeconds: 11 },
  };
  expect(noiseBoundAt(estimate, 120)).toBe(15);
  expect(boundAt(estimate, 100)).toBeCloseTo(9 + 7 + 11 + 0.00015, 9);
  expect(boundAt(estimate, 80)).toBeCloseTo(15 + 14 + 44 + 0.00015, 9);
  expect(slopeBound(estimate)).toBeCloseTo(0.6 + 1.8, 9);
});
