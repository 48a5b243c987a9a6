import { describe, expect, test } from "vitest";
import { Binner, type Bin } from "../../../../core/timing/fit/bins.js";
import { BurstJoiner } from "../../../../core/timing/fit/bursts.js";
import { fitEnvelope } from "../../../../core/timing/fit/envelope.js";
import { Estimator, boundAt, slopeBound } from "../../../../core/timing/fit/estimate.js";
import { DelayLevels } from "../../../../core/timing/fit/levels.js";
import { describeLink } from "../../../../core/timing/fit/link.js";
import { lowerHull, offsetAt } from "../../../../core/timing/fit/points.js";
import { countTeeth } from "../../../../core/timing/fit/sawtooth.js";
import {
  latestLevel,
  measureChange,
  pastStragglers,
  startOfLevel,
} from "../../../../core/timing/fit/steps.js";
import { seededRandom } from "../../../../core/random.js";

const FLAT = { deviceSeconds: 0, offsetSeconds: 0, slope: 0 };
const series = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));

/** One bin a second, with offsets in ms. */
const binsOf = (
  length: number,
  offsetMs: (second: number) => number,
  more: (second: number) => Partial<Bin> = () => ({}),
): Bin[] =>
  series(length, (second) => ({
    deviceSeconds: second,
    fromSeconds: second,
    offsetSeconds: offsetMs(second) / 1000,
    bursts: 30,
    samplesPerBurst: 4,
    spreadSeconds: 0.001,
    levelGapSeconds: 0,
    isOnTick: false,
    weight: 1,
    ...more(second),
  }));

function noiseMs(sd: number) {
  const random = seededRandom(3);
  return () => sd * random.normal();
}

test("the lower hull keeps only its corners", () => {
  const hull = lowerHull(binsOf(6, (second) => [4, 2, 0, 3, 1, 5][second]));
  expect(hull.map((corner) => corner.deviceSeconds)).toEqual([0, 2, 4, 5]);
});

test("arrivals are one burst only if they are close and come faster than they were taken", () => {
  const joiner = new BurstJoiner();
  expect(joiner.add(1, 0.01, 1)).toBeUndefined();
  expect(joiner.add(1.001, 0.03, 2)).toBeUndefined();
  expect(joiner.add(1.004, 0.1, 7)).toEqual({
    deviceSeconds: 0.03,
    offsetSeconds: 1.001 - 0.03,
    samples: 3,
  });
  expect(joiner.add(1.005, 0.101, 1)?.samples).toBe(7);
  expect([joiner.close()?.samples, joiner.close()]).toEqual([1, undefined]);
});

describe("bins", () => {
  /** Delays are in ms above a line with this slope. */
  function binned(
    count: number,
    delayMs: (burst: number) => number,
    { rateHz = 100, samples = 5, slope = 0 } = {},
  ) {
    const binner = new Binner(rateHz);
    for (let burst = 0; burst < count; burst++) {
      const deviceSeconds = (burst * samples) / rateHz;
      binner.add(
        { deviceSeconds, offsetSeconds: slope * deviceSeconds + delayMs(burst) / 1000, samples },
        slope,
      );
    }
    return binner;
  }

  test("keep the least delayed burst of each second, whatever the slope", () => {
    const binner = binned(45, (burst) => (burst % 20 === 15 ? 1 : 3), { slope: 0.01 });
    expect(binner.bins).toHaveLength(2);
    expect(binner.bins[1]).toMatchObject({
      fromSeconds: 1,
      deviceSeconds: 1.75,
      bursts: 20,
      samplesPerBurst: 5,
      spreadSeconds: expect.closeTo(0.002, 9),
    });
    expect(binner.withOpenBin(0.01).at(-1)).toMatchObject({ bursts: 5, spreadSeconds: Infinity });
    expect(binner.rewind(1.5)).toBe(1);
    expect(binner.withOpenBin(0)).toHaveLength(1);
    expect(binner.rewind(1.25)).toBe(1.25);
  });

  test("last longer where bursts are few", () => {
    expect(binned(17, () => 0, { samples: 50 }).bins.map((bin) => bin.fromSeconds)).toEqual([0, 4]);
  });

  test("know packets in step with Windows' tick by their period, their rate and their scatter", () => {
    const isInStep = (options: object, delayMs: (burst: number) => number = () => 0) =>
      describeLink(binned(3200, delayMs, { rateHz: 128, samples: 4, ...options }).bins)
        .isInStepWithTick;
    expect(isInStep({})).toBe(true);
    expect([
      isInStep({ slope: 1e-5 }),
      // It slips by one whole tick in 16 s.
      isInStep({ slope: 0.015625 / 16 }),
      isInStep({ samples: 5 }),
      isInStep({}, (burst) => burst % 5),
    ]).toEqual([false, false, false, false]);
  });

  test("show levels of delay, also where only a packet's place in a double burst does", () => {
    expect(binned(200, (burst) => 5 * (burst % 3)).bins.at(-1)!.levelGapSeconds).toBeCloseTo(
      0.005,
      3,
    );
    const binner = new Binner(100);
    for (let burst = 0, count = 0; burst < 500; burst++) {
      const samples = burst % 10 === 0 ? 4 : 2;
      binner.add({ deviceSeconds: (count += samples) / 100, offsetSeconds: 0, samples }, 0);
    }
    expect(binner.packetSamples).toBe(2);
    expect(binner.bins.at(-1)!.levelGapSeconds).toBeCloseTo(0.02, 3);
  });
});

test("levels need a cluster above a gap, and are forgotten", () => {
  const gapMs = (delaysMs: number[], laterSeconds = 0) => {
    const levels = new DelayLevels();
    levels.add(
      delaysMs.map((ms) => ms / 1000),
      1,
    );
    levels.add([], laterSeconds);
    return levels.gapSeconds() * 1000;
  };
  const low = series(300, () => 0.1);
  const random = seededRandom(1);
  expect(gapMs([...low, ...series(6, () => 10.1)])).toBe(10);
  expect(gapMs([...low, ...series(6, () => 10.1)], 100)).toBe(0);
  expect(gapMs([...low, ...series(4, () => 10.1)])).toBe(0);
  expect(gapMs([...low, ...series(30, () => 2.1), ...series(30, () => 8.1)])).toBe(6);
  // Only the lowest levels are judged.
  expect(gapMs([0.1, 2.1, 4.1, 6.1, 30.1].flatMap((ms) => series(30, () => ms)))).toBe(2);
  expect(gapMs(series(3000, () => 3 * random.exponential()))).toBe(0);
});

describe("the link", () => {
  test("is congested where delays spread or samples are batched, and between such bins", () => {
    const spreadOf = (second: number) => ([14, 16].includes(second) ? 0.02 : 0.001);
    const bins = binsOf(
      30,
      () => 0,
      (second) => ({ spreadSeconds: spreadOf(second), samplesPerBurst: second === 24 ? 16 : 4 }),
    );
    expect(describeLink(bins).calmSpreadSeconds).toBeCloseTo(0.00115, 9);
    expect(bins.filter((bin) => bin.weight === 0).map((bin) => bin.fromSeconds)).toEqual([
      14, 15, 16, 24,
    ]);
  });

  test.each([
    [4, 1],
    [8, 0],
  ])("excuses a spread by time slots only if bursts stay small (%i samples)", (samples, weight) => {
    const slotted = { spreadSeconds: 0.02, levelGapSeconds: 0.04, samplesPerBurst: samples };
    const bins = binsOf(
      50,
      () => 0,
      (second) => (second < 12 ? {} : slotted),
    );
    describeLink(bins);
    expect([bins[5].weight, bins[30].weight]).toEqual([1, weight]);
  });

  test.each([
    [12, 0],
    [6, 1e-4],
  ])("after %i calm seconds, congestion weighs %d until it has lasted a minute", (calm, weight) => {
    const bins = binsOf(
      100,
      () => 0,
      (second) => ({ spreadSeconds: second < calm ? 0.00085 : 0.01 }),
    );
    describeLink(bins);
    expect([-1, 58, 60].map((seconds) => bins[calm + seconds].weight)).toEqual([
      1,
      expect.closeTo(weight, 9),
      expect.closeTo(0.01, 9),
    ]);
  });

  test("is congested where a spread that was wide already doubles", () => {
    const bins = binsOf(
      30,
      () => 0,
      (second) => ({ spreadSeconds: second < 15 ? 0.025 : 0.05 }),
    );
    describeLink(bins);
    expect([bins[5].weight, bins[20].weight]).toEqual([1, 0]);
  });

  test("shows a lasting jump and its place, but no brief disturbance", () => {
    const noise = noiseMs(0.02);
    const link = describeLink(
      binsOf(100, (second) => second + noise() + (second >= 50 ? 4 : 0) + (second === 20 ? 30 : 0)),
    );
    expect(link.jump!.seconds).toBeCloseTo(0.004, 3);
    expect([link.jump!.from.deviceSeconds < 50, link.jump!.to.deviceSeconds >= 50]).toEqual([
      true,
      true,
    ]);
    expect(link.sawtoothSeconds).toBeCloseTo(0.0044, 3);
    expect(describeLink(binsOf(100, noise)).jump).toBeUndefined();
  });

  test("has an edge as soft as its scatter, within limits", () => {
    const softnessMs = (sd: number) =>
      describeLink(binsOf(200, noiseMs(sd))).softnessSeconds * 1000;
    expect([softnessMs(0), softnessMs(50)]).toEqual([0.002, 1.5]);
    expect(softnessMs(0.1)).toBeGreaterThan(0.08);
    expect(softnessMs(0.1)).toBeLessThan(0.3);
  });

  test("can hide the gap between its levels, however short it has been seen", () => {
    const hiddenMs = (length: number) =>
      describeLink(
        binsOf(
          length,
          () => 0,
          () => ({ levelGapSeconds: 0.015 }),
        ),
      ).sawtoothSeconds * 1000;
    expect([hiddenMs(21), hiddenMs(100)]).toEqual([
      expect.closeTo(16.5, 6),
      expect.closeTo(16.5, 6),
    ]);
  });
});

describe("the envelope", () => {
  const fit = (bins: Bin[]) => fitEnvelope(bins, describeLink(bins));
  const staircase = (length: number, period: number) =>
    binsOf(length, (second) => 5 * Math.ceil((second + 0.5) / period));

  test("rests on the tips of a sawtooth, and trusts it more with each tooth", () => {
    const bins = staircase(200, 20);
    const envelope = fit(bins);
    expect(envelope.slope * 1e6).toBeCloseTo(250, 0);
    expect(offsetAt(envelope, 99) * 1000).toBeCloseTo(25, 1);
    expect(countTeeth(bins, envelope, describeLink(bins))).toBe(10);
    expect(envelope.biasSeconds * 1000).toBeCloseTo(1.1, 2);
    expect(envelope.reachSeconds).toBeCloseTo(100, 1);
  });

  test.each([1, -1])("takes the likeliest of the slopes that one jump allows (%i)", (sign) => {
    const envelope = fit(binsOf(300, (second) => (second < 100 ? 0 : 5 * sign)));
    // They lie between 0 and 25 ppm. A jump is likelier in proportion, and a crystal's prior falls a little.
    expect(Math.abs(envelope.slope * 1e6 * sign - 16.9)).toBeLessThan(0.5);
    expect(envelope.biasSeconds).toBeGreaterThan(0.005);
  });

  test("favours a crystal's rate where one early jump allows far larger errors too", () => {
    const slopePpm = (driftPpm: number) =>
      fit(binsOf(60, (second) => (driftPpm * second) / 1000 + (second < 30 ? 0 : 10))).slope * 1e6;
    // The jump allows up to 330 ppm more.
    expect(slopePpm(0)).toBeLessThan(80);
    expect(slopePpm(5000) - 5000).toBeGreaterThan(120);
  });

  test.each([1, -1])("expects no crystal where a whole tick jumps within seconds (%i)", (sign) => {
    const { slope } = fit(binsOf(28, (second) => (second < 14 ? 0 : 15.625 * sign)));
    expect(slope * 1e6 * sign).toBeGreaterThan(450);
  });

  test("averages over a blurred edge, with standard errors that say so", () => {
    const noise = noiseMs(0.3);
    const [short, long] = [30, 480].map((length) =>
      fit(binsOf(length, (second) => second / 10 + noise())),
    );
    expect(Math.abs(long.slope - 1e-4)).toBeLessThan(Math.min(3 * long.slopeSd, 5e-7));
    expect(long.offsetSd).toBeLessThan(short.offsetSd / 2);
    expect(long.slopeSd).toBeCloseTo(long.offsetSd / 138.6, 9);
  });

  test("claims no usual clock's certainty for a rate that no clock has", () => {
    const backlog = binsOf(
      3,
      (second) => [0, -200, -800][second],
      () => ({ spreadSeconds: 0.05 }),
    );
    const { slope, slopeSd } = fit(backlog);
    expect(Math.abs(slope)).toBeGreaterThan(0.05);
    expect(slopeSd).toBeGreaterThan(0.03);
  });

  test("is not lifted by congested bins, but is pushed down by them", () => {
    const congested = (ms: number) =>
      binsOf(
        60,
        (second) => (second < 20 ? 0 : ms),
        (second) => ({ spreadSeconds: second < 20 ? 0.001 : 0.03 }),
      );
    expect(offsetAt(fit(congested(50)), 59) * 1000).toBeCloseTo(0, 1);
    expect(offsetAt(fit(congested(-2)), 59) * 1000).toBeLessThan(-2);
  });
});

describe("the estimate", () => {
  const estimateAt = (bins: Bin[], seconds: number) =>
    new Estimator(bins, describeLink(bins)).at(seconds);

  test("uses all bins of a straight clock, and its bound grows beyond them", () => {
    const estimate = estimateAt(binsOf(256, noiseMs(0.05)), 255);
    expect(estimate.reachSeconds).toBeCloseTo(128, 0);
    const [centre, end, far] = [128, 255, 2000].map((seconds) => boundAt(estimate, seconds) * 1000);
    expect(centre).toBeGreaterThan(0.15);
    expect(end).toBeGreaterThan(centre);
    expect(end).toBeLessThan(0.3);
    expect(far).toBeGreaterThan(2 * end);
    expect(slopeBound(estimate)).toBeGreaterThan(3 * estimate.slopeSd);
    expect(slopeBound(estimate)).toBeLessThan(1e-6);
  });

  test.each([1, -1])("shortens its window where the clock bends (%i)", (sign) => {
    const noise = noiseMs(0.02);
    const trueMs = (second: number) => sign * 0.0005 * second ** 2;
    const bins = binsOf(256, (second) => trueMs(second) + noise());
    for (const second of [0, 60, 255]) {
      const estimate = estimateAt(bins, second);
      const errorMs = Math.abs(offsetAt(estimate, second) * 1000 - trueMs(second));
      expect(estimate.reachSeconds).toBeLessThan(40);
      expect(errorMs).toBeLessThan(Math.min(0.2, boundAt(estimate, second) * 1000));
    }
  });
});

describe("a change of level", () => {
  const link = describeLink(binsOf(30, () => 0));
  const burstsOf = (length: number, ms: (index: number) => number) =>
    series(length, (index) => ({
      deviceSeconds: index / 16,
      offsetSeconds: ms(index) / 1000,
      samples: 1,
    }));
  const changeOf = (afterMs: (index: number) => number, length = 224) =>
    measureChange(
      burstsOf(length, (index) => (index < 200 ? 1 : afterMs(index - 200))),
      200,
      FLAT,
      link,
    );

  test("is read from the last half second", () => {
    expect(
      latestLevel(
        burstsOf(
          40,
          (index) => 50 - index / 100 - (index === 30 ? 40 : 0) - (index === 31 ? 10 : 0),
        ),
        FLAT,
      ),
    ).toBeCloseTo(0.03969, 9);
    expect(
      latestLevel(
        burstsOf(5, () => 50),
        FLAT,
      ),
    ).toBe(0);
  });

  test("begins after the last burst on the old level, and after those that were only late", () => {
    const bursts = burstsOf(60, (index) => (index < 30 ? 0 : index === 30 ? 38 : 40));
    expect(startOfLevel(bursts, FLAT, 0.04, 0.003)).toBe(30);
    expect(pastStragglers(bursts, 30, FLAT, link)).toBe(31);
    expect(
      startOfLevel(
        burstsOf(60, (index) => (index < 30 ? 0 : -40)),
        FLAT,
        -0.04,
        0.003,
      ),
    ).toBe(30);
  });

  test("is steady only if it has lasted, and neither drains nor wavers", () => {
    expect(changeOf(() => 41)).toEqual({
      seconds: expect.closeTo(0.04, 9),
      noiseSeconds: expect.closeTo(0.00115 / 1.5, 9),
      isSteady: true,
    });
    expect(changeOf(() => 41, 206).isSteady).toBe(false);
    expect(changeOf((index) => (index < 11 ? 60 : index < 12 ? 46 : 41)).isSteady).toBe(false);
    expect(changeOf((index) => (index % 3 ? 50 : 41)).isSteady).toBe(false);
  });

  test("is judged against the changes before it", () => {
    const bursts = burstsOf(216, (index) =>
      index >= 192 ? 40 : 10 * (Math.floor(index / 24) % 2),
    );
    expect(measureChange(bursts, 192, FLAT, link).noiseSeconds).toBeCloseTo(0.01 * (1 + 4 / 7), 9);
  });
});

test("a link that kept in step with the host's tick only for a while is not on it", () => {
  const isInStep = (untilSecond: number) =>
    describeLink(
      binsOf(
        60,
        () => 0,
        (second) => ({
          spreadSeconds: 0.0002,
          isOnTick: second < untilSecond,
        }),
      ),
    ).isInStepWithTick;
  expect([60, 40, 20].map(isInStep)).toEqual([true, true, false]);
});
