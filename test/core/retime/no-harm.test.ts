import { describe, expect, test } from "vitest";
import { openRecording } from "../../../core/formats/open.js";
import { Delays } from "../../../core/retime/check-fit.js";
import { retimeRecording } from "../../../core/retime/retime-recording.js";
import { retime } from "../../../core/retime/retime.js";
import { scratchPath } from "../../support/scratch.js";
import { evenTimes, fileWith, readAll, recordingOf, saved } from "../formats/recordings.js";
import { EEG, linesOf, tableWith } from "./files.js";

function randomFrom(seed: number) {
  return () => (seed = (seed * 16_807) % 2_147_483_647) / 2_147_483_647;
}

async function retimed(times: number[], rateHz: number) {
  const plan = { name: "EEG", rateHz, channels: ["x"], times, row: () => [0] };
  const { recording, streams, warnings } = await retimeRecording(recordingOf(plan));
  const written = [];
  for await (const { stampsSeconds } of recording.blocks()) written.push(...stampsSeconds);
  return { outcome: streams[0], warnings, written };
}

/** Packets that arrive up to `jitterSeconds` late. */
function arrivals(truth: number[], packet: number, jitterSeconds: number) {
  const random = randomFrom(7);
  const delays = truth.map(() => random() * jitterSeconds);
  return truth.map((_, at) => {
    const last = Math.min(at - (at % packet) + packet, truth.length) - 1;
    return truth[last] + delays[last];
  });
}

describe("stamps that are no arrival times are kept, with the reason", () => {
  const line = evenTimes(6000, 256);
  const wander = (at: number) => 0.001 * Math.sin((at - (at % 12)) / 1200);

  test.each<[string, number[], string]>([
    ["index over rate", line, "computed"],
    ["the same, rounded to ms", line.map((seconds) => Number(seconds.toFixed(3))), "computed"],
    ["the same, with a gap", line.filter((_, at) => at < 900 || at > 999), "computed"],
    ["a sender's smoothed line", line.map((seconds, at) => seconds + wander(at)), "smoothed"],
  ])("%s", async (_, times, oldStamps) => {
    const { outcome, warnings, written } = await retimed(times, 256);
    expect(outcome).toMatchObject({ retimed: false, oldStamps });
    expect(outcome).not.toHaveProperty("uncertaintyMs");
    expect(warnings.join()).toMatch(/keeps its time stamps.*not arrival times/);
    expect(written).toEqual(times);
  });

  test("a counter that shows a loss which counted stamps hide is reported", async () => {
    const rows = line
      .slice(0, 900)
      .map((seconds, at) => `${seconds},${(at + (at > 120 ? 9 : 0)) % 128}`);
    const input = fileWith("in.csv", ["time,counter", ...rows].join("\n"));
    const { streams, warnings } = await retime(input, scratchPath("out.csv"));
    expect(streams).toMatchObject([{ retimed: false, lostSamples: 9 }]);
    expect(warnings.join()).toMatch(/counter skips 9 samples/);
  });

  test("steady arrivals that were rounded to ms are known by their one stall", async () => {
    const times = arrivals(evenTimes(9000, 250.02), 1, 1e-4).map((seconds, at, all) =>
      Number((at > 500 && at < 520 ? all[520] : seconds + 0.0004 * Math.sin(at / 999)).toFixed(3)),
    );
    expect((await retimed(times, 250)).outcome).toMatchObject({ retimed: true, lostSamples: 0 });
  });

  test("arrivals that scatter by a tenth of a millisecond are still arrivals", async () => {
    const { outcome } = await retimed(arrivals(evenTimes(5000, 256.02), 1, 1e-4), 256);
    expect(outcome).toMatchObject({ retimed: true, trueRate: expect.closeTo(256.02, 2) });
  });
});

test.each([1, 2].flatMap((seed) => [0.15, 1].map((pauseSeconds) => [seed, pauseSeconds])))(
  "pushes from a queue are no loss (seed %i, pauses up to %f s)",
  async (seed, pauseSeconds) => {
    const random = randomFrom(seed * 1000);
    const times: number[] = [];
    for (let end = 9, pushSeconds = 0; end < 20_000; end += 10) {
      const pause = random() < 0.015 ? random() * pauseSeconds : 0;
      pushSeconds = Math.max(pushSeconds + 0.04 - 0.009 * pauseSeconds + pause, end / 250.2);
      const jitter = random() * 0.002;
      for (let back = 9; back >= 0; back--) times.push(100 + pushSeconds + jitter - back / 250);
    }
    const { outcome, written } = await retimed(times, 250);
    if (!outcome.retimed) return expect(written).toEqual(times);
    expect(outcome).toMatchObject({ lostSamples: 0, gaps: 0 });
    expect(Math.abs(outcome.trueRate - 250.2)).toBeLessThan(0.1);
  },
);

test("a loss with no counter is found where the arrivals prove it", async () => {
  const truth = evenTimes(15_000, 250.1).filter((_, at) => at < 7000 || at >= 7100);
  const { outcome } = await retimed(arrivals(truth, 10, 0.005), 250);
  expect(outcome).toMatchObject({ lostSamples: 100, longestGaps: [{ sample: 7000 }] });
});

test("three seconds give no rate that they cannot show", async () => {
  const truth = evenTimes(3072, 1024);
  // Each packet waits for the next slot of 11.25 ms, and the first ones also for the link to settle.
  const times = arrivals(truth, 32, 0.001).map(
    (seconds, at) => Math.ceil((seconds + (at < 1024 ? 0.006 : 0)) / 0.01125) * 0.01125,
  );
  const { outcome, written } = await retimed(times, 1024);
  expect(outcome).toMatchObject({ retimed: true, trueRate: 1024 });
  expect(written.at(-1)! - written[0]).toBeCloseTo(3071 / 1024, 3);
  expect(written.filter((seconds, at) => seconds > times[at] + 0.002)).toEqual([]);
});

describe("a fit is held against the arrivals", () => {
  const truth = evenTimes(6000, 100);
  const arrived = Float64Array.from(arrivals(truth, 1, 0.004));
  const delaysOf = (change: (at: number) => number, from = arrived) =>
    new Delays(
      from,
      Float64Array.from(truth, (seconds, at) => seconds + change(at)),
      100,
    );

  test("no sample may be stamped after it arrived", () => {
    expect(delaysOf(() => 0).overtakenSeconds()).toBe(0);
    expect(delaysOf((at) => (at > 4000 ? 0.05 : 0)).overtakenSeconds()).toBeCloseTo(0.05, 2);
  });

  test("a gap needs a pause, and two near pauses share one", () => {
    const gap = { sample: 3000, seconds: 0.5 };
    const stepped = (at: number) => (at >= 3000 ? 0.5 : 0);
    expect(delaysOf(stepped).allow(gap, true)).toBe(false);
    expect(delaysOf(stepped).prove(gap)).toEqual([]);
    const once = arrived.map((seconds, at) => seconds + stepped(at));
    expect(delaysOf(stepped, once).prove(gap)).toEqual([gap]);
    const twice = once.map((seconds, at) => seconds + (at >= 2980 && at < 3000 ? 0.2 : 0));
    expect(delaysOf(stepped, twice).prove(gap)).toMatchObject([
      { sample: 3000, seconds: expect.closeTo(0.3, 1) },
      { sample: 2980, seconds: expect.closeTo(0.2, 1) },
    ]);
  });

  test("a step no larger than the wander of the delay proves nothing", () => {
    const wandering = arrived.map(
      (seconds, at) => seconds + 0.04 * Math.sin(at / 150) + (at >= 3000 ? 0.05 : 0),
    );
    const delays = delaysOf((at) => (at >= 3000 ? 0.05 : 0), wandering);
    expect(delays.allow({ sample: 3000, seconds: 0.05 }, false)).toBe(true);
    expect(delays.prove({ sample: 3000, seconds: 0.05 })).toEqual([]);
  });
});

describe("uncertainty", () => {
  test.each([false, true])("a table gets a bound for each row (live: %s)", async (live) => {
    const output = scratchPath("out.csv");
    const [found] = (await retime(tableWith(), output, { uncertainty: true, live })).streams;
    const [header, ...rows] = linesOf(output);
    expect(header).toBe("arrival,counter,time,uncertainty_ms");
    const boundsMs = rows.map((row) => Number(row.split(",")[3])).sort((a, b) => a - b);
    expect(found).toMatchObject({ uncertaintyMs: expect.closeTo(boundsMs[rows.length >> 1], 1) });
    expect(boundsMs[rows.length >> 1]).toBeGreaterThan(0);
  });

  test("times that are kept get none", async () => {
    const output = scratchPath("out.csv");
    const input = fileWith("in.csv", `t\n${evenTimes(50, 250).join("\n")}`);
    const { streams } = await retime(input, output, { uncertainty: true });
    expect(streams).toMatchObject([{ retimed: false, trueRate: expect.closeTo(250, 5) }]);
    expect(linesOf(output)[1]).toMatch(/\d,$/);
  });

  test("an XDF gets a timing stream", async () => {
    const { path } = await saved(recordingOf(EEG), "in.xdf");
    const output = scratchPath("out.xdf");
    const [found] = (await retime(path, output, { uncertainty: true })).streams;
    const [eeg, timing] = (await readAll(output)).streams;
    expect(timing.header).toMatchObject({ name: "EEG-timing", type: "Timing" });
    expect(timing.times[1]).toBe(eeg.times[127]);
    const mostMs = Math.max(...timing.rows.map((row) => Number(row[2])));
    expect(found).toMatchObject({ trueRate: timing.rows[0][0], maxUncertaintyMs: mostMs });
  });
});

test("a retimed recording keeps its clock offsets, and one wild stamp does not sway it", async () => {
  const wild = EEG.times.map((seconds, at) => (at === 1000 ? seconds + 5000 : seconds));
  const plain = recordingOf({ ...EEG, times: wild });
  const clockOffsets = [5000, 5030, 5060].map((at) => ({ senderSeconds: at, offsetSeconds: 7 }));
  const remote = { ...plain, streams: [{ ...plain.streams[0], clockOffsets }] };
  const { path } = await saved(remote, "in.xdf", { stamps: "raw" });
  const { recording } = await retimeRecording(await openRecording(path));
  const stampsOf = async (stamps: "raw" | "synced") => {
    const all = [];
    for await (const block of recording.blocks({ stamps })) all.push(...block.stampsSeconds);
    return all;
  };
  const [raw, synced] = [await stampsOf("raw"), await stampsOf("synced")];
  await recording.close();
  expect(Math.abs(raw[1000] - EEG.times[1000])).toBeLessThan(0.1);
  expect(synced[1000] - raw[1000]).toBeCloseTo(7, 6);
  expect(recording.streams[0].firstSeconds).toBe(synced[0]);
});
