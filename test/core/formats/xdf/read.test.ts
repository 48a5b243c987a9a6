import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { memoryRecording } from "../../../../core/formats/memory-recording.js";
import { MAX_STREAMS } from "../../../../core/formats/xdf/layout.js";
import { openXdf } from "../../../../core/formats/xdf/read.js";
import { writeXdf } from "../../../../core/formats/xdf/write.js";
import { CHANNEL_FORMATS } from "../../../../core/stream/samples.js";
import { scratchPath } from "../../../support/scratch.js";
import { bitsOf, noiseBlock, specOf } from "../../lsl/helpers.js";
import * as x from "./bytes.js";

async function blocksOf(path: string) {
  const recording = await openXdf(path);
  const blocks = [];
  for await (const block of recording.blocks()) blocks.push(block);
  await recording.close();
  return blocks;
}

test.each(CHANNEL_FORMATS)("%s is written and read bit for bit", async (format) => {
  for (const [name, channelCount] of [
    ["narrow.xdf", 1],
    ["wide.xdfz", 40],
  ] as const) {
    const blocks = [1, 300].map((count) => noiseBlock(format, channelCount, count, count));
    const path = scratchPath(name);
    await writeXdf(memoryRecording([{ spec: specOf({ format, channelCount }), blocks }]), path);
    expect(bitsOf(await blocksOf(path))).toEqual(bitsOf(blocks));
  }
});

test("a sample without a stamp follows the one before, also across chunks", async () => {
  const first = x.samples(1, [x.sample(5, 0), x.sample(null, 1)]);
  const second = x.samples(1, [x.sample(null, 2), x.sample(9, 3)]);
  const file = x.xdf(x.header(1, { nominal_srate: 4 }), first, second);
  expect((await x.load(x.saved(file))).streams[0].stamps).toEqual([5, 5.25, 5.5, 9]);
});

test("streams with no sample or one load, with their rate unknown", async () => {
  const file = x.xdf(x.header(1), x.header(2), x.samples(1, []), x.counting(2, 0, 1));
  const { streams } = await x.load(x.saved(file), { stamps: "smoothed" });
  expect(streams).toMatchObject([
    { sampleCount: 0, firstSeconds: null, lastSeconds: null, effectiveRateHz: null, stamps: [] },
    { sampleCount: 1, firstSeconds: 10, lastSeconds: 10, effectiveRateHz: null, stamps: [10] },
  ]);
});

test("counts come from the data, whatever became of the footer", async () => {
  const halfFooter = x.chunk(6, 1, Buffer.from("<info><sample_count>3</sample_count><clock_of"));
  for (const ending of [halfFooter, x.footer(1, 50).subarray(0, 30), x.footer(1, 49)]) {
    const { streams } = await x.load(x.saved(x.xdf(x.header(1), x.counting(1, 0, 50), ending)));
    expect(streams[0]).toMatchObject({ sampleCount: 50, values: x.range(0, 50) });
  }
});

test("a last sample that nobody may have sent is flagged, and kept", async () => {
  const clock = [10, 11, 12].map((seconds) => x.offset(1, seconds, 0));
  const phantom = [x.counting(1, 200, 201), x.offset(1, 9e5, -9e5), x.footer(1, 200)];
  const file = x.xdf(x.header(1), x.counting(1, 0, 200), ...clock, ...phantom);
  const { streams, warnings } = await x.load(x.saved(file));
  expect(streams[0].stamps.at(-1)).toBeCloseTo(12, 9);
  expect(warnings.join()).toContain("may never have been sent");
});

test("only the chosen streams are read", async () => {
  const file = x.xdf(x.header(1), x.header(2), x.counting(1, 0, 5), x.counting(2, 0, 3));
  const { streams } = await x.load(x.saved(file), { streamIds: [2] });
  expect(streams.map(({ values }) => values)).toEqual([[], [0, 1, 2]]);
});

test("a whole stream in one chunk comes in pieces, and one cut short keeps its whole samples", async () => {
  const [count, channels] = [2500, 1000];
  const rows = x
    .range(0, count)
    .map((index) => Buffer.concat([x.sample(index, index)], 9 + 8 * channels));
  const file = x.xdf(
    x.header(1, { channel_count: channels }),
    x.samples(1, rows),
    x.footer(1, count),
  );
  for (const [bytes, kept] of [
    [file, count],
    [file.subarray(0, -1000), count - 1],
  ] as const) {
    const blocks = await blocksOf(x.saved(bytes));
    const firsts = blocks.flatMap(({ stampsSeconds, values }) =>
      [...stampsSeconds].map((_, row) => values[row * channels]),
    );
    expect(firsts).toEqual(x.range(0, kept));
    expect(Math.max(...blocks.map(({ values }) => values.byteLength))).toBeLessThan(6e6);
  }
});

test("small chunks are joined, and stay in order with large ones", async () => {
  const singles = (from: number) => x.range(from, from + 50).map((at) => x.counting(1, at, at + 1));
  const file = x.xdf(x.header(1), ...singles(0), x.counting(1, 50, 2000), ...singles(2000));
  const blocks = await blocksOf(x.saved(file));
  expect(blocks.flatMap(({ values }) => [...values])).toEqual(x.range(0, 2050));
  expect(blocks.length).toBeLessThan(5);
});

test("a text sample larger than a piece is read whole", async () => {
  const text = "µ".repeat(5e6);
  const rows = [x.sample(1, "a"), x.sample(2, text), x.sample(3, "z")];
  const file = x.xdf(x.header(1, { channel_format: "string" }), x.samples(1, rows), x.footer(1, 3));
  const { streams, isDamaged } = await x.load(x.saved(file));
  expect(streams[0].values.map((value) => value.length)).toEqual([1, text.length, 1]);
  expect(isDamaged).toBe(false);
});

test("a gzipped file is known by its bytes, and one cut short keeps what came before", async () => {
  const chunks = x.range(0, 50).map((part) => x.counting(1, part * 100, part * 100 + 100));
  const packed = gzipSync(x.xdf(x.header(1), ...chunks, x.footer(1, 5000)));
  expect((await x.load(x.saved(packed))).streams[0].sampleCount).toBe(5000);
  const { streams, isDamaged } = await x.load(x.saved(packed.subarray(0, packed.length / 2)));
  expect(streams[0].sampleCount).toBeGreaterThan(2000);
  expect(streams[0].values).toEqual(x.range(0, streams[0].sampleCount));
  expect(isDamaged).toBe(true);
});

test.each([
  ["time,Cz\n0,1\n", /does not begin with "XDF:"\. It seems to be text/],
  ["<!DOCTYPE html><html>", /a web page/],
  ["%PDF-1.7", /a PDF document/],
  ["version https://git-lfs.github.com/spec/v1\n", /git lfs pull/],
  ["\0\0\0\0\0\0", /all zeros/],
  ["", /is empty/],
])("%j under an .xdf name is named for what it is", async (content, message) => {
  await expect(openXdf(x.saved(content))).rejects.toThrow(message);
});

test.each([
  ["channel count", x.header(2, { channel_count: 2e9 }), /channel_count .* up to \d+/],
  ["format", x.header(2, { channel_format: "float128" }), /channel_format/],
  [
    "entities",
    x.chunk(2, 2, Buffer.from('<!DOCTYPE info [<!ENTITY a "b">]><info><name>&a;</name></info>')),
    /declares entities/,
  ],
  ["header size", x.chunk(2, 2, Buffer.from("<info>"), 2 ** 31), /claims 2147483648 bytes/],
  ["chunk size", x.chunk(3, 1, x.length(1), 2 ** 50), /the limit is \d+/],
  ["sample count", x.chunk(3, 1, x.length(2 ** 32 - 1)), /count of samples does not fit/],
])("a false %s is refused, and the other data are read", async (_, bad, message) => {
  const file = x.xdf(x.header(1), x.counting(1, 0, 5), bad, x.counting(1, 5, 9), x.footer(1, 9));
  const { streams, warnings } = await x.load(x.saved(file));
  expect(streams).toMatchObject([{ id: 1, values: x.range(0, 9) }]);
  expect(warnings.join()).toMatch(message);
});

test("the samples of a refused stream are passed over, with one warning", async () => {
  const refused = [
    x.header(2, { channel_format: "float128" }),
    x.counting(2, 0, 9),
    x.footer(2, 9),
  ];
  const file = x.xdf(
    x.header(1),
    ...refused,
    x.counting(1, 0, 5),
    x.offset(1, 10, 0),
    x.footer(1, 5),
  );
  expect((await x.load(x.saved(file))).warnings).toEqual([expect.stringContaining("Stream #2")]);
});

test("a file with more streams than the limit is refused", async () => {
  const headers = x.range(0, MAX_STREAMS + 1).map((id) => x.chunk(2, id, Buffer.from("<info/>")));
  await expect(openXdf(x.saved(x.xdf(...headers)))).rejects.toThrow(`${MAX_STREAMS} streams`);
});

test("a malformed description costs only itself", async () => {
  const bad = x.header(1, { desc: "<sampling rate>1</sampling rate>", nominal_srate: "100,0" });
  const { streams, warnings } = await x.load(x.saved(x.xdf(bad, x.counting(1, 0, 3))));
  expect(streams[0]).toMatchObject({ header: { nominalRateHz: 100 }, values: [0, 1, 2] });
  expect(warnings.join()).toContain("malformed description");
});
