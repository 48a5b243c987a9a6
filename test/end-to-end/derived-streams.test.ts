import { writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { cleanRecording } from "../../analysis/clean/clean-recording.js";
import { memoryRecording } from "../../core/formats/memory-recording.js";
import { openRecording } from "../../core/formats/open.js";
import { checkSync } from "../../sync-tests/check.js";
import { readAll } from "../core/formats/recordings.js";
import { derive } from "../analysis/derive.js";
import { channelOf, simulateBridge, stampsOf } from "../support/bridges.js";
import { runCli } from "../support/processes.js";
import { scratchPath } from "../support/scratch.js";

const named = <Stream extends { spec: { name: string } }>(streams: Stream[], name: string) =>
  streams.find(({ spec }) => spec.name === name)!;

test("the Shimmer bridge gives the wearer's heart rate, and none in an outage", async () => {
  const { streams } = await simulateBridge("shimmer", { pulseBpm: 88, outage: ["20:5"] }, 45);
  const readings = named(streams, "Shimmer-heart-rate");
  const rates = channelOf(readings, 0).filter(Number.isFinite);
  expect(rates.length).toBeGreaterThan(28);
  for (const rate of rates) expect(Math.abs(rate - 88)).toBeLessThan(2);
  expect(stampsOf(readings).filter((at) => at > 1020.5 && at < 1024.5)).toHaveLength(0);

  const [raw, beats] = [named(streams, "Shimmer"), named(streams, "Shimmer-beats")];
  const pulse = { rateHz: 128, type: "PPG", stamps: stampsOf(raw), signals: [channelOf(raw, 0)] };
  expect(stampsOf(beats)).toEqual(derive(pulse, {})[0].stamps);
});

test("a link that loses packets gives a heart rate only between its gaps, and no wrong one", async () => {
  const { streams } = await simulateBridge("shimmer", { pulseBpm: 64, lossPercent: 1 }, 40);
  const rates = channelOf(named(streams, "Shimmer-heart-rate"), 0).filter(Number.isFinite);
  expect(rates.length).toBeGreaterThan(0);
  for (const rate of rates) expect(Math.abs(rate - 64)).toBeLessThan(2);
});

test.each([{ heartRate: false }, { sensors: ["gsr"] }])(
  "with %o there is no heart rate",
  async (settings) => {
    const emulation = "sensors" in settings ? settings : {};
    const { streams } = await simulateBridge("shimmer", emulation, 2, { settings });
    expect(streams.map(({ spec }) => spec.name)).toEqual([
      "Shimmer",
      "Shimmer-timing",
      "Shimmer-arrivals",
    ]);
  },
);

test("the EPOC's square wave still passes the sync check after the default cleaning", async () => {
  const [raw] = (await simulateBridge("emotiv", { wave: "square" }, 30)).streams;
  const path = scratchPath("out.xdf");
  await cleanRecording(memoryRecording([raw]), path);
  const recording = await openRecording(path);
  onTestFinished(() => recording.close());
  const settings = { reference: "EPOC:T7", targets: ["EPOC-clean:T7"] };
  const [pair] = (await checkSync(recording, { test: "square", ...settings })).pairs;
  expect(pair.verdict).toBe("pass");
  expect(pair.matched).toBeGreaterThan(25);
});

test("a kit runs its process entry, and records the derived stream beside the raw one", async () => {
  const [kit, out] = [scratchPath("kit.yaml"), scratchPath("kit.xdf")];
  writeFileSync(
    kit,
    "devices:\n  - device: shimmer\nprocess:\n  - stream: Shimmer\n    gsr: true\n    tonicSeconds: 0\n",
  );
  const { code, stderr } = await runCli([
    "kit",
    kit,
    "--emulate",
    "--record",
    out,
    "--duration",
    "1.5",
  ]);
  expect(code, stderr).toBe(0);
  const { streams } = await readAll(out);
  const [raw, gsr] = ["Shimmer", "Shimmer-gsr"].map((wanted) =>
    streams.find(({ name }) => name === wanted)!,
  );
  expect(streams.map(({ name }) => name)).toContain("Shimmer-heart-rate");
  const nearest = raw.times.findIndex((at) => at >= gsr.times.at(-1)! - 0.004);
  expect(Math.abs(raw.times[nearest] - gsr.times.at(-1)!)).toBeLessThan(0.004);
  expect(gsr.rows.at(-1)![0]).toBeCloseTo(Number(raw.rows[nearest][raw.labels.indexOf("GSR")]), 1);
});
