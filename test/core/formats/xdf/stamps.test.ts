import { expect, test } from "vitest";
import { seededRandom } from "../../../../core/random.js";
import * as x from "./bytes.js";

/** A sender that runs for whole seconds of the recorder's time, on a clock of its own. */
function run(fromSeconds: number, toSeconds: number, aheadSeconds: number, driftPpm = 0) {
  const clock = (seconds: number) => aheadSeconds + seconds * (1 + driftPpm / 1e6);
  const truth = x.range(fromSeconds * 10, toSeconds * 10).map((tenth) => tenth / 10);
  const chunks = x.range(fromSeconds, toSeconds).flatMap((second) => {
    const rows = x.range(0, 10).map((tenth) => x.sample(clock(second + tenth / 10), 0));
    const measured = clock(second + 1);
    const offsets =
      (second - fromSeconds) % 2 ? [] : [x.offset(1, measured, second + 1 - measured)];
    return [x.samples(1, rows), ...offsets];
  });
  return { truth, chunks };
}

async function errorOf(runs: ReturnType<typeof run>[], arrange = (chunks: Buffer[]) => chunks) {
  const chunks = arrange(runs.flatMap((each) => each.chunks));
  const file = await x.load(x.saved(x.xdf(x.header(1, { nominal_srate: 10 }), ...chunks)));
  const truth = runs.flatMap((each) => each.truth);
  const [{ stamps, firstSeconds, lastSeconds }] = file.streams;
  expect([firstSeconds, lastSeconds, stamps.length]).toEqual([
    stamps[0],
    stamps.at(-1),
    truth.length,
  ]);
  return { error: x.largestError(stamps, (index) => truth[index]), warnings: file.warnings.join() };
}

test("a drifting clock is followed, and wild measurements are outvoted", async () => {
  const wild = [x.offset(1, 5030, -4000), x.offset(1, 5060, -5000.2)];
  const { error, warnings } = await errorOf([run(0, 120, 5000, 80)], (chunks) =>
    chunks.toSpliced(90, 0, wild[1]).toSpliced(45, 0, wild[0]),
  );
  expect(error).toBeLessThan(2e-5);
  expect(warnings).not.toContain("reset");
});

test.each([-4000, -30, -8, -2, 2, 8, 4000])("a clock reset by %d s is undone", async (step) => {
  const runs = [run(100, 120, 5000, 30), run(123, 140, 5000 + step), run(150, 153, 17)];
  const { error, warnings } = await errorOf(runs);
  expect(error).toBeLessThan(1e-6);
  expect(warnings).toMatch(/3 parts .* samples 0 to 199 .* 200 to 369 .* 370 to 399/);
});

test.each([-4000, -30, -8, 4000])(
  "so is one of %d s where all offsets stand first",
  async (step) => {
    const isOffset = (chunk: Buffer) => chunk[2] === 4;
    const { error } = await errorOf([run(100, 120, 5000), run(123, 140, 5000 + step)], (chunks) =>
      chunks.toSorted((a, b) => Number(isOffset(b)) - Number(isOffset(a))),
    );
    expect(error).toBeLessThan(1e-6);
  },
);

test("stamps that are not from the measured clock, or have no measurement, are flagged", async () => {
  const headers = [x.header(1), x.header(2)];
  const data = [x.counting(1, 0, 9, 1.7e9), x.offset(1, 50, 0), x.counting(2, 0, 9)];
  const { streams, warnings } = await x.load(
    x.saved(x.xdf(...headers, ...data, x.offset(2, 1, NaN))),
  );
  expect(streams.map(({ onForeignClock }) => onForeignClock)).toEqual([true, false]);
  expect(warnings.join()).toMatch(
    /"s1" .* did not use the LSL clock.*"s2" has no clock measurements/,
  );
});

async function smoothed(stamps: number[], fields = {}) {
  const rows = stamps.map((seconds) => x.sample(seconds, 0));
  const path = x.saved(x.xdf(x.header(1, fields), x.samples(1, rows)));
  return (await x.load(path, { stamps: "smoothed" })).streams[0].stamps;
}

test("smoothing takes out jitter, and fits around lost samples", async () => {
  const random = seededRandom(1);
  const truth = [...x.range(0, 3000), ...x.range(3010, 6000)].map((index) => index / 100.02);
  const stamps = await smoothed(truth.map((seconds) => seconds + 0.003 * random.normal()));
  expect(x.largestError(stamps, (index) => truth[index])).toBeLessThan(5e-4);
});

test("bursts stamped on arrival are spread out, not taken for loss", async () => {
  const arrivals = x
    .range(0, 6000)
    .map((index) => Math.floor(index / 20) / 5 + (index % 20) * 1e-6);
  const stamps = await smoothed(arrivals);
  expect(x.largestError(stamps, (index) => stamps[0] + index / 100)).toBeLessThan(1e-3);
});

test.each([
  ["holds markers", { type: "Markers" }],
  ["does not keep its rate", { nominal_srate: 50 }],
  [
    "may drop samples",
    { desc: "<synchronization><can_drop_samples>true</can_drop_samples></synchronization>" },
  ],
])("a stream that %s is never smoothed", async (_, fields) => {
  const stamps = x.range(0, 200).map((index) => index / 100 + (index % 2) * 0.002);
  expect(await smoothed(stamps, fields)).toEqual(stamps);
});

test("the clock offset is added, and its drift changes the true rate", async () => {
  const offsets = [x.offset(1, 10, 7), x.offset(1, 20, 7.01)];
  const file = await x.load(x.saved(x.xdf(x.header(1), x.counting(1, 0, 1001), ...offsets)));
  const near = (value: number) => expect.closeTo(value, 6);
  expect(file.streams[0]).toMatchObject({
    firstSeconds: near(17),
    lastSeconds: near(27.01),
    effectiveRateHz: near(100 / 1.001),
  });
  expect(file.streams[0].stamps[500]).toEqual(near(22.005));
});

test.each([1.7e9, 0])("drift is not carried over to stamps that start at %d s", async (zero) => {
  const offsets = [x.offset(1, 90_000, 0), x.offset(1, 90_010, 1e-5)];
  const file = await x.load(x.saved(x.xdf(x.header(1), x.counting(1, 0, 99, zero), ...offsets)));
  expect(file.streams[0].firstSeconds).toBeCloseTo(zero, 4);
});

test("of two runs of a clock, the one that spans the samples counts, in either order", async () => {
  const other = [5, 10, 15, 20].map((seconds) => x.offset(1, seconds, 950));
  const spanning = [12, 17, 22, 27, 32, 37, 42].map((seconds) => x.offset(1, seconds, 980));
  const samples = x.counting(1, 0, 3000);
  for (const chunks of [
    [...other, ...spanning, samples],
    [...other, samples, ...spanning],
    [samples, ...spanning, ...other],
  ]) {
    const { streams, warnings } = await x.load(x.saved(x.xdf(x.header(1), ...chunks)));
    expect(x.largestError(streams[0].stamps, (index) => 990 + index / 100)).toBeLessThan(1e-9);
    expect(warnings.join()).toContain("4 clock measurements that do not fit");
  }
});

test("markers that go back in time are warned of", async () => {
  const rows = [101, 105, 109, 113, 57, 61].map((seconds) => x.sample(seconds, "go"));
  const header = x.header(1, { channel_format: "string", nominal_srate: 0 });
  const { warnings } = await x.load(x.saved(x.xdf(header, x.samples(1, rows))));
  expect(warnings.join()).toContain('"s1" goes back 56 s in time after sample 4');
});
