import { expect, test } from "vitest";
import { CounterReader } from "../../../core/timing/counter.js";

/** A 100 Hz counter that has just shown `ticks`. */
function readerAt(ticks: number[], tickWrap?: number, ticksPerSample = 1) {
  const reader = new CounterReader({ nominalRateHz: 100, ticksPerSample, tickWrap });
  for (const tick of ticks)
    if (reader.follow(tick, false) === undefined) reader.read(tick, after(1), false);
  return reader;
}

/** The time of this many samples has passed. */
const after = (samples: number) => ({
  samples,
  slackSamples: 3,
  graceSamples: 13,
  followsPause: samples > 5,
  followsSilence: samples > 25,
  followsOutage: samples > 75,
});
const advance = (samples: number, isGuess = false) => ({ kind: "advance", samples, isGuess });
const [DUPLICATE, JUMP] = [{ kind: "duplicate" }, { kind: "jump" }];
const upTo = (end: number) => Array.from({ length: end }, (_, tick) => tick);

test("a tick that follows the last needs no clock, unless the link is new", () => {
  expect(readerAt([640], 65536, 640).follow(1300, false)).toBeCloseTo(1.03125, 9);
  for (const tick of [640, 0, 1600])
    expect(readerAt([640], 65536, 640).follow(tick, false)).toBeUndefined();
  expect(readerAt([5], 256).follow(6, true)).toBeUndefined();
});

test("a missing tick stands for the next one", () => {
  const reader = readerAt([5], 256);
  expect([NaN, 7].map((tick) => reader.follow(tick, false))).toEqual([1, 1]);
});

test.each([
  ["a wrap", 255, 256, 0, 1, advance(1)],
  ["a loss across a wrap", 250, 256, 4, 10, advance(10)],
  ["a loss that comes a little early", 50, 256, 60, 7, advance(10)],
  ["more samples than time allows", 50, 256, 60, 6, JUMP],
  ["a faster link after an outage", 50, 65536, 250, 190, advance(200)],
  ["two hidden wraps", 50, 256, 60, 522, advance(522, true)],
  ["hidden wraps that end in a late sample", 50, 256, 60, 600, advance(522, true)],
  ["a stall's backlog, with a short wrap", 3, 32, 5, 50, advance(2)],
  ["a short wrap that makes the sample on time", 3, 32, 5, 40, advance(34, true)],
  ["a restart in a silence", 200, 256, 0, 100, JUMP],
  ["a loss that ends on 0 and on time", 200, 256, 0, 56, advance(56)],
  ["the same tick again", 50, 256, 50, 1, DUPLICATE],
  ["a repeated packet", 50, 256, 47, 1, DUPLICATE],
  ["a packet repeated across the wrap", 1, 256, 254, 1, DUPLICATE],
  ["a fall by more than any repeat", 500, 65536, 440, 1, JUMP],
  ["a fall by over a quarter of the wrap", 30, 64, 10, 1, JUMP],
  ["a repeat after a pause, with a long wrap", 50, 65536, 47, 10, DUPLICATE],
  ["a fall after a pause, with a short wrap", 50, 256, 47, 10, JUMP],
  ["a fall to 0 after a pause", 3, 65536, 0, 10, JUMP],
  ["a fall to 0 with no pause", 3, 65536, 0, 1, DUPLICATE],
])("%s is told from the time that has passed", (_, last, wrap, tick, samples, reading) => {
  expect(readerAt([last], wrap).read(tick, after(samples), false)).toEqual(reading);
});

test("on a new link, the counter is believed only if it agrees with the clock", () => {
  expect(readerAt([50], 65536).read(350, after(305), true)).toEqual(advance(300));
  expect(readerAt([50], 65536).read(51, after(305), true)).toEqual(JUMP);
  expect(readerAt([50], 65536).read(50, after(1), true)).toEqual(JUMP);
  expect(readerAt([50], 256).read(51, after(257), true)).toEqual(advance(257, true));
});

test("a counter that stands still loses no samples for good", () => {
  const reader = readerAt([7], 256);
  for (let repeat = 0; repeat < 50; repeat++)
    expect(reader.read(7, after(1), false)).toEqual(DUPLICATE);
  expect(reader.isStuck).toBe(false);
  expect(reader.read(7, after(1), false)).toEqual(advance(51, true));
  expect(reader.read(7, after(1), false)).toEqual(advance(1, true));
  expect(reader.isStuck).toBe(true);
  reader.follow(8, false);
  expect(reader.isStuck).toBe(false);
});

test.each([100, 128])(
  "a wrap at %i is guessed at its first fall, and sure at the second",
  (wrap) => {
    const reader = readerAt(upTo(wrap));
    expect(reader.wrapSamples).toBe(Infinity);
    expect(reader.read(0, after(1), false)).toEqual(advance(1, true));
    expect(reader.wrapSamples).toBe(wrap);
    for (const tick of upTo(wrap).slice(1)) reader.follow(tick, false);
    expect(reader.read(0, after(1), false)).toEqual(advance(1));
  },
);

test("a counter that has stood still hides no wrap, and is read again once it moves", () => {
  const reader = readerAt([7, 7, 7, 7, 7], 256);
  expect(reader.read(7, after(256), false)).toEqual(DUPLICATE);
  expect(reader.read(10, after(3), false)).toEqual(advance(3));
});

test("a device's time is taken to wrap only at a power of two", () => {
  const reader = readerAt([690, 700], undefined, 10);
  expect(reader.read(0, after(1), false)).toEqual(JUMP);
  expect(reader.wrapSamples).toBe(Infinity);
});

test("a stall that ends on the first wrap is no restart", () => {
  expect(readerAt(upTo(128)).read(0, after(100), false)).toEqual(advance(1, true));
  expect(readerAt(upTo(127)).read(0, after(100), false)).toEqual(JUMP);
});

test("a loss can hide the top of an unknown wrap, but a restart or a repeat teaches none", () => {
  expect(readerAt(upTo(125)).read(2, after(6), false)).toEqual(advance(6, true));
  for (const [tick, samples] of [
    [0, 40],
    [120, 1],
  ]) {
    const reader = readerAt(upTo(125));
    reader.read(tick, after(samples), false);
    expect(reader.wrapSamples).toBe(Infinity);
  }
});
