import { expect, test } from "vitest";
import { seededRandom } from "../../../core/random.js";
import { rateFigure } from "../../../core/sampling/rate.js";
import { samplingOf } from "../../../core/sampling/survey.js";

const RATE_HZ = 126.8873;
const BRIDGE = { isCompensated: true };

function stamps(seconds: number, error: (at: number) => number = () => 0) {
  return Array.from({ length: seconds * RATE_HZ }, (_, sample) => sample / RATE_HZ).map(
    (at) => 5000 + at + error(at),
  );
}

const random = seededRandom(1);

test.each([
  ["exact stamps", stamps(1), {}, "126.8873"],
  ["two stamps", stamps(1).slice(0, 2), {}, undefined],
  [
    "a second in which a correction ends",
    stamps(1, (at) => 0.09 * Math.min(at, 0.7)),
    {},
    undefined,
  ],
  ["a second of a bridge's steady correction", stamps(1, (at) => 0.091 * at), BRIDGE, undefined],
  ["a minute with 20 ms of jitter", stamps(60, () => 0.02 * random.uniform()), {}, "126.89"],
  [
    "a bridge's 2 minutes with many gaps",
    stamps(120).filter((_, at) => at % 100),
    BRIDGE,
    "126.89",
  ],
])("the rate of %s is shown as far as it is known", (_, times, options, shown) => {
  const { rateHz, rateDoubtHz } = samplingOf(times, { nominalRateHz: 128, ...options });
  expect(rateHz).toBeGreaterThan(100);
  expect(rateFigure(rateHz, rateDoubtHz, 4)).toBe(shown);
});
