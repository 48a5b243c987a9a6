import { expect } from "vitest";
import { CytonDecoder } from "../../../bridges/devices/cyton/decoder.js";
import { bridge } from "../../../bridges/devices/cyton/device.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { stampsOf } from "../../support/bridges.js";
import { decodePieces, piecesOf } from "../../support/decoding.js";
import { referencePath, testWithSamples } from "../peers.js";
import { BANNER, readCytonLog } from "./real-log.js";

const settings = { port: "log" };
const decode = (pieces: Uint8Array[]) =>
  decodePieces(new CytonDecoder(bridge.settings.parse(settings)), [BANNER, ...pieces]);

testWithSamples.each([1, 4096])("a real log gives its counts, in reads of %i bytes", (size) => {
  const { rows, values, discardedBytes } = decode(
    piecesOf(readCytonLog(referencePath("")).bytes, size),
  );
  const sumOf = (channel: number) =>
    rows.reduce((sum, row) => sum + Math.round((row[channel] * (2 ** 23 - 1)) / 187_500), 0);
  expect([rows.length, values.accel.length / 3, discardedBytes]).toEqual([22_490, 2241, 0]);
  expect([0, 1, 2, 3, 4, 5, 6, 7].map(sumOf)).toEqual([
    62435874869, 49789200379, -16999485923, -24790209797, -2416776556, -12788582237, -339446746,
    -3622495006,
  ]);
  const first = [61379.365, 49492.887, -16597.064, -21309.751, 6703.914, -3284.857, 7223.1];
  expect(rows[0].slice(0, 7)).toEqual(first.map((microvolts) => expect.closeTo(microvolts, 2)));
});

testWithSamples("none of the log's false starts is taken for a packet", () => {
  const { bytes } = readCytonLog(referencePath(""));
  const falseStarts = [...bytes.keys()].filter(
    (at) => at % 33 > 0 && bytes[at] === 0xa0 && bytes[at + 32] >> 4 === 0xc,
  );
  expect(falseStarts).toHaveLength(49);
  for (const at of falseStarts) {
    const next = Math.ceil(at / 33);
    const { ticks } = decode([bytes.subarray(at, 33 * (next + 4))]);
    expect(ticks).toEqual([0, 1, 2, 3].map((later) => (next + later) % 256));
  }
});

testWithSamples(
  "the real arrivals give the true rate, even steps, and no false alarm",
  async () => {
    const { frames } = readCytonLog(referencePath(""));
    const { streams, status, notices } = await runFrames(
      bridge,
      { device: "cyton", settings },
      frames,
    );
    expect(status.timing).toMatchObject({ lostSamples: 0, restarts: 0 });
    expect(Math.abs(status.timing!.trueRateHz - 250.325)).toBeLessThan(0.02);
    const stamps = stampsOf(streams[0]).slice(2500);
    const stepsMs = stamps.slice(1).map((stamp, at) => 1000 * (stamp - stamps[at]));
    expect(stepsMs.filter((step) => Math.abs(step - 3.995) > 0.1).length).toBeLessThan(20);
    expect(notices).toEqual([]);
  },
);
