import { expect, test } from "vitest";
import { CytonDecoder } from "../../../../bridges/devices/cyton/decoder.js";
import { bridge } from "../../../../bridges/devices/cyton/device.js";
import { parseSettings } from "../../../../bridges/runtime/settings.js";
import { seededRandom } from "../../../../core/random.js";
import { decodePieces, hex, piecesOf } from "../../../support/decoding.js";

const BANNER = Buffer.from(
  "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nLIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$",
);
const DAISY_BANNER = Buffer.from(
  BANNER.toString().replace("LIS3DH", "On Daisy ADS1299 Device ID: 0x3E\nLIS3DH"),
);
const MICROVOLTS_PER_COUNT = 0.022351744;

const settingsOf = (given = {}) => parseSettings(bridge.settings, { port: "COM3", ...given });
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);

/** By default each channel holds the counter, in hundreds of counts, plus its own number. */
function packet(counter: number, { tail = "000000000000 C0", channels = "" } = {}) {
  const bytes = Buffer.concat([Buffer.of(0xa0, counter), Buffer.alloc(24), hex(tail)]);
  for (const at of range(0, 8)) bytes.writeIntBE(100 * (counter % 256) + at, 2 + 3 * at, 3);
  hex(channels).copy(bytes, 2);
  return bytes;
}
const run = (counters: number[], parts = {}) => counters.map((counter) => packet(counter, parts));
const countsOf = (row: number[]) => row.map((value) => Math.round(value / MICROVOLTS_PER_COUNT));

/** Decodes the bytes whole, and checks that any cutting gives the same. */
function decode(parts: Uint8Array[], given = {}) {
  const bytes = Buffer.concat(parts);
  const [whole, ...cut] = [bytes.length, 1, 7, 33].map((size) =>
    decodePieces(new CytonDecoder(settingsOf(given)), piecesOf(bytes, size)),
  );
  for (const other of cut)
    expect([other.values, other.ticks, other.stream]).toEqual([
      whole.values,
      whole.ticks,
      whole.stream,
    ]);
  return whole;
}

test("a packet of a real log gives its microvolts and its acceleration", () => {
  const real = hex("A000 29E6D2 21C982 F4AB74 F173DA 049398 FDC1EE 04EE54 01301B 01400D200770 C0");
  const { rows, values, stream } = decode([BANNER, real, ...run([1, 2])]);
  const microvolts = [61379.37, 49492.89, -16597.06, -21309.75, 6703.91, -3284.86, 7223.1, 1740.11];
  expect(rows[0]).toEqual([...microvolts.map((value) => expect.closeTo(value, 1)), 0]);
  expect(values.accel).toEqual([0.04, 0.42, 0.238].map(Math.fround));
  expect(stream).toMatchObject({ type: "EEG", nominalRateHz: 250, emulated: undefined });
});

test("each channel is scaled by its own gain, up to both ends of the range", () => {
  const channels = "7FFFFF 800001 7FFFFF FFFFFF";
  const settings = { gain: [24, 1, 6, 24, 24, 24, 24, 24], labels: ["Fp1", "Fp2"] };
  const { rows, labels } = decode([BANNER, ...run([0, 1, 2], { channels })], settings);
  expect(rows[0].slice(0, 4)).toEqual([187_500, -4_500_000, 750_000, expect.closeTo(-0.02235, 5)]);
  expect(labels?.join()).toBe("Fp1,Fp2,EEG3,EEG4,EEG5,EEG6,EEG7,EEG8,Counter");
});

test.each([
  ["analog", "03FF 0001 0200 C1", [1023, 1, 512]],
  ["digital", "01 00 01 00 00 01 C1", [1, 0, 1, 0, 1]],
  ["analog", "03FF 0001 0200 C0", [NaN, NaN, NaN]],
])("%s pins follow the EEG: %s", (aux, tail, pins) => {
  const { rows, values } = decode([BANNER, ...run([0, 1, 2], { tail })], { aux });
  expect(rows[2].slice(8)).toEqual([...pins, 2]);
  expect(values.accel).toBeUndefined();
});

test("the board's time is not taken for an acceleration", () => {
  const { ticks, values } = decode([BANNER, ...run([0, 1, 2], { tail: "0000 00012345 C4" })]);
  expect([ticks, values.accel]).toEqual([[0, 1, 2], undefined]);
});

test("an acceleration is placed by its packet, also across a loss and with X at zero", () => {
  const decoder = new CytonDecoder(settingsOf());
  const moved = packet(255, { tail: "0000 E0C0 0010 C0" });
  const bytes = Buffer.concat([BANNER, ...run([253, 254]), moved, ...run([3, 4])]);
  expect(decoder.feed(bytes).at(-1)).toMatchObject({
    values: Float32Array.of(0, -1, 0.002),
    samplesAgo: [5],
  });
});

test("a Daisy's halves are joined by counter, and a sample that lacks one is left out", () => {
  const counters = [...range(0, 6), 7, 8, 9, 10, 13, 14, 15, 16, 18, 19];
  const { rows, ticks, stream } = decode([DAISY_BANNER, ...run(counters)]);
  expect(ticks).toEqual([2, 4, 8, 14, 18]);
  expect(countsOf(rows[0].slice(0, 16))).toEqual([...range(300, 308), ...range(200, 208)]);
  expect(stream).toMatchObject({ nominalRateHz: 125, timing: { ticksPerSample: 2 } });
  expect(decode([DAISY_BANNER, ...run(range(252, 260))]).ticks).toEqual([252, 254, 0, 2]);
});

test.each([
  [DAISY_BANNER, "daisy removed$$$", 250],
  [BANNER, "daisy attached16$$$", 125],
  [BANNER, "no daisy to attach!8$$$", 250],
  [BANNER, "Success: Channel set for 16$$$", 250],
])("the board's replies say whether the Daisy is in use (%#)", (banner, reply, rateHz) => {
  const { stream } = decode([banner, Buffer.from(reply), ...run(range(0, 4))]);
  expect(stream?.nominalRateHz).toBe(rateHz);
});

test("packets from before the reset, or after a restart, are not published: their gain is unknown", () => {
  for (const cutBytes of [0, 1, 20, 32]) {
    const stale = Buffer.concat(run(range(50, 55))).subarray(5, 5 * 33 - cutBytes);
    const parts = [stale, BANNER, ...run([0, 1, 2]), BANNER, ...run([7, 8, 9])];
    expect(decode(parts).ticks).toEqual([0, 1, 2]);
  }
});

test("data that looks like a packet's two ends does not capture the framing", () => {
  // From the A0 in channel 2, every 33 bytes end in C0, and the byte after it rises once.
  const packets = range(0, 9).map((counter) =>
    packet(counter, { channels: `000000 C0A00${counter < 2 ? counter : 0}` }),
  );
  expect(decode([BANNER, Buffer.concat(packets).subarray(1)]).ticks).toEqual(range(1, 9));
});

test("a damaged counter costs its own packet, and is counted", () => {
  const { ticks, discardedBytes } = decode([BANNER, ...run([0, 1, 2, 99, 4, 5, 6])]);
  expect([ticks, discardedBytes]).toEqual([[0, 1, 2, 4, 5, 6], 33]);
});

test("a packet that lost or gained bytes costs no other, and every byte is accounted for", () => {
  const random = seededRandom(7);
  const counters = range(0, 2000);
  const isDamaged = (counter: number) => counter % 10 === 5;
  const packets = counters.map((counter) => {
    const whole = packet(counter);
    if (!isDamaged(counter)) return whole;
    const [at, size] = [2 + Math.floor(30 * random.uniform()), 1 + (counter % 7)];
    const tail = counter % 20 === 5 ? whole.subarray(at + size) : whole.subarray(at - 1);
    return Buffer.concat([whole.subarray(0, at), tail]);
  });
  const { rows, ticks, discardedBytes } = decode([BANNER, ...packets]);
  expect(ticks).toEqual(counters.filter((at) => !isDamaged(at)).map((at) => at % 256));
  expect(rows.map((row) => countsOf(row)[7])).toEqual(ticks.map((tick) => 100 * tick + 7));
  expect(discardedBytes + 33 * rows.length).toBe(Buffer.concat(packets).length);
});

test.each([
  [{ gain: [24, 12] }, /gain.*one for each of the 8 or 16/],
  [{ gain: [3] }, /gain/],
  [{ labels: ["Cz", "cz"] }, /labels.*two channels/],
  [{ labels: ["A5"], aux: "analog" }, /labels.*two channels/],
  [{ labels: ["Cz", ""] }, /labels.*such as Fp1/],
  [{ labels: range(0, 9).map((at) => `E${at}`), daisy: false }, /daisy.*8 channels/],
])("settings that cannot be meant are refused: %o", (given, message) => {
  expect(() => settingsOf(given)).toThrow(message);
});

test("a sync test turns on the inputs that the wave may be wired to", () => {
  expect(bridge.testRole!({})).toEqual({ waveInput: { aux: "analog" } });
  expect(bridge.testRole!({ aux: "digital" })).toEqual({});
  expect(bridge.testRole!({ aux: "digital", testSignal: "slow" })).toEqual({
    waveInput: { testSignal: "off" },
  });
});
