import fc from "fast-check";
import { expect, test } from "vitest";
import { Columns } from "../../../app/dashboard/page/plot/columns.js";
import { extentOf } from "../../../app/dashboard/page/plot/raster.js";
import { History } from "../../../app/dashboard/streams/history.js";
import { columnLength, thin } from "../../../app/dashboard/streams/thin.js";

const RATE_HZ = 1000;
const CHANNELS = 64;

function flatBlock(fromSample: number, samples: number) {
  const stampsSeconds = Float64Array.from(
    { length: samples },
    (_, at) => (fromSample + at) / RATE_HZ,
  );
  return { stampsSeconds, values: new Float32Array(samples * CHANNELS) };
}

test("a spike of one sample reaches the page's column, at any span and however the blocks are cut", () => {
  const index = (max: number) => fc.integer({ min: 0, max });
  const columnSeconds = fc.constantFrom(0.0005, 0.01, 0.06, 3);
  const height = fc.constantFrom(-7, 7);
  fc.assert(
    fc.property(
      index(499),
      index(63),
      index(499),
      columnSeconds,
      height,
      (sample, channel, cut, width, value) => {
        const blocks = [flatBlock(0, cut + 1), flatBlock(cut + 1, 500 - cut)];
        const [block, at] = sample <= cut ? [blocks[0], sample] : [blocks[1], sample - cut - 1];
        block.values[at * CHANNELS + channel] = value;
        const columns = new Columns(2, 2000);
        for (const each of blocks)
          columns.add(thin([each], [(channel + 1) % CHANNELS, channel], width));
        const [place] = columns.locate(Math.floor(sample / RATE_HZ / width), 1);
        const [otherLow, otherHigh, low, high] = columns.numbers.subarray(place, place + 4);
        expect([otherLow, otherHigh, value < 0 ? low : high]).toEqual([0, 0, value]);
      },
    ),
    { seed: 1 },
  );
});

test("what is sent depends on the plot's width, and not on the rate", () => {
  const channels = [...Array(CHANNELS).keys()];
  expect(thin([flatBlock(0, 10_000)], channels, 0.125).length).toBe(80 * columnLength(CHANNELS));
});

test("a gap stays empty, NaN hides no neighbour, and a stamp that steps back is still seen", () => {
  const stampsSeconds = Float64Array.of(0.1, 0.2, 0.3, 3.5, 5.5, 1.5);
  const values = Float64Array.of(NaN, 2, Infinity, NaN, 1, 9);
  expect([...thin([{ stampsSeconds, values }], [0], 1)]).toEqual([0, 2, 2, 3, NaN, NaN, 5, 1, 9]);
});

test("a lane's baseline is hardly moved by a peak, and not at all by NaN or a gap", () => {
  const stampsSeconds = Float64Array.from({ length: 101 }, (_, at) => at);
  const values = new Float32Array(101).fill(10).fill(210, 3, 4).fill(NaN, 100);
  const columns = new Columns(1, 200);
  columns.add(thin([{ stampsSeconds, values }], [0], 1));
  expect(extentOf(columns, columns.locate(0, 150), 0)).toEqual({ low: 10, high: 210, mean: 12 });
});

test("the history keeps a minute, and a reader that fell behind goes on from what is left", () => {
  const history = new History();
  const push = (seconds: number) =>
    history.push({ stampsSeconds: Float64Array.of(seconds), values: Float32Array.of(seconds) });
  push(0);
  const { place } = history.read(0, 0);
  for (let seconds = 1; seconds <= 100; seconds++) push(seconds);
  const late = history.read(place, 0);
  expect([late.blocks[0].values[0], late.blocks.length]).toEqual([40, 61]);
  push(101);
  expect(history.read(late.place, 0).blocks.map(({ values }) => values[0])).toEqual([101]);
});
