import { expect, onTestFinished, test } from "vitest";
import { converse } from "../../../../bridges/links/conversation.js";
import { ShimmerDecoder, type Heard } from "../../../../bridges/devices/shimmer/decoder.js";
import { emulateShimmer, emulator } from "../../../../bridges/devices/shimmer/emulator.js";
import { setUpShimmer } from "../../../../bridges/devices/shimmer/set-up.js";
import { shimmerFields } from "../../../../bridges/devices/shimmer/settings.js";
import { SimulatedClock } from "../../../../core/simulated-clock.js";
import { decodePieces, hex } from "../../../support/decoding.js";

interface Quirks {
  /** Commands that an earlier host sent. */
  before?: string;
  /** What the device says to an opcode instead of obeying it. */
  answers?: Record<number, string>;
  /** Opcodes whose first command is lost on the way. */
  lostOnce?: number[];
  emulation?: object;
}

/** Sets up an emulated device on a simulated clock, and listens for 20 s. */
async function meet({ before = "", answers = {}, lostOnce = [], emulation }: Quirks, asked = {}) {
  const clock = new SimulatedClock();
  const settings = shimmerFields.parse(asked);
  const decoder = new ShimmerDecoder("test", settings.crcBytes);
  const { device } = emulateShimmer(
    emulator.settings.parse({ statusSeconds: 0.1, ...emulation }),
    clock,
  );
  const received: Uint8Array[] = [];
  const notices: string[] = [];
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  const link = {
    clock,
    signal: stopping.signal,
    notice: (message: string) => void notices.push(message),
    receive(bytes: Uint8Array) {
      received.push(bytes);
      return decoder.feed(bytes).flatMap((event) => (event.kind === "reply" ? event.reply : []));
    },
  };
  let hear = (bytes: Uint8Array): void => void bytes;
  const session = device((bytes) => hear(bytes));
  session.receive(Uint8Array.from(hex(before)));
  const toLose = new Set(lostOnce);
  let failure: Error | undefined;
  converse<Heard>(
    link,
    async ({ onBytes }) => {
      hear = (bytes) => void clock.after(0.01, () => onBytes(bytes));
      return {
        write(bytes) {
          if (toLose.delete(bytes[0])) return;
          const answer = answers[bytes[0]];
          if (answer === undefined) session.receive(bytes);
          else hear(Uint8Array.from(hex(answer)));
        },
        close: async () => session.close(),
      };
    },
    (talk) => setUpShimmer(talk, settings, link),
  ).catch((error) => (failure = error));
  while (clock.nowSeconds() < 20) {
    await new Promise(setImmediate);
    clock.advance(0.1);
  }
  const decoded = decodePieces(new ShimmerDecoder("test", settings.crcBytes), received);
  return { ...decoded, notices, failure };
}

const GSR_AND_PPG = ["PPG", "GSR", "GSR_Range", "DeviceTicks"];

test.each<[string, Quirks]>([
  ["fresh from the factory", {}],
  ["left streaming", { before: "07" }],
  [
    "left with an old firmware's checksum on",
    { before: "8B 02", emulation: { firmware: "0.11.0" } },
  ],
  ["deaf to each setting once", { lostOnce: [0x08, 0x05, 0x21, 0x5e, 0x07] }],
  ["silent on all that is optional", { answers: { 0x20: "", 0x3f: "", 0x95: "", 0x66: "" } }],
  [
    "refusing all that is optional",
    { answers: { 0x20: "FE", 0x2e: "FE", 0x95: "FE", 0x66: "FE" } },
  ],
])("a device that is %s streams GSR and PPG", async (_, quirks) => {
  const { stream, labels, rows, notices } = await meet(quirks);
  expect({ labels, notices }).toEqual({ labels: GSR_AND_PPG, notices: [] });
  expect(stream?.nominalRateHz).toBe(128);
  expect(rows.length).toBeGreaterThan(1400);
  expect(rows.every(([ppg, gsr]) => ppg > 1000 && gsr > 3 && gsr < 7)).toBe(true);
});

test("rate, sensors, range and CRC are set as asked", async () => {
  const asked = { rateHz: 100, sensors: ["gsr", "accel"], gsrRange: "63-220k", crcBytes: 1 };
  const { stream, labels, rows, notices, discardedBytes } = await meet({}, asked);
  expect(stream?.nominalRateHz).toBe(32768 / 328);
  expect(labels?.slice(0, 5)).toEqual(["Accel_X", "Accel_Y", "Accel_Z", "GSR", "GSR_Range"]);
  expect(new Set(rows.map((row) => row[4]))).toEqual(new Set([1]));
  expect({ notices, discardedBytes }).toEqual({ notices: [], discardedBytes: 0 });
});

test.each(["0.7.0", "0.8.0", "0.11.0"])("firmware %s is not asked for a CRC", async (firmware) => {
  const { rows, notices, discardedBytes } = await meet(
    { emulation: { firmware } },
    { crcBytes: 2 },
  );
  expect(notices).toEqual([expect.stringContaining("needs LogAndStream 0.15")]);
  expect(rows.length).toBeGreaterThan(2000);
  expect(discardedBytes).toBe(0);
});

test.each<[string, Quirks, number]>([
  ["is given an even divisor", {}, 132],
  ["keeps an odd one", { before: "05 83 00", answers: { 0x05: "FE" } }, 130],
])("a Shimmer3R that %s declares the rate that it runs at", async (_, quirks, ticks) => {
  const { stream, rows } = await meet(
    { ...quirks, emulation: { model: "shimmer3r" } },
    { rateHz: 250 },
  );
  expect(stream?.nominalRateHz).toBe(32768 / ticks);
  expect(rows[11].at(-1)! - rows[10].at(-1)!).toBe(ticks);
});

test("a device that will not stop is taken as it is, and the user is told", async () => {
  const { stream, rows, notices } = await meet({ before: "07", answers: { 0x20: "", 0x07: "FE" } });
  expect(stream?.nominalRateHz).toBe(51.2);
  expect(rows.length).toBeGreaterThan(500);
  expect(notices).toEqual([expect.stringContaining("at 51.2 Hz; it sends no gsr, ppg")]);
});

test("a flat battery, a wrong board and a missing CRC are each mentioned", async () => {
  const answers = { 0x95: "FF 8A 94 56 09 00", 0x66: "FF 65 03 2F 01 00", 0x8b: "" };
  const { notices, rows } = await meet({ answers }, { crcBytes: 2 });
  expect(notices.join()).toMatch(/low \(3\.50 V\).*not a GSR\+.*no checksum \(CRC\)/);
  expect(rows.length).toBeGreaterThan(1400);
});

test.each([
  ["No Shimmer answers", { 0x01: "" }],
  ["refuses to stream", { 0x07: "FE" }],
  ["unknown format (ids 39)", { 0x01: "FF 02 00 01 00 00 00 00 01 01 27" }],
])("a set-up that cannot succeed says why: %s", async (words, answers) => {
  expect((await meet({ answers })).failure?.message).toContain(words);
});
