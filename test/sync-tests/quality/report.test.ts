import { join } from "node:path";
import { expect, test } from "vitest";
import { timingStream } from "../../../bridges/runtime/timing-stream.js";
import { memoryRecording, type StreamInMemory } from "../../../core/formats/memory-recording.js";
import { openXdf } from "../../../core/formats/xdf/read.js";
import { writeXdf } from "../../../core/formats/xdf/write.js";
import { assessRecording } from "../../../sync-tests/quality/assess.js";
import { renderQualityReport } from "../../../sync-tests/quality/html.js";
import type { QualityReport } from "../../../sync-tests/quality/result.js";
import { scratchFolder } from "../../support/scratch.js";
import { markers, noise, signal, sine, type Wave } from "./streams.js";

const assess = (...streams: StreamInMemory[]) => assessRecording(memoryRecording(streams));
const eeg = (options: Parameters<typeof signal>[1] = {}, more: Wave[] = []) =>
  signal([...more, ...[1, 2, 3, 4].map((seed) => noise(10, seed))], {
    rateHz: 128.05,
    nominalRateHz: 128,
    ...options,
  });
const alarms = ({ findings }: QualityReport) =>
  findings.filter(({ level }) => level !== "note").map(({ level, kind }) => `${level} ${kind}`);
const textOf = ({ findings }: QualityReport, wanted: string) =>
  findings.find(({ kind }) => kind === wanted)?.text;
const trials = markers(
  [5, 15, 25, 35, 45, 55].map((seconds, at) => [seconds, at < 4 ? "go" : "stop"]),
);

test("a good recording with no test wave is clean, and what was not measured is not claimed", async () => {
  const report = await assess(eeg(), trials);
  expect(report.assessment).toBe("clean");
  expect(report.streams[0]).toMatchObject({ lostSamples: 0, timing: null, mainsHz: null });
  expect(report.streams[0]!.rateHz).toBeCloseTo(128.05, 4);
  expect(report.markers[0]!.values).toEqual([
    { value: "go", count: 4 },
    { value: "stop", count: 2 },
  ]);
  expect(textOf(report, "drift")).toContain("off by 23 ms");
  expect(report.methods).toContain("measured rate 128.050 Hz");
  expect(report.methods).toContain('no latency measurement for "EEG"');
  expect(report.methods).not.toMatch(/±|corrected|synchroni/);
});

test("stamps that were counted give no true rate", async () => {
  const report = await assess(eeg({ rateHz: 128 }));
  expect(textOf(report, "nominal-stamps")).toBeDefined();
  expect(report.methods).not.toContain("measured rate");
});

test("a summary does not vouch for signals that could not be judged", async () => {
  for (const stream of [eeg({ seconds: 1 }), signal([noise(1, 1)], { type: "Force", seconds: 5 })])
    expect((await assess(stream)).summary).toContain("could not assess");
});

test.each([
  [0.02, []],
  [1.5, ["warning gaps"]],
  [6, ["problem gaps"]],
])("a gap of %d s gives %j", async (seconds, expected) => {
  const report = await assess(
    eeg({ isLost: (time) => time > 24.99 && time < 24.99 + seconds }),
    trials,
  );
  expect(alarms(report)).toEqual(expected);
  expect(Math.abs(report.streams[0]!.lostSamples! - seconds * 128)).toBeLessThan(1.5);
  expect(textOf(report, "gaps")).toContain("at 0:25. 1 marker falls in that time.");
});

test("what the file's reader says about gaps and rates is not said twice", async () => {
  const path = join(scratchFolder(), "a.xdf");
  const streams = [
    eeg({ isLost: (time) => time > 25 && time < 27 }),
    eeg({ name: "B", rateHz: 64 }),
  ];
  await writeXdf(memoryRecording(streams), path);
  const recording = await openXdf(path);
  const { findings } = await assessRecording(recording).finally(() => recording.close());
  const [gap, rate] = [/"EEG" has 1 gap/, /"B" declares 128 Hz/].map((pattern) =>
    recording.warnings.find((text) => pattern.test(text)),
  );
  expect(gap && rate).toBeTruthy();
  expect(findings.filter(({ kind }) => kind === "file").map(({ text }) => text)).toEqual(
    recording.warnings.filter((text) => text !== gap && text !== rate),
  );
  expect(findings.map(({ kind }) => kind)).toEqual(expect.arrayContaining(["gaps", "rate"]));
});

test("a device that dies is a problem, one that comes back is a warning, and a few seconds are nothing", async () => {
  const dead = await assess(eeg({ seconds: 20 }), trials);
  expect(alarms(dead)).toEqual(["problem early-end"]);
  expect(textOf(dead, "early-end")).toContain(
    "stops at 0:20, 35 s before the recording ends. 4 markers",
  );
  const back = await assess(eeg({ seconds: 20 }), eeg({ fromSeconds: 30, seconds: 30 }), trials);
  expect(alarms(back)).toEqual(["warning reconnection"]);
  expect(back.streams[1]!.reconnectionsSeconds).toEqual([30]);
  expect(alarms(await assess(eeg(), eeg({ name: "B", fromSeconds: 3, seconds: 54 })))).toEqual([]);
  const late = await assess(eeg({ fromSeconds: 20, seconds: 40 }), trials);
  expect(alarms(late)).toEqual(["warning late-start"]);
});

test("a stream on another clock is a problem, and leaves the timeline alone", async () => {
  const report = await assess(eeg(), markers([[1.7e9, "go"]]));
  expect(alarms(report)).toEqual(["problem no-overlap"]);
  expect(report.durationSeconds).toBeCloseTo(60, 1);
});

test("markers that go back in time are a problem", async () => {
  const report = await assess(
    eeg(),
    markers([30, 40, 50, 58, 2, 10, 20].map((time) => [time, "go"])),
  );
  expect(alarms(report)).toEqual(["problem disorder"]);
});

test("one bad channel is a warning, and mostly bad channels are a problem", async () => {
  const fails = noise(10, 9);
  const one = await assess(eeg({ labels: ["Cz"] }, [(time) => (time < 30 ? fails(time) : 0)]));
  expect(alarms(one)).toEqual(["warning flat"]);
  expect(textOf(one, "flat")).toMatch(/Cz is flat for (47|50) % of the time/);
  // The window in which it goes flat, 8 parts long, is piled up at 0.
  expect(one.streams[0]!.plots.statuses[0]!.letters).toMatch(/^g{115,125}c{0,9}f+ *$/);
  expect(
    alarms(
      await assess(
        eeg(
          {},
          Array(5).fill(() => 0),
        ),
      ),
    ),
  ).toEqual(["problem flat"]);
});

test("hum in one channel is noted with its frequency and size", async () => {
  const [base, hum] = [noise(10, 9), sine(60, 100 * Math.SQRT2)];
  const report = await assess(eeg({}, [(time) => base(time) + hum(time)]));
  expect(alarms(report)).toEqual([]);
  expect(textOf(report, "hum")).toMatch(/60 Hz .* E1 \(RMS 100 µV\)/);
});

test("lost gaze and loose skin electrodes are found", async () => {
  const axis =
    (wave: Wave): Wave =>
    (time) =>
      time % 5 < 3 ? wave(time) : NaN;
  const report = await assess(
    signal([axis(noise(9, 1)), axis(noise(9, 2))], { type: "Gaze", rateHz: 60 }),
    signal([(time) => (time < 15 ? 4 + time / 99 : 0.01)], { type: "GSR", unit: "µS", rateHz: 8 }),
  );
  expect(alarms(report)).toEqual(["problem gsr", "warning gaze"]);
  expect(report.streams[0]!.gaze!.validShare).toBeCloseTo(0.6);
  expect(report.streams[1]!.gsr[0]!.inRangeShare).toBeCloseTo(0.25);
});

test("the onsets in a trigger channel are counted", async () => {
  const codes: Wave = (time) => (time % 10 > 9.5 ? (time < 20 ? 4 : 8) : 0);
  const report = await assess(eeg({ labels: ["Trigger"] }, [codes]));
  expect(report.markers).toMatchObject([
    {
      channel: "Trigger",
      total: 6,
      values: [
        { value: "8", count: 4 },
        { value: "4", count: 2 },
      ],
    },
  ]);
});

test("a bridge's timing stream gives the rate, uncertainty, edits and reconnections", async () => {
  const columns: Record<string, Wave> = {
    TrueRate: () => 128.05,
    Uncertainty: (time) => (time < 10 ? 4 : 0.5),
    Removed: (time) => 700 + Math.floor(time / 20),
    Restarts: (time) => (time < 42 ? 2 : 3),
  };
  const labels = timingStream("a").channels.map(({ label }) => label);
  const latencyMeasured = {
    date: "2026-01-02",
    reference: "Uno",
    test: "square",
    uncertaintyMs: 1.5,
  };
  const provenance = { compensation: "per-second", emulated: true, latencyMs: 70, latencyMeasured };
  const report = await assess(
    eeg({ rateHz: 128, sourceId: "a-main", provenance }),
    signal(
      labels.map((label) => columns[label] ?? (() => 0)),
      {
        name: "EEG-timing",
        type: "Timing",
        sourceId: "a-timing",
        labels,
        rateHz: 1,
        nominalRateHz: 0,
      },
    ),
  );
  expect(report.streams[0]).toMatchObject({
    timing: {
      deviceRateHz: 128.05,
      medianUncertaintyMs: 0.5,
      maxUncertaintyMs: 4,
      removedSamples: 2,
    },
    reconnectionsSeconds: [42],
  });
  expect(alarms(report)).toEqual(["warning reconnection", "warning emulated"]);
  expect(report.methods).toMatch(
    /emulated.*128\.050 Hz.*2 removed.*±0\.5 ms.*70 ± 1\.5 ms, measured/,
  );
});

test.each([
  ["are all the same", () => 5],
  ["are not numbers", () => NaN],
])("stamps that %s are never called clean, and still give a page", async (_, stamp) => {
  const { spec, blocks } = eeg({ seconds: 10 });
  const stampsSeconds = blocks[0]!.stampsSeconds.map(stamp);
  const report = await assess({ spec, blocks: [{ ...blocks[0]!, stampsSeconds }] });
  expect(report.assessment).toBe("problems");
  expect(renderQualityReport(report, "odd.xdf")).not.toMatch(/NaN|undefined|Infinity/);
});

test("the page keeps users' text as text, and can be made from the stored JSON", async () => {
  const text = '<img src=x onerror="a()">';
  const report = await assess(
    eeg(
      {
        name: text,
        type: `EEG ${text}`,
        unit: text,
        labels: [text],
        provenance: { compensation: text },
      },
      [() => 0],
    ),
    markers([[1, text]], `${text}2`),
  );
  const page = renderQualityReport(report, text);
  expect(page).not.toMatch(/<img|<script|NaN|undefined|Infinity/);
  expect(page).toContain("&lt;img");
  expect(renderQualityReport(JSON.parse(JSON.stringify(report)), text)).toBe(page);
});

test("the page stays small with 256 bad channels and 20,000 different markers", async () => {
  const waves = Array.from({ length: 256 }, (_, at): Wave => {
    const wave = noise(10, at + 1);
    return (time) => ((time + at) % 8 < 4 ? 0 : wave(time));
  });
  const many = markers(Array.from({ length: 20_000 }, (_, at) => [at / 1000, `trial ${at}`]));
  const report = await assess(signal(waves, { rateHz: 100, seconds: 20 }), many);
  expect(report.markers[0]).toMatchObject({ total: 20_000, unlisted: 15_000 });
  expect(renderQualityReport(report, "wide.xdf").length).toBeLessThan(150_000);
});
