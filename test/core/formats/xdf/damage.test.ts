import { readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { UserError } from "../../../../core/errors.js";
import { unpackValues } from "../../../../core/formats/xdf/packing.js";
import { repairXdf } from "../../../../core/formats/xdf/repair.js";
import { visit } from "../../../../core/formats/xdf/visit.js";
import { seededRandom, type Random } from "../../../../core/random.js";
import { scratchPath } from "../../../support/scratch.js";
import * as x from "./bytes.js";

const HEADERS = [x.header(1), x.header(2, { channel_format: "string", nominal_srate: 0 })];
const second = (index: number) => [
  x.counting(1, index * 10, index * 10 + 10),
  x.samples(2, [x.sample(10 + index, `marker ${index}`)]),
  x.offset(1, 10 + index / 10, 0.5),
  x.BOUNDARY,
];
const BODY = x.range(0, 4).flatMap(second);
const WHOLE = x.xdf(...HEADERS, ...BODY, x.footer(1, 40), x.footer(2, 4));

/** Parses bytes that arrive `stepBytes` at a time. */
async function parse(bytes: Buffer, stepBytes = Infinity) {
  const seen = { values: [], texts: [], damage: [] };
  let position = 0;
  const read = async (into: Buffer, at: number) => {
    const count = bytes.copy(into, at, position, Math.min(position + stepBytes, bytes.length));
    position += count;
    return count;
  };
  await visit(
    { path: "test.xdf", start: () => ({ read, fractionDone: () => 0 }), close: async () => {} },
    {
      onSamples(id, { stampsSeconds, packed }) {
        const shape = { format: id === 1 ? "double64" : "string", channelCount: 1 } as const;
        const values = unpackValues(packed(), stampsSeconds.length, shape);
        (id === 1 ? seen.values : seen.texts).push(...values);
      },
      onDamage: (damage) => seen.damage.push(damage),
    },
  );
  return seen;
}

test("a file cut at any byte gives every whole sample, and no other", async () => {
  const rows = x.range(0, 40).map((index) => x.sample(10 + index / 100, index));
  const sampleEnds = rows.map((row) => WHOLE.indexOf(row) + row.length);
  for (let cut = x.xdf(...HEADERS).length; cut <= WHOLE.length; cut++) {
    const { values, texts } = await parse(WHOLE.subarray(0, cut));
    expect(values).toEqual(x.range(0, sampleEnds.filter((end) => end <= cut).length));
    expect(texts).toEqual(x.range(0, texts.length).map((index) => `marker ${index}`));
  }
});

test("bytes that come one by one are read as the whole file is", async () => {
  expect(await parse(WHOLE, 1)).toEqual(await parse(WHOLE));
});

test.each([
  ["zeros", () => 0],
  ["noise", seededRandom(1).uniform],
])("repair resumes after a stretch of %s, and says what was lost", async (_, fill) => {
  const lost = BODY[4];
  const at = WHOLE.indexOf(lost);
  const bytes = Buffer.from(WHOLE);
  for (let index = 30; index < 90; index++) bytes[at + index] = fill() * 256;
  const [input, output] = [x.saved(bytes), scratchPath("whole.xdf")];
  const report = await repairXdf(input, output);
  expect(report).toMatchObject({
    skippedBytes: lost.length,
    streams: [
      { samples: 30, lostSamples: 10 },
      { samples: 4, lostSamples: 0 },
    ],
  });
  expect(report.losses.join()).toContain(`damaged at byte ${at}`);
  const { streams, isDamaged } = await x.load(output);
  expect(isDamaged).toBe(false);
  expect(streams[0].values).toEqual([...x.range(0, 10), ...x.range(20, 40)]);
  expect(streams[0].stamps[10]).toBeCloseTo(10.7, 9);
  expect(readFileSync(input)).toEqual(bytes);
});

test("the zeros that a power cut leaves at the end are not taken for samples", async () => {
  const cut = WHOLE.indexOf(BODY[12]) + 50;
  const { values, damage } = await parse(Buffer.concat([WHOLE.subarray(0, cut)], cut + 4096));
  expect(values).toEqual(x.range(0, 30));
  expect(damage).toMatchObject([{ isAtEnd: true }]);
});

test("repair never replaces its input, or another file unasked", async () => {
  const [input, other] = [x.saved(WHOLE), x.saved("precious")];
  await expect(repairXdf(input, input, { overwrite: true })).rejects.toThrow("also the input");
  await expect(repairXdf(input, other)).rejects.toThrow("already exists");
  expect(readFileSync(other, "utf8")).toBe("precious");
});

function mutate(bytes: Buffer, random: Random): Buffer {
  const below = (limit: number) => Math.floor(random.uniform() * limit);
  const [at, from, count] = [below(bytes.length), below(bytes.length), 1 + below(60)];
  const replaced = (removed: number, added: Buffer) =>
    Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
  const edits = [
    () => replaced(1, Buffer.of(below(256))),
    () => replaced(1, Buffer.of([0, 1, 4, 8, 255][below(5)])),
    () => replaced(count, Buffer.of()),
    () => replaced(0, bytes.subarray(from, from + 4 * count)),
    () => replaced(8, x.doubles([NaN, Infinity, 1e308, -1e308][below(4)])),
    () => replaced(5, x.length(below(2 ** 32), 4)),
    () => replaced(bytes.length, Buffer.of()),
  ];
  return edits[below(edits.length)]();
}

const FUZZ_ROUNDS = Number(process.env.DRIFTLOCK_FUZZ_ROUNDS ?? 150);

test("a mutated file is refused in plain words, or read and repaired to the same samples", async () => {
  const [input, output] = [scratchPath("fuzzed.xdf"), scratchPath("whole.xdf")];
  let readable = 0;
  for (let seed = 0; seed < FUZZ_ROUNDS; seed++) {
    const random = seededRandom(seed);
    let bytes = seed % 10 === 0 ? gzipSync(WHOLE) : WHOLE;
    for (let edits = seed % 4; edits >= 0; edits--) bytes = mutate(bytes, random);
    writeFileSync(input, bytes);
    const file = await x.load(input, { stamps: "smoothed" }).catch((error) => {
      expect(error, `seed ${seed}`).toBeInstanceOf(UserError);
    });
    if (!file) continue;
    readable++;
    await repairXdf(input, output, { overwrite: true });
    const valuesOf = ({ streams }) => streams.map(({ values }) => values);
    const repaired = await x.load(output);
    expect(valuesOf(repaired), `seed ${seed}`).toEqual(valuesOf(file));
    expect(repaired.warnings.join(), `seed ${seed}`).not.toMatch(/damaged|not closed/);
    for (const { sampleCount, stamps } of file.streams) expect(stamps).toHaveLength(sampleCount);
  }
  expect(readable).toBeGreaterThan(FUZZ_ROUNDS / 2);
});

test("megabytes of chunks that each start well and end badly do not stall the reader", async () => {
  const decoy = x.chunk(3, 2, Buffer.concat([x.length(1000), x.sample(1, "")]), 3e6);
  const decoys = Buffer.alloc(decoy.length * 200_000, decoy);
  const { values } = await parse(x.xdf(...HEADERS, decoys, x.BOUNDARY, ...second(0)));
  expect(values).toEqual(x.range(0, 10));
});
