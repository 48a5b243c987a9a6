import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ShimmerDecoder } from "../../../../bridges/devices/shimmer/decoder.js";
import { AUTO_RANGE, gsrMicrosiemens, gsrWord } from "../../../../bridges/devices/shimmer/gsr.js";
import {
  crcOf,
  littleEndian,
  timestampBytes,
} from "../../../../bridges/devices/shimmer/protocol.js";
import { seededRandom } from "../../../../core/random.js";
import { decodePieces, hex, piecesOf } from "../../../support/decoding.js";

const decode = (pieces: ArrayLike<number>[], crcBytes = 0) =>
  decodePieces(new ShimmerDecoder("test", crcBytes), pieces);

const VERSIONS = "FF 25 03  FF 2F 03 00 00 00 0B 00";
const PPG_AT_512_HZ = "FF 02 40 00 01 FF 01 09 01 01 12";
const THREE_PACKETS = ["00 DE D0 B2 26 07", "00 1E D1 B2 FC 06", "00 5E D1 B2 00 00"];

test("the rate, the channels and the values come from the device's own words", () => {
  const { stream, labels, rows } = decode([hex(VERSIONS + PPG_AT_512_HZ + THREE_PACKETS.join(""))]);
  expect(stream).toMatchObject({
    nominalRateHz: 512,
    timing: { ticksPerSample: 64, tickWrap: 2 ** 24 },
  });
  expect(labels).toEqual(["PPG", "DeviceTicks"]);
  expect(rows[0]).toEqual([expect.closeTo(1340.66, 2), 11718878]);
  expect(rows).toHaveLength(3);
});

test.each([
  ["Shimmer3", VERSIONS + PPG_AT_512_HZ, "FF 8A 71 21"],
  ["Shimmer3 without the ACK", VERSIONS + PPG_AT_512_HZ, "8A 71 21"],
  ["Shimmer3R", "FF 25 0A  FF 02 40 00 01 FF 01 09 00 00 00 01 01 12", "FF 8A 71 21 00"],
  ["an unnamed Shimmer3R", "FF 02 40 00 01 FF 01 09 00 00 00 01 01 12", "FF 8A 71 21 00"],
])(
  "status packets between data cost nothing, wherever the bytes are cut: %s",
  (_, head, status) => {
    const bytes = hex([head, ...THREE_PACKETS, "00 9E D1 B2 01 00"].join(status));
    const whole = decode([bytes]);
    expect(whole).toMatchObject({ discardedBytes: 0, notices: ["The Shimmer is in its dock."] });
    expect(whole.ticks).toEqual([11718878, 11718942, 11719006, 11719070]);
    for (let cut = 1; cut < bytes.length; cut++)
      expect(decode([bytes.slice(0, cut), bytes.slice(cut)])).toEqual(whole);
  },
);

test("a Shimmer3R's accelerometer is signed, and its gyroscope little-endian", () => {
  const head = "FF 25 0A  FF 02 40 00 00 00 00 08 00 00 00 02 01 0A 00";
  const packets = ["00", "40", "80"].map((tick) => `00 ${tick} 00 00  01 02  FE FF`);
  expect(decode([hex(head + packets.join(""))]).rows[0]).toEqual([513, -2, 0]);
});

test("old firmware sends 16 bits of time", () => {
  const widths = [
    [3, 5, 3],
    [3, 5, 4],
    [1, 7, 2],
    [1, 7, 3],
  ].map(([type, minor, patch]) => timestampBytes("shimmer3", { type, version: [0, minor, patch] }));
  expect(widths).toEqual([2, 3, 2, 3]);
  const packets = "00 C0 FF 01 00  00 00 00 02 00  00 40 00 03 00";
  const { ticks, stream } = decode([hex(`FF 2F 03 00 00 00 05 00 ${PPG_AT_512_HZ} ${packets}`)]);
  expect(ticks).toEqual([65472, 0, 64]);
  expect(stream?.timing).toMatchObject({ tickWrap: 65536 });
});

test("the CRC gives the firmware's self-test values", () => {
  expect(crcOf(hex("01 02 03 04 05 06 07 08"), 2)).toEqual([0xaa, 0x48]);
  expect(crcOf(hex("01 02 03 04 05 06 07 08 09"), 2)).toEqual([0x5d, 0x2a]);
});

test("GSR follows the vendor's formula, and is never negative", () => {
  expect(gsrMicrosiemens(0xc929, AUTO_RANGE)).toBeCloseTo(0.738151, 6);
  expect([0x0800, 0x4800, 0x8800].map((word) => 1000 / gsrMicrosiemens(word, AUTO_RANGE))).toEqual(
    [20.093, 143.447, 499.817].map((kilohms) => expect.closeTo(kilohms, 3)),
  );
  for (const open of [0x0000, 0xc2aa])
    expect(gsrMicrosiemens(open, AUTO_RANGE)).toBeCloseTo(0.01, 1);
  expect(gsrMicrosiemens(0x4fff, 1)).toBeCloseTo(1000 / 63);
  for (const microsiemens of [0.3, 2, 8, 60])
    expect(gsrMicrosiemens(gsrWord(microsiemens, 4), 4) / microsiemens).toBeCloseTo(1, 2);
});

describe("damaged input", () => {
  const COUNT = 60;
  const packetOf = (index: number, crcBytes: number) => {
    const ticks = 2 ** 24 - 5000 + index * 256;
    // PPG below 256 puts a 00 in every packet.
    const body = [0, ...littleEndian(ticks, 3), index * 3, 0, ...littleEndian(0x8700 + index, 2)];
    return [...body, ...crcOf(body, crcBytes)];
  };
  const headOf = (crcBytes: number) => [
    ...hex(`${VERSIONS} FF 02 00 01 00 00 00 09 02 01 12 1C FF`),
    ...crcOf([0xff], crcBytes),
  ];
  const packetsOf = (crcBytes: number) =>
    Array.from({ length: COUNT }, (_, index) => packetOf(index, crcBytes));

  const truths = [0, 1, 2].map((crcBytes) =>
    decode([headOf(crcBytes), packetsOf(crcBytes).flat()], crcBytes).rows.map(String),
  );

  /** Only true samples come out, in order, and few are lost. */
  function expectRecovery(bytes: number[], crcBytes: number, pieceBytes: number, mostLost: number) {
    const head = headOf(crcBytes);
    const truth = truths[crcBytes];
    expect(truth).toHaveLength(COUNT);
    const { rows, discardedBytes } = decode([head, ...piecesOf(bytes, pieceBytes)], crcBytes);
    const found = rows.map(String);
    expect(found).toEqual(truth.filter((row) => found.includes(row)));
    expect(found.length).toBeGreaterThanOrEqual(COUNT - mostLost);
    return discardedBytes;
  }

  test("with a CRC, no damage becomes signal, in pieces of any size", () => {
    const damage = fc.tuple(fc.integer({ min: 50, max: 500 }), fc.nat(25), fc.uint8Array());
    fc.assert(
      fc.property(damage, fc.integer({ min: 1, max: 64 }), ([at, lost, added], pieceBytes) => {
        const bytes = packetsOf(2).flat();
        bytes.splice(at, lost, ...added);
        expectRecovery(bytes, 2, pieceBytes, 4);
      }),
      { seed: 4, numRuns: 300 },
    );
  });

  test.each([0, 1])("with %i CRC bytes, lost and added bytes give a gap", (crcBytes) => {
    const change = fc.integer({ min: -20, max: 40 }).filter((by) => by % (8 + crcBytes) !== 0);
    fc.assert(
      fc.property(fc.integer({ min: 40, max: 400 }), change, fc.nat(), (at, by, seed) => {
        const random = seededRandom(seed);
        const added = Array.from({ length: by }, () => Math.floor(random.uniform() * 254));
        const bytes = packetsOf(crcBytes).flat();
        bytes.splice(at, Math.max(-by, 0), ...added);
        expect(expectRecovery(bytes, crcBytes, 1000, 5)).toBeGreaterThan(0);
      }),
      { seed: 4, numRuns: 300 },
    );
  });

  test("a damaged time stamp that is still in step loses its own packet only", () => {
    const packets = packetsOf(0);
    packets[30][2] += 4;
    expect(expectRecovery(packets.flat(), 0, 1000, 1)).toBe(8);
  });

  test("a packet that gained a byte is not taken, though its own last byte is 00", () => {
    const packets = [
      ...THREE_PACKETS,
      "00 9E D1 B2 55 07 00",
      "00 DE D1 B2 09 00",
      "00 1E D2 B2 09 00",
    ];
    const { rows } = decode([VERSIONS + PPG_AT_512_HZ, ...packets].map(hex));
    expect(rows.map(([, ticks]) => (ticks - 11718878) / 64)).toEqual([0, 1, 2, 4, 5]);
  });

  test("a long gap, or a counter that starts anew, loses no further packet", () => {
    const indices = [0, 1, 2, 3, 70, 71, 72, 73, 10, 11, 12];
    const bytes = indices.flatMap((index) => packetOf(index, 0));
    for (const pieceBytes of [1, 8, 1000])
      expect(decode([headOf(0), ...piecesOf(bytes, pieceBytes)]).rows).toHaveLength(indices.length);
  });

  test("noise, and runs of one byte, give no sample", () => {
    const random = seededRandom(1);
    const noise = Array.from({ length: 100_000 }, () => Math.floor(random.uniform() ** 3 * 256));
    const { rows, discardedBytes } = decode([headOf(0), noise, new Uint8Array(1000)]);
    expect(rows).toEqual([]);
    expect(discardedBytes).toBeGreaterThan(100_900);
  });

  test("a device that ignores the request for a CRC is read without one", () => {
    expect(decode([headOf(0), packetsOf(0).flat()], 2).rows).toHaveLength(COUNT);
  });
});
