import fc from "fast-check";
import { expect, test } from "vitest";
import { NeuroskyDecoder } from "../../../../bridges/devices/neurosky/decoder.js";
import { encodePacket, encodeRaw } from "../../../../bridges/devices/neurosky/protocol.js";
import { neuroskySettings } from "../../../../bridges/devices/neurosky/settings.js";
import { decodePieces, hex, piecesOf } from "../../../support/decoding.js";

const SUMMARY = hex(
  "AAAA20 0200 8318 001ED7 002912 0008FB 006B02 00250B 003421 001D13 001A4C 0457 054D FA",
);
const IN_COUNTS = { port: "COM5", microvoltsPerCount: 1 };
const CONNECTOR = { connector: true, microvoltsPerCount: 1 };

const decode = (pieces: Iterable<Uint8Array>, settings: object = IN_COUNTS) =>
  decodePieces(new NeuroskyDecoder(neuroskySettings.parse(settings)), pieces);
const ramp = (count: number) => Array.from({ length: count }, (_, index) => encodeRaw(index));

test("raw packets are signed, in microvolts, and may hold the sync byte", () => {
  const bytes = hex("AAAA048002001865 AAAA048002FFAAD4 AAAA048002FFD4AA AAAA048002FFE698");
  expect(decode([bytes]).values.main).toEqual([24, -86, -44, -26]);
  expect(decode([bytes], { port: "COM5" }).values.main![0]).toBeCloseTo(5.27, 2);
});

test("every raw row of a packet is a sample", () => {
  expect(decode([encodePacket([0x80, 2, 0, 1, 0x80, 2, 0, 2])]).values.main).toEqual([1, 2]);
});

test("a summary gives the levels, the bands and the contact", () => {
  const bands = [7895, 10514, 2299, 27394, 9483, 13345, 7443, 6732];
  expect(decode([SUMMARY]).values.summary).toEqual([87, 77, ...bands, 0]);
});

test("unknown and extended rows are passed over, and rows that do not fit are refused", () => {
  const strange = encodePacket([0xba, 2, 1, 2, 0x55, 0x80, 2, 9, 9, 0x01, 7, 0x80, 2, 0, 5]);
  const misfits = [encodePacket([0x80, 3, 0, 0, 1]), encodePacket([0x80, 2, 1])];
  expect(decode([strange, ...misfits])).toMatchObject({
    values: { main: [5] },
    discardedBytes: 16,
  });
});

test("any one byte changed or dropped costs one sample, which is counted where it was", () => {
  for (let at = 0; at < 8; at++) {
    const changed = encodeRaw(100).map((byte, index) => (index === at ? byte ^ 0x10 : byte));
    const shortened = encodeRaw(100).filter((_, index) => index !== at);
    for (const damaged of [changed, shortened]) {
      const packets: Uint8Array[] = [SUMMARY, ...ramp(512), SUMMARY];
      packets[101] = damaged;
      const { values, losses } = decode(packets);
      expect(values.main).toHaveLength(511);
      expect(losses).toEqual([[100, 1]]);
    }
  }
});

test.each([
  ["whole packets that vanish are counted at the next summary", [...ramp(500)], [[500, 12]]],
  ["a lost summary alone is no loss", [...ramp(1024)], []],
  ["loss is counted across a lost summary", [...ramp(1000)], [[1000, 24]]],
  ["noise between packets is no loss", [...ramp(12), hex("0102AA0304050607"), ...ramp(500)], []],
  ["a damaged summary is no loss", [...ramp(512), SUMMARY.subarray(1), ...ramp(512)], []],
])("%s", (_, packets, losses) => {
  expect(decode([SUMMARY, ...packets, SUMMARY]).losses).toEqual(losses);
});

test("damaged input decodes alike however it is cut, and all that follows it is read", () => {
  const piece = fc.oneof(
    fc.integer({ min: -2048, max: 2047 }).map(encodeRaw),
    fc.constant(SUMMARY),
    fc.nat(35).map((length) => SUMMARY.subarray(0, length)),
    fc.nat(7).map((length) => encodeRaw(7).subarray(0, length)),
    fc.uint8Array({ maxLength: 40 }),
  );
  const tail = Array.from({ length: 30 }, (_, index) => index);
  fc.assert(
    fc.property(
      fc.array(piece, { maxLength: 40 }),
      fc.integer({ min: 1, max: 50 }),
      (parts, size) => {
        const bytes = Buffer.concat([...parts, ...ramp(30)]);
        const whole = decode([bytes]);
        expect(decode(piecesOf(bytes, size))).toEqual(whole);
        expect(whole.values.main!.slice(-29)).toEqual(tail.slice(1));
      },
    ),
    { seed: 4, numRuns: 200 },
  );
});

test("noise alone never becomes signal", () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 2000, maxLength: 2000 }), (noise) => {
      for (const settings of [IN_COUNTS, CONNECTOR])
        expect(decode([noise], settings).values).toEqual({});
    }),
    { seed: 4, numRuns: 30 },
  );
});

test("a dongle's samples count only once it has connected as asked", () => {
  const packets = [encodeRaw(1), hex("AAAA04D0021234E7"), encodeRaw(2)];
  expect(decode(packets, { ...IN_COUNTS, dongle: true }).values.main).toEqual([2]);
});

test("the Connector's messages are read, cut anywhere, and a broken one is a lost sample", () => {
  const power =
    '"delta":1,"theta":2,"lowAlpha":3,"highAlpha":4,"lowBeta":5,"highBeta":6,"lowGamma":7,"highGamma":8';
  const text = [
    '{"poorSignalLevel":200,"status":"scanning"}',
    '{"rawEeg":-26}',
    '{"rawEeg":',
    '{"rawEeg":3}',
    `{"eSense":{"attention":41,"meditation":42},"eegPower":{${power}},"poorSignalLevel":26}`,
    '{"blinkStrength":42}\r',
  ].join("\r");
  for (const size of [1, 7, 1000]) {
    expect(decode(piecesOf(Buffer.from(text), size), CONNECTOR)).toMatchObject({
      values: { main: [-26, 3], summary: [41, 42, 1, 2, 3, 4, 5, 6, 7, 8, 26], blinks: [42] },
      losses: [[1, 1]],
      discardedBytes: 10,
    });
  }
});

test("a summary that the Connector passes on late is no loss", () => {
  const cycles = [0, 520, 504, 510].map(
    (count) => `${'{"rawEeg":1}\r'.repeat(count)}{"eegPower":{"delta":1}}\r`,
  );
  expect(decode([Buffer.from(cycles.join(""))], CONNECTOR).losses).toEqual([[1534, 2]]);
});

test.each([
  [{}, /--connector/],
  [{ connector: true, port: "COM5" }, /leave out --port/],
  [{ port: "COM5", headsetId: "12AB", dongle: false }, /only the RF dongle/],
])("the settings %j are refused", (settings, message) => {
  expect(() => neuroskySettings.parse(settings)).toThrow(message);
});
