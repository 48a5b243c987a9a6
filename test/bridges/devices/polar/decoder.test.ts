import { describe, expect, test } from "vitest";
import { PolarDecoder } from "../../../../bridges/devices/polar/decoder.js";
import {
  LANE,
  chooseSettings,
  parseFrame,
  parseHeartRate,
  parseMeasurementSettings,
  startCommand,
} from "../../../../bridges/devices/polar/protocol.js";
import { polarSettings } from "../../../../bridges/devices/polar/settings.js";
import { packBits } from "../../../../bridges/links/packed-bits.js";
import { hex } from "../../../support/decoding.js";
import {
  decodeNotifications,
  identityOf,
  type Notification,
} from "../../../support/notifications.js";

const control = (text: string): Notification => [LANE.control, hex(text)];
const ECG_OFFER = "f0 01 00 00 00 0001 8200 0101 0e00";
const H10 = [
  identityOf([0, 1, 2, 3]),
  control("0f05"),
  control(ECG_OFFER),
  control("f00200000000"),
];
const decode = (notifications: Notification[], settings = {}) =>
  decodeNotifications(new PolarDecoder(polarSettings.parse(settings)), notifications);

function frame(type: number, frameType: number, seconds: number, body: ArrayLike<number>) {
  const bytes = Buffer.from([type, ...Array(8).fill(0), frameType, ...Array.from(body)]);
  // Beyond 2^53, as a real sensor's time is.
  bytes.writeBigUInt64LE(599_616_000_000_000_000n + BigInt(Math.round(seconds * 1e9)), 1);
  return bytes;
}

const ecgAt = (seconds: number): Notification => [
  LANE.data,
  frame(0, 0, seconds, Array(219).fill(0)),
];
const counters = (rows: number[][]) => rows.map((row) => row.at(-1));

describe("frames", () => {
  test("ECG is in microvolts, with a counter after it", () => {
    const { rows, streams } = decode([...H10, [LANE.data, frame(0, 0, 1, hex("f1fbff 100000"))]]);
    expect(rows.main).toEqual([
      [-1039, 0],
      [16, 1],
    ]);
    expect(streams.main).toMatchObject({
      type: "ECG",
      nominalRateHz: 130,
      deviceId: "0055da000001",
    });
    expect(streams.main.emulated).toBeUndefined();
  });

  // A whole sample, a block of width 3 that ends in mid-byte, and one of width 9.
  const COMPRESSED = [
    hex("0a00 f6ff e803"),
    [3, 1],
    hex("f900"),
    [9, 1],
    packBits([-256, 255, 0], 9),
  ];
  const compressed = frame(
    2,
    0x81,
    1,
    COMPRESSED.flatMap((part) => [...part]),
  );

  test("differences add up, and each block begins on a byte", () => {
    expect(parseFrame(compressed)?.counts).toEqual([10, -10, 1000, 11, -11, 1003, -245, 244, 1003]);
  });

  test.each([
    ["plain", frame(2, 1, 1, packBits([1, -2, 3, 4, -5, 6], 16)), [16]],
    ["compressed", compressed, [16, 20]],
  ])("a %s frame cut at any byte gives its first samples or nothing", (_, bytes, wholeAt) => {
    const { counts } = parseFrame(bytes)!;
    for (let cut = 0; cut < bytes.length; cut++) {
      const got = parseFrame(bytes.subarray(0, cut))?.counts;
      expect(got).toEqual(
        wholeAt.includes(cut) ? counts.slice(0, 3 + 3 * wholeAt.indexOf(cut)) : undefined,
      );
    }
  });

  test("a frame of an unknown type is counted, and told of once", () => {
    const unknown: Notification = [LANE.data, frame(0, 3, 1, [1, 2, 3])];
    const { rows, events, discardedBytes } = decode([...H10, unknown, unknown]);
    expect([rows.main, discardedBytes]).toEqual([undefined, 26]);
    expect(events.filter(({ kind }) => kind === "notice")).toHaveLength(1);
  });

  test("acceleration takes the offered rate and the start's factor, from a reply in two parts", () => {
    const { rows, streams } = decode([
      ...H10,
      control("f0 01 02 00 01 0001 34"),
      control("f0 01 02 00 00 00 0101 1000"),
      control("f0 02 02 00 00 0501 0000003f"),
      [LANE.data, compressed],
    ]);
    expect(streams.acceleration.nominalRateHz).toBe(52);
    expect(rows.acceleration[0][2]).toBeCloseTo(0.5, 6);
  });
});

describe("the device's time", () => {
  // 130.34 Hz, as a real H10 runs.
  const FRAME_SECONDS = 73 / 130.34;
  const framesAt = (...numbers: number[]) => numbers.map((number) => ecgAt(number * FRAME_SECONDS));

  test.each([1, 500])(
    "counts %i lost frames exactly, though the rate is not the nominal one",
    (lost) => {
      const { rows } = decode([...H10, ...framesAt(1, 2, 3, 4 + lost)]);
      expect(counters(rows.main).slice(218, 220)).toEqual([218, 219 + 73 * lost]);
    },
  );

  test("a repeated frame is dropped, and a clock that goes back is no loss", () => {
    const { rows, events } = decode([...H10, ...framesAt(8, 9, 9, 1)]);
    expect(counters(rows.main)).toEqual([...Array(219).keys()]);
    expect(events.at(-2)).toEqual({ kind: "interrupted", key: "main" });
  });
});

test("the start command has one value for each setting on offer", () => {
  const offered = parseMeasurementSettings(hex("0004190032006400c800 01011000 0203020004000800"));
  expect(Buffer.from(startCommand("acceleration", chooseSettings(offered, 200)))).toEqual(
    hex("02 02 0001c800 01011000 02010800"),
  );
});

test("a reply cut at any byte starts nothing with a wrong rate", () => {
  for (let cut = 0; cut < hex(ECG_OFFER).length; cut++) {
    const { streams } = decode(H10.with(2, [LANE.control, hex(ECG_OFFER).subarray(0, cut)]));
    expect(streams.main?.nominalRateHz).toBe(cut < 9 ? undefined : 130);
  }
});

describe("the standard service", () => {
  test.each([
    ["104b 0004 0003", { beatsPerMinute: 75, intervalsMs: [1000, 750] }],
    ["1f 2c01 ffff 0002", { beatsPerMinute: 300, hasContact: true, intervalsMs: [500] }],
    ["0448", { beatsPerMinute: 72, hasContact: false, intervalsMs: [] }],
    ["104b00", undefined],
    ["01 48", undefined],
    ["", undefined],
  ])("%s", (text, expected) => expect(parseHeartRate(hex(text))).toEqual(expected));

  test("is a strap's main stream, good to a second, and NaN without contact", () => {
    const { rows, streams } = decode([
      identityOf([LANE.heartRate, LANE.battery]),
      [LANE.battery, [80]],
      ...["164b0004", "044b", "0000"].map((text): Notification => [LANE.heartRate, hex(text)]),
    ]);
    expect(rows).toEqual({
      main: [[75], [NaN], [NaN]],
      intervals: [[1000]],
      battery: [[80], [80], [80]],
    });
    expect(streams.intervals.resolutionMs).toBe(1000);
  });
});
