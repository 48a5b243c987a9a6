import { statSync } from "node:fs";
import { expect, test } from "vitest";
import { Pipeline } from "../../../bridges/runtime/pipeline.js";
import { memoryRecording, type StreamInMemory } from "../../../core/formats/memory-recording.js";
import { openRecording } from "../../../core/formats/open.js";
import { saveRecording } from "../../../core/formats/save.js";
import { seededRandom } from "../../../core/random.js";
import { retimeRecording } from "../../../core/retime/retime-recording.js";
import { retime } from "../../../core/retime/retime.js";
import { median, quantile } from "../../../core/statistics.js";
import { selectChannel } from "../../../core/stream/channels.js";
import { joinNumbers, sliceBlock, type SampleBlock } from "../../../core/stream/samples.js";
import { stampWithHindsight } from "../../../core/timing/hindsight.js";
import { channelOf, simulateBridge } from "../../support/bridges.js";
import { scratchPath } from "../../support/scratch.js";
import { z } from "zod";

const RATE_HZ = 100;
const LATENCY_MS = 30;
const CLOCK = { nominalRateHz: RATE_HZ, ticksPerSample: 1, tickWrap: 256 };

/** A bridge on a link that is congested at first. Each sample's value is its true time, as is each marker's. */
async function runBridge(
  compensation: string,
  { trueRateHz = 99.6, seconds = 120, hasCounter = true } = {},
) {
  const streams: StreamInMemory[] = [];
  let events: object[] = [];
  const definition = { settings: z.object({}), createDecoder: () => ({ feed: () => events }) };
  const options = { device: "toy", settings: {}, compensation, latencyMs: LATENCY_MS };
  const pipeline = new Pipeline(definition as never, options as never, {
    openSink(spec) {
      const blocks: SampleBlock[] = [];
      streams.push({ spec, blocks });
      return { push: (block) => blocks.push(block), close() {} };
    },
    notice() {},
  });
  await pipeline.beginConnection();
  const common = { deviceId: "1", format: "double64", channels: [{ label: "Truth" }] };
  const timing = hasCounter ? { kind: "fitted", ...CLOCK } : { kind: "fitted" };
  events = [
    { ...common, key: "main", type: "EEG", nominalRateHz: RATE_HZ, timing },
    {
      ...common,
      key: "events",
      type: "Markers",
      nominalRateHz: 0,
      timing: { kind: "follows", key: "main" },
    },
  ].map((stream) => ({ kind: "stream", stream }));
  pipeline.receive(new Uint8Array(), 0, 1000);
  const random = seededRandom(3);
  const log = { arrivalSeconds: [] as number[], ticks: [] as number[], truth: [] as number[] };
  for (let first = 0, hostSeconds = 0; first < seconds * trueRateHz; first += 4) {
    const indices = [0, 1, 2, 3].map((step) => first + step);
    const truth = indices.map((index) => 1000 + index / trueRateHz);
    const queueSeconds = (first < 20 * RATE_HZ ? 0.04 : 0.002) * random.exponential();
    hostSeconds = Math.max(hostSeconds + 1e-4, truth[3] + LATENCY_MS / 1000 + queueSeconds);
    const ticks = indices.map((index) => index % 256);
    const isLost = first >= 6000 && first < 6040;
    events = isLost
      ? [{ kind: "lost", key: "main", sampleCount: hasCounter ? 0 : 4 }].filter(() => !hasCounter)
      : [
          {
            kind: "samples",
            key: "main",
            values: Float64Array.from(truth),
            ticks: hasCounter ? ticks : undefined,
          },
        ];
    if (first % 100 === 0 && !isLost)
      events.push({ kind: "samples", key: "events", values: Float64Array.of(truth[3]) });
    pipeline.receive(new Uint8Array(), 0, hostSeconds);
    if (isLost) continue;
    log.arrivalSeconds.push(...truth.map(() => hostSeconds));
    log.ticks.push(...ticks);
    log.truth.push(...truth);
  }
  pipeline.close();
  return { streams, log };
}

const p95 = (errors: ArrayLike<number>) => 1000 * quantile(Array.from(errors, Math.abs), 0.95);

/** Stamp less truth. Samples that `per-second` edited have no true time of their own. */
async function errorsOf(recording, name: string) {
  const { id, header } = recording.streams.find((stream) => stream.header.name === name);
  const errors: number[] = [];
  for await (const { stampsSeconds, values } of recording.blocks({ streamIds: [id] })) {
    stampsSeconds.forEach((seconds, at) => {
      if (header.channelCount === 1 || values[2 * at + 1] === 0)
        errors.push(seconds - values[at * header.channelCount]);
    });
  }
  return errors;
}

function within(streams: StreamInMemory[], fromSeconds: number, toSeconds: number) {
  return streams.map(({ spec, blocks }) => ({
    spec,
    blocks: blocks
      .map((block) => {
        const countBefore = (limit: number) =>
          block.stampsSeconds.filter((seconds) => seconds < limit).length;
        return sliceBlock(block, countBefore(fromSeconds), countBefore(toSeconds));
      })
      .filter(({ stampsSeconds }) => stampsSeconds.length > 0),
  }));
}

test.each([
  ["clock-fit", 99.6],
  ["per-second", 99.6],
  ["per-second", 100.2],
  ["resample", 99.6],
  ["none", 99.6],
])("a bridge's %s stream at %s Hz gets the stamps of hindsight", async (mode, trueRateHz) => {
  const { streams, log } = await runBridge(mode, { trueRateHz });
  const offline = stampWithHindsight(
    { arrivalSeconds: Float64Array.from(log.arrivalSeconds), ticks: Float64Array.from(log.ticks) },
    CLOCK,
  );
  const offlineMs = p95(
    log.truth.map((seconds, at) => offline.stampsSeconds[at] - LATENCY_MS / 1000 - seconds),
  );
  const before = memoryRecording(streams);
  const { recording, streams: outcomes } = await retimeRecording(before);
  expect(outcomes[0]).toMatchObject({ retimed: true, lostSamples: 40, gaps: 1 });
  expect(recording.streams[0].sampleCount).toBe(before.streams[0].sampleCount);
  expect(recording.streams[0].sampling?.gapCount).toBe(1);
  expect(p95(await errorsOf(recording, "toy"))).toBeLessThan(offlineMs + 0.05);
  expect(p95(await errorsOf(before, "toy"))).toBeGreaterThan(2 * offlineMs);
  const [eventsBefore, eventsAfter] = [
    await errorsOf(before, "toy-events"),
    await errorsOf(recording, "toy-events"),
  ];
  if (mode === "per-second") expect(eventsAfter).toEqual(eventsBefore);
  else expect(p95(eventsAfter)).toBeLessThan(p95(eventsBefore) / 2);
});

test("losses that only the decoder knew of are kept for a device with no counter", async () => {
  const { streams } = await runBridge("clock-fit", { hasCounter: false });
  const { recording, streams: outcomes } = await retimeRecording(memoryRecording(streams));
  expect(outcomes[0]).toMatchObject({ retimed: true, lostSamples: 40 });
  expect(p95(await errorsOf(recording, "toy"))).toBeLessThan(1);
});

test("a recording that begins and ends while the bridge runs is refitted to its ends", async () => {
  const streams = within((await runBridge("none")).streams, 1030.3, 1100.7);
  const errors = await errorsOf((await retimeRecording(memoryRecording(streams))).recording, "toy");
  expect(1000 * Math.max(...errors.map(Math.abs))).toBeLessThan(1);
});

test("a bridge that restarts is fitted in parts", async () => {
  const [early, late] = [
    await runBridge("none", { seconds: 50 }),
    await runBridge("none", { seconds: 50 }),
  ];
  const streams = early.streams.map(({ spec, blocks }, at) => {
    const later = late.streams[at].blocks.map(({ stampsSeconds, values }) => ({
      stampsSeconds: stampsSeconds.map((seconds) => seconds + 55),
      values:
        spec.format === "double64" ? (values as Float64Array).map((value) => value + 55) : values,
    }));
    return { spec, blocks: [...blocks, ...later] };
  });
  const { recording, streams: outcomes } = await retimeRecording(memoryRecording(streams));
  expect(outcomes[0]).toMatchObject({ retimed: true, restarts: 1 });
  expect(p95(await errorsOf(recording, "toy"))).toBeLessThan(5);
});

test.each<[string, (streams: StreamInMemory[]) => StreamInMemory[], RegExp]>([
  [
    "has no arrivals, as in release 0.1.0",
    (all) => all.filter(({ spec }) => spec.name !== "toy-arrivals"),
    /not in the recording/,
  ],
  ["is a moment of a long run", (all) => within(all, 1100, 1103), /Too few of its arrival times/],
  [
    "has other stamps than the bridge's",
    ([main, ...others]) => [
      {
        ...main,
        blocks: main.blocks.map((block) => ({
          ...block,
          stampsSeconds: block.stampsSeconds.map((seconds) => seconds + 0.005),
        })),
      },
      ...others,
    ],
    /no longer match/,
  ],
])("a stream that %s keeps its stamps", async (_, change, reason) => {
  const before = memoryRecording(change((await runBridge("clock-fit")).streams));
  const { recording, streams } = await retimeRecording(before);
  expect(streams[0]).toMatchObject({ retimed: false, reason: expect.stringMatching(reason) });
  expect(await errorsOf(recording, "toy")).toEqual(await errorsOf(before, "toy"));
});

test("an EPOC's arrivals take a few per cent of its file, which is retimed only once", async () => {
  const { streams } = await simulateBridge("emotiv", {}, 40);
  const [full, bare, retimed, twice] = ["full", "bare", "retimed", "twice"].map((name) =>
    scratchPath(`${name}.xdf`),
  );
  await saveRecording(memoryRecording(streams), full);
  await saveRecording(
    memoryRecording(streams.filter(({ spec }) => spec.name !== "EPOC-arrivals")),
    bare,
  );
  expect(statSync(full).size / statSync(bare).size).toBeLessThan(1.04);

  const first = await retime(full, retimed, { uncertainty: true });
  expect(first.streams[0]).toMatchObject({
    retimed: true,
    trueRate: expect.closeTo(126.887, 2),
    gaps: 0,
  });
  expect((await retime(retimed, twice)).streams[0]).toMatchObject({
    reason: "It has been retimed already.",
  });
  const recording = await openRecording(retimed);
  const bounds = recording.streams.find(({ header }) => header.name === "EPOC-retimed-timing")!;
  const values = [];
  for await (const block of recording.blocks({ streamIds: [bounds.id] })) values.push(block.values);
  await recording.close();
  expect(median(joinNumbers(values).filter((_, at) => at % 3 === 2))).toBeLessThan(2);
});

test("a refitted per-second stream shows a gap wherever its counter skips", async () => {
  const { streams } = await simulateBridge("emotiv", { lossPercent: 2, motionHz: 0 }, 60);
  const counter = channelOf(streams[0], selectChannel(streams[0].spec, "COUNTER"));
  const skips = [...counter.keys()].filter((at) => (counter[at] - counter[at - 1] + 128) % 128 > 1);
  expect(skips.length).toBeGreaterThan(20);
  const retimed = await retimeRecording(memoryRecording(streams));
  expect(retimed.recording.streams.at(-1)!.sampling).toMatchObject({ gapCount: 0 });
  expect(retimed.recording.streams[0].sampling!.gaps.map(({ sample }) => sample)).toEqual(skips);
  expect(retimed.streams[0]).toMatchObject({ gaps: skips.length });
});
