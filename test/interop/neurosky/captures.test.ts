import { readFileSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import { NeuroskyDecoder } from "../../../bridges/devices/neurosky/decoder.js";
import { bridge } from "../../../bridges/devices/neurosky/device.js";
import { encodeRaw } from "../../../bridges/devices/neurosky/protocol.js";
import { neuroskySettings } from "../../../bridges/devices/neurosky/settings.js";
import { serveSerial } from "../../../bridges/links/serve.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { fitLine, standardDeviation } from "../../../core/statistics.js";
import { channelOf, listenTo, stampsOf } from "../../support/bridges.js";
import { decodePieces, piecesOf } from "../../support/decoding.js";
import { startCli } from "../../support/processes.js";
import { until } from "../../support/wait.js";
import { referencePath, testWithSamples } from "../peers.js";

// The figures come from a separate decoder.
const CAPTURES = [
  {
    file: "thinkgear-64s.bin",
    raw: { count: 32721, sum: 1210271, start: [24, 41, 36, 16, 1], end: [-25, 9, 96] },
    summaryCount: 64,
    lastSummary: [44, 51, 30342, 8520, 15944, 12367, 8289, 12918, 3497, 3480, 0],
    // Four more bytes are the start of a packet that is still awaited.
    discardedBytes: 4,
  },
  {
    file: "thinkgear-one-bad-checksum.bin",
    raw: { count: 2536, sum: 106491, start: [38, 38, 38, 38, 38], end: [40, 34, 29] },
    summaryCount: 5,
    lastSummary: [0, 0, 73789, 37762, 11015, 13489, 4803, 5191, 4469, 719, 0],
    discardedBytes: 12,
  },
];

const read = (file: string) => readFileSync(referencePath(`samples/neurosky/${file}`));

function outline(counts: number[]) {
  const sum = counts.reduce((total, value) => total + value, 0);
  return { count: counts.length, sum, start: counts.slice(0, 5), end: counts.slice(-3) };
}

testWithSamples.each(CAPTURES)("$file decodes, whole and cut at any byte", (capture) => {
  const bytes = read(capture.file);
  const settings = neuroskySettings.parse({ port: "COM5", microvoltsPerCount: 1 });
  const whole = decodePieces(new NeuroskyDecoder(settings), [bytes]);
  expect(outline(whole.values.main as number[])).toEqual(capture.raw);
  expect(whole.values.summary).toHaveLength(11 * capture.summaryCount);
  expect(whole.values.summary!.slice(-11)).toEqual(capture.lastSummary);
  expect(whole).toMatchObject({ losses: [], discardedBytes: capture.discardedBytes });
  for (const size of [1, 7, 173])
    expect(decodePieces(new NeuroskyDecoder(settings), piecesOf(bytes, size))).toEqual(whole);
});

testWithSamples.each(CAPTURES)(
  "the command publishes all of $file, sent at once",
  async (capture) => {
    let send: ((bytes: Uint8Array) => void) | undefined;
    const device = (toHost: typeof send) => {
      send = toHost;
      return { receive() {}, close() {} };
    };
    const access = { bridgeSettings: {}, latencyMs: 0 };
    const server = await serveSerial({ listen: 0, pty: false }, device, access);
    onTestFinished(() => server.close());
    startCli(["bridge", "neurosky", "--port", server.address, "--name", capture.file]);
    const raw = await listenTo(capture.file);
    for (const piece of piecesOf(read(capture.file), 997)) (await until(() => send))(piece);
    await raw.untilSamples(capture.raw.count);
    const counts = [...channelOf(raw, 0)].map((microvolts) => Math.round(microvolts / 0.21973));
    expect(outline(counts)).toEqual(capture.raw);
    expect(stampsOf(raw).every((seconds, at, all) => at === 0 || seconds > all[at - 1]!)).toBe(
      true,
    );
  },
);

testWithSamples.each([
  ["arrival-60s-rest.txt", 514.092],
  ["arrival-60s-blinks.txt", 514.108],
])("the real arrivals of %s give smooth stamps at the true rate", async (file, rateHz) => {
  const rows = read(file)
    .toString()
    .trim()
    .split("\n")
    .map((line) => line.split(" ").map(Number));
  const frames = rows.map(([seconds, , counts]) => ({
    kind: "bytes" as const,
    hostSeconds: seconds! - rows[0]![0]!,
    lane: 0,
    bytes: encodeRaw(counts!),
  }));
  const run = await runFrames(bridge, { device: "neurosky", settings: { port: "COM5" } }, frames);
  const stamps = stampsOf(run.streams[0]!);
  expect(stamps).toHaveLength(rows.length);
  expect(run.status.timing!.lostSamples).toBe(0);
  const settled = stamps.subarray(10 * 514);
  const { slope, intercept } = fitLine(
    settled.map((_, at) => at),
    settled,
  );
  expect(Math.abs(1 / slope - rateHz)).toBeLessThan(0.1);
  // The arrivals themselves scatter by 12 ms.
  expect(
    standardDeviation(settled.map((seconds, at) => seconds - intercept - slope * at)),
  ).toBeLessThan(0.002);
});
