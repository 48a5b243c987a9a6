import { expect, test } from "vitest";
import { CytonDecoder, type Heard } from "../../../../bridges/devices/cyton/decoder.js";
import { emulateCyton, emulator } from "../../../../bridges/devices/cyton/emulator.js";
import { runCyton } from "../../../../bridges/devices/cyton/set-up.js";
import { cytonSettings } from "../../../../bridges/devices/cyton/settings.js";
import { converse } from "../../../../bridges/links/conversation.js";
import { UserError } from "../../../../core/errors.js";
import { SimulatedClock } from "../../../../core/simulated-clock.js";
import { decodePieces } from "../../../support/decoding.js";

interface Quirks {
  emulation?: object;
  /** Commands that an earlier program sent. */
  before?: string;
  /** Commands that never reach the board, each as often as it is listed. */
  lost?: string[];
  restartsAtSeconds?: number;
}

/** Runs the bridge's side against an emulated board, for some seconds of a simulated clock. */
async function meet(asked: object, quirks: Quirks = {}, seconds = 2.5) {
  const { emulation, before = "", lost = [], restartsAtSeconds = Infinity } = quirks;
  const clock = new SimulatedClock();
  const settings = cytonSettings.parse({ port: "COM3", ...asked });
  const decoder = new CytonDecoder(settings);
  const { device } = emulateCyton(emulator.settings.parse({ noise: 0, ...emulation }), clock);
  const [received, written, notices]: [Uint8Array[], string[], string[]] = [[], [], []];
  const stopping = new AbortController();
  const link = {
    clock,
    signal: stopping.signal,
    expectSamples: () => undefined,
    notice: (message: string) => void notices.push(message),
    receive(bytes: Uint8Array) {
      received.push(bytes);
      return decoder.feed(bytes).flatMap((event) => (event.kind === "reply" ? event.reply : []));
    },
  };
  let hear = (bytes: Uint8Array): void => void bytes;
  const session = device((bytes) => hear(bytes));
  session.receive(Buffer.from(before));
  clock.after(restartsAtSeconds, () => session.receive(Buffer.from("v")));
  const write = (bytes: Uint8Array) => {
    const command = Buffer.from(bytes).toString();
    written.push(command);
    if (lost.includes(command)) lost.splice(lost.indexOf(command), 1);
    else session.receive(bytes);
  };
  const ended = converse<Heard>(
    link,
    async ({ onBytes }) => ((hear = onBytes), { write, close: async () => undefined }),
    (talk) => runCyton(talk, settings, link),
  ).catch((error) => error);
  while (clock.nowSeconds() < seconds) {
    await new Promise(setImmediate);
    clock.advance(0.1);
  }
  stopping.abort();
  const error = await ended;
  return { error, written, ...decodePieces(new CytonDecoder(settings), received), notices };
}

const levelsOf = (rows: number[][], channel: number) =>
  [...new Set(rows.map((row) => Math.round(row[channel])))].sort((a, b) => a - b);

test("a board that was left streaming in other modes is reset, and is stopped at the end", async () => {
  const fresh = await meet({});
  const used = await meet({}, { before: "/3<x1000110X2-b" });
  expect(used.written).toEqual(["s", "v", ">", "/0", "b", "s"]);
  expect(used.rows.slice(0, 100)).toEqual(fresh.rows.slice(0, 100));
  expect(used.values.accel.slice(0, 3)).toEqual([0, 0, 1]);
  expect([used.error, used.discardedBytes]).toEqual([undefined, 0]);
});

test("the test wave has the same microvolts at every gain, also when a command is lost", async () => {
  const gain = [1, 2, 4, 6, 8, 12, 24, 24];
  const met = await meet({ gain, testSignal: "fast" }, { lost: ["x2010110X"] }, 4);
  for (const channel of gain.keys()) expect(levelsOf(met.rows, channel)).toEqual([-1875, 1875]);
  expect(met.written).toContain("x6050110X");
  expect(met.notices).toEqual([expect.stringContaining("electrodes are not recorded")]);
});

test.each([
  [{}, undefined, 8],
  [{}, true, 16],
  [{ daisy: false }, true, 8],
  [{ daisy: true }, undefined, 16],
  [{ labels: [..."abcdefghi"] }, undefined, 16],
  [{ gain: [8] }, true, 16],
])("with %o and a Daisy %s, there are %i live channels", async (asked, daisy, count) => {
  const { rows } = await meet(asked, { emulation: { daisy } });
  const usual = await meet({}, { emulation: { daisy: true } });
  const expected = usual.rows[0].slice(0, count).map((value) => expect.closeTo(value, 0));
  expect(rows[0].slice(0, -1)).toEqual(expected);
});

test("old firmware is sent no mode, which would turn a channel off or short them all", async () => {
  const { written, rows } = await meet({}, { emulation: { firmware: "2.0.1" } });
  expect(written).toEqual(["s", "v", "b", "s"]);
  expect(rows.length).toBeGreaterThan(100);
});

const thrice = (command: string) => [command, command, command];

test.each([
  [{ daisy: true }, { emulation: { daisy: false } }, /finds no Daisy/, true],
  [{ gain: Array(8).fill(6) }, { emulation: { daisy: true } }, /has a Daisy.*8 values/, true],
  [{ aux: "analog" }, { emulation: { firmware: "2.0.1" } }, /cannot send its pins/, true],
  [{}, { emulation: { boardOff: true } }, /dongle answers, but the Cyton does not/, false],
  [{}, { lost: ["v"] }, /No Cyton answers on COM3/, false],
  [{ gain: [12] }, { lost: thrice("x3050110X") }, /not confirm the gain of channel 3/, false],
  [{ aux: "digital" }, { lost: thrice("/3") }, /not confirm the digital pins/, false],
])("nothing is published where %o cannot be had: %o", async (asked, quirks, message, isFinal) => {
  const { error, rows, written } = await meet(asked, quirks, 6);
  expect(error.message).toMatch(message);
  expect(error instanceof UserError).toBe(isFinal);
  expect([rows, written.includes("b")]).toEqual([[], false]);
});

test("a board that restarts ends the connection at once, so that it is set up again", async () => {
  const { error } = await meet({ gain: [8] }, { restartsAtSeconds: 1.5 });
  expect(error.message).toMatch(/restarted/);
});
