import fc from "fast-check";
import { expect, test } from "vitest";
import { SmiDecoder } from "../../../../bridges/devices/smi/decoder.js";
import { smiSettings } from "../../../../bridges/devices/smi/settings.js";
import { decodePieces } from "../../../support/decoding.js";

function decode(datagrams: string[], settings = {}) {
  const decoder = new SmiDecoder(smiSettings.parse({ route: "udp", ...settings }));
  return decodePieces(
    decoder,
    datagrams.map((text) => Buffer.from(text, "latin1")),
  );
}

const RATE = "ET_SRT 60\n";
const lineAt = (microseconds: number) =>
  `ET_SPL ${microseconds} b 801 -12 603 604 480 496 481 497 -30.125  31.500 8.250 9.750 600.500 610.250`;
const ROW = [801, 603, -12, 604, 15, 15.5, -30.125, 8.25, 600.5, 31.5, 9.75, 610.25, 0];

test("a binocular sample fills the 13 channels of the iViewX layout", () => {
  const { stream, labels, rows, ticks } = decode([RATE, lineAt(7e9)]);
  expect(stream).toMatchObject({ name: "iViewX", type: "Gaze", nominalRateHz: 60 });
  expect(labels?.join(" ")).toBe(
    "Screen_X_left Screen_Y_left Screen_X_right Screen_Y_right Diameter_left Diameter_right " +
      "EyePosition_X_left EyePosition_Y_left EyePosition_Z_left " +
      "EyePosition_X_right EyePosition_Y_right EyePosition_Z_right PlaneNumber",
  );
  expect({ rows, ticks }).toEqual({ rows: [ROW], ticks: [7e9] });
});

test.each(["", "\n", "\r\n", " \n\0", "\n\r"])("a line may end in %j", (ending) => {
  expect(decode([RATE, lineAt(1) + ending])).toMatchObject({ rows: [ROW], discardedBytes: 0 });
});

test("an eye that is not tracked is NaN, a blink is (0, 0), and eyes can be swapped", () => {
  const lines = [RATE, "ET_SPL r 5 100 200", "ET_SPL b 6 0 0 0 0"];
  const gaze = (swapEyes: boolean) =>
    decode(lines, { format: "%ET %TS %SX %SY", swapEyes }).rows.map((row) => row.slice(0, 5));
  expect(gaze(false)).toEqual([
    [NaN, NaN, 100, 200, NaN],
    [0, 0, 0, 0, NaN],
  ]);
  expect(gaze(true)[0]).toEqual([100, 200, NaN, NaN, NaN]);
});

test.each([
  ["auto", "400", 12.5],
  ["auto", "12.500000", 12.5],
  ["plain", "12", 12],
  ["times-32", "400.0", 12.5],
])("with scale %s, a pupil of %s is %d pixels", (pupilScale, text, pixels) => {
  const settings = { format: "%TS %ET %SX %SY %DX", pupilScale };
  expect(decode([RATE, `ET_SPL 1 l 2 3 ${text}`], settings).rows[0][4]).toBe(pixels);
});

test.each([30, 120, 500])(
  "an unstated rate of %i Hz is measured, and nothing is lost",
  (rateHz) => {
    const indices = Array.from({ length: 50 }, (_, index) => (index < 9 ? index : index + 20));
    const lines = indices.map((index) => lineAt(1000 * Math.round((index * 1000) / rateHz)));
    const { stream, rows } = decode(["ET_SRT", ...lines]);
    expect([stream?.nominalRateHz, rows.length]).toEqual([rateHz, 50]);
  },
);

test("samples in another layout are discarded, and the user is shown one", () => {
  const { rows, notices } = decode([RATE, ...Array(100).fill("ET_SPL 5 b 1 2 3 4")]);
  expect(rows).toEqual([]);
  expect(notices).toEqual([expect.stringContaining('"ET_SPL 5 b 1 2 3 4". Set --format')]);
});

test.each(["%SX %SY %ET", '%TU %ET %SX %SY" ET_REC', ""])("the format %j is refused", (format) => {
  expect(smiSettings.safeParse({ format }).success).toBe(false);
});

test("a damaged datagram is counted, gives no sample, and does not harm the next", () => {
  const words = lineAt(2).split(/ +/);
  const place = fc.nat(words.length - 1);
  const junk = fc.constantFrom(
    "NaN",
    "1e5",
    "0x10",
    "-",
    "1.2.3",
    "1,5",
    "\xff\xfe",
    "9".repeat(400),
  );
  const damaged = fc.oneof(
    place.map((at) => words.toSpliced(at, 1).join(" ")),
    place.map((at) => words.toSpliced(at, 0, "7").join(" ")),
    place.map((at) => words.slice(0, Math.max(at, 1)).join(" ")),
    fc.tuple(place, junk).map(([at, text]) => words.with(at, text).join(" ")),
    fc.uint8Array({ minLength: 8 }).map((bytes) => Buffer.from(bytes).toString("latin1") + "!"),
  );
  fc.assert(
    fc.property(damaged, (datagram) => {
      const { rows, ticks, discardedBytes } = decode([RATE, lineAt(1), datagram, lineAt(3)]);
      expect({ rows, ticks }).toEqual({ rows: [ROW, ROW], ticks: [1, 3] });
      expect(discardedBytes).toBeGreaterThan(0);
    }),
    { seed: 4, numRuns: 400 },
  );
});

test("a struct of the wrong size is discarded", () => {
  const decoder = new SmiDecoder(smiSettings.parse({ route: "mygaze-api" }));
  expect(decoder.feed(new Uint8Array(120), 2)).toEqual([{ kind: "discarded", byteCount: 120 }]);
});
