import { expect, test } from "vitest";
import { likelySlope } from "../../../../core/timing/fit/rate-prior.js";

const likelyPpm = (measured: number, sd: number, edgeSd = sd) =>
  likelySlope(measured / 1e6, sd / 1e6, edgeSd / 1e6) * 1e6;

test.each([20, -667, 8693, 1e6])("a rate that is well measured stays at %i ppm", (ppm) => {
  expect(likelyPpm(ppm, 1)).toBeCloseTo(ppm, 1);
});

test("a rate that could be a crystal's is drawn towards one", () => {
  expect(likelyPpm(-110, 100)).toBeGreaterThan(-30);
  expect(likelyPpm(-110, 100)).toBeLessThan(0);
  expect(likelyPpm(667, 100)).toBeGreaterThan(640);
});

test("a backlog does not make a clock pass for a crystal", () => {
  expect(likelyPpm(667, 400)).toBeLessThan(200);
  expect(likelyPpm(667, 400, 100)).toBeGreaterThan(400);
});

test("with nothing measured, the nominal rate stands", () => {
  expect([likelyPpm(5000, Infinity), likelyPpm(0, NaN)]).toEqual([0, 0]);
});
