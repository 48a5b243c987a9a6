import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../core/random.js";
import { CODED, SQUARE, device, fallingTimes, judge, judgeDevice, markers } from "./bench.js";

/** `DRIFTLOCK_RUNS=20` tries twenty times as many cases. */
const runs = (count: number) => ({
  seed: 6,
  numRuns: count * Number(process.env.DRIFTLOCK_RUNS ?? 1),
  endOnFailure: true,
});

const between = (min: number, max: number) =>
  fc.noBias(fc.integer({ min: 0, max: 1000 })).map((part) => min + ((max - min) * part) / 1000);
const eitherSign = (min: number, max: number) =>
  fc.tuple(between(min, max), fc.constantFrom(1, -1)).map(([size, sign]) => size * sign);
const sometimes = (min: number, max: number) => fc.oneof(fc.constant(0), between(min, max));
const seed = fc.noBias(fc.integer({ min: 1, max: 1e6 }));
const wave = fc.constantFrom(SQUARE, CODED);

/** What real inputs do to a wave. */
const spoiling = fc.record({
  seed,
  noise: between(0, 0.03),
  hum: sometimes(0.05, 1),
  humHz: fc.constantFrom(50, 60, 49.95, 60.04),
  wander: sometimes(0.5, 3),
  highPassHz: sometimes(0.1, 1),
  riseSamples: between(2, 4),
  gain: fc.constantFrom(1e-6, 1, 1e5),
  rateErrorPpm: eitherSign(200, 9000),
});

test("a planted offset is recovered within 0.5 ms at 128 Hz", () =>
  fc.assert(
    fc.asyncProperty(spoiling, wave, between(-400, 400), async (spoilt, wave, offsetMs) => {
      const found = await judgeDevice({ ...spoilt, wave, lagMs: () => offsetMs });
      expect(Math.abs(found.offsetMs! - offsetMs)).toBeLessThan(0.5);
      expect(found.matched).toBe(found.events);
      if (Math.abs(offsetMs) > 9) expect(found.kinds).toEqual(["fixed offset"]);
      if (Math.abs(offsetMs) < 4) expect(found.verdict).toBe("pass");
    }),
    runs(25),
  ));

test("a planted drift is recovered within 1 ppm over 20 minutes, also past many periods", () =>
  fc.assert(
    fc.asyncProperty(
      spoiling,
      wave,
      fc.oneof(eitherSign(15, 100), eitherSign(1000, 20_000)),
      sometimes(5, 100),
      async (spoilt, wave, driftPpm, outageSeconds) => {
        const found = await judgeDevice({
          ...spoilt,
          wave,
          seconds: 1200,
          lagMs: (seconds) => (driftPpm * seconds) / 1000,
          outage: [400, 400 + outageSeconds],
        });
        expect(Math.abs(found.driftPpm! - driftPpm)).toBeLessThan(1);
        expect(found.jitterMs).toBeLessThan(1);
        expect(found.kinds).toEqual(["drift"]);
      },
    ),
    runs(3),
  ));

test("a planted step is found, with its size and time", () =>
  fc.assert(
    fc.asyncProperty(
      spoiling,
      fc.oneof(
        fc.tuple(fc.constant(SQUARE), eitherSign(12, 400)),
        fc.tuple(fc.constant(CODED), eitherSign(12, 3000)),
      ),
      between(15, 65),
      async (spoilt, [wave, stepMs], atSeconds) => {
        const lagMs = (seconds: number) => (seconds > atSeconds ? stepMs : 0);
        const { faults } = await judgeDevice({ ...spoilt, wave, seconds: 90, lagMs });
        const [, size, time] = /by (\S+) ms at (\d+) s/.exec(faults[0]!.finding) ?? [];
        expect(faults[0]!.kind).toBe("step");
        expect(Math.abs(Number(size) - stepMs)).toBeLessThan(2);
        expect(Math.abs(Number(time) - atSeconds)).toBeLessThan(3 + Math.abs(stepMs) / 1000);
      },
    ),
    runs(15),
  ));

test("a coded wave shows an offset of any number of periods", () =>
  fc.assert(
    fc.asyncProperty(fc.integer({ min: -30, max: 30 }), between(-20, 20), async (periods, ms) => {
      const offsetMs = 1000 * periods + ms;
      const found = await judgeDevice({ wave: CODED, seconds: 90, lagMs: () => offsetMs });
      expect(Math.abs(found.offsetMs! - offsetMs)).toBeLessThan(1);
    }),
    runs(15),
  ));

test("jitter, in patches or throughout, is never taken for an offset of whole periods", () =>
  fc.assert(
    fc.asyncProperty(seed, between(3, 50), between(0, 90), wave, async (seed, ms, until, wave) => {
      const random = seededRandom(seed);
      const times = fallingTimes(100, wave).map((at) => at + 0.003 * random.normal());
      const late = times.map((at) => at + 0.07 + ((at < until ? ms : 3) * random.normal()) / 1000);
      const found = await judge([markers(times), markers(late, undefined, "Late")]);
      expect(found.matched).toBe(times.length);
      expect(Math.abs(found.offsetMs! - 70)).toBeLessThan(25);
    }),
    runs(15),
  ));

function unrelatedSignal(kind: string, seed: number, rateHz: number): (seconds: number) => number {
  const random = seededRandom(seed);
  let level = 0;
  const signals: Record<string, (seconds: number) => number> = {
    flat: () => 0,
    white: () => random.normal(),
    walk: () => (level += random.normal()),
    pink: () => (level = 0.98 * level + random.normal()),
    counts: () => Math.round(0.25 * random.normal()),
    telegraph: () => (random.uniform() < 2 / 512 ? (level = 1 - level) : level),
    sine: (seconds) => Math.sin(2 * Math.PI * Math.round(rateHz) * seconds),
    harmonic: (seconds) => Math.sign(Math.sin(2 * Math.PI * Math.ceil(1 + rateHz) * seconds)),
    otherRate: (seconds) => Math.sign(Math.sin(2 * Math.PI * (0.3 + rateHz / 20) * seconds)),
  };
  return signals[kind]!;
}

test.each([
  "flat",
  "white",
  "walk",
  "pink",
  "counts",
  "telegraph",
  "sine",
  "harmonic",
  "otherRate",
])("a %s signal never passes, whatever offset is accepted", (kind) =>
  fc.assert(
    fc.asyncProperty(seed, between(1, 12), between(7, 40), async (seed, rateHz, seconds) => {
      const signal = unrelatedSignal(kind, seed, rateHz);
      const target = device({ signal, seconds, seed, noise: seed % 2 ? 0 : 0.005 });
      const reference =
        seed % 3 ? markers(fallingTimes(seconds)) : device({ name: "Clean", seconds });
      const found = await judge([reference, target], { expectOffsetMs: "auto" }).catch(String);
      if (typeof found === "string") expect(found).toMatch(/no verdict/);
      else expect(found.verdict).toBe("fail");
    }),
    runs(10),
  ),
);
