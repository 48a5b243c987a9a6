import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { addToBids } from "../../../app/bids.js";
import { memoryRecording } from "../../../core/formats/memory-recording.js";
import { mean, standardDeviation } from "../../../core/statistics.js";
import {
  AWKWARD_TEXTS,
  FORMULAS,
  evenTimes,
  markerPlan,
  rampPlan,
  recordingOf,
  saved,
  streamOf,
} from "../../core/formats/recordings.js";
import { simulateBridge } from "../../support/bridges.js";
import { runCli, startProcess } from "../../support/processes.js";
import { scratchPath } from "../../support/scratch.js";
import { PYTHON, askPython, referencePath, testWithSamples } from "../peers.js";

const entriesOf = (parsed) => Object.keys(parsed).map((key) => [key, parsed[key]]);

const SLOW_MS = 300_000;
const SCREEN = { screenDistanceCm: 60, screenSizeCm: [53, 30], screenPixels: [1920, 1080] };

async function add(root: string, participant: string, path: string, more = {}) {
  const { files } = await addToBids([path], { root, participant, task: "test", ...more });
  expect(files).toMatchObject([{ added: true }]);
}

/** The validator must find no error. Gives what Python reads, by participant. */
async function judged(root: string) {
  const validator = join(dirname(PYTHON), "bids-validator-deno");
  const options = { env: { DENO_NO_UPDATE_CHECK: "1", PYTHONDONTWRITEBYTECODE: "1" } };
  const [{ code, stdout }, runs] = await Promise.all([
    startProcess(validator, [root, "--format", "json", "--max-rows", "-1"], options).ended,
    askPython("bids/read_dataset.py", [root], options),
  ]);
  const { issues } = JSON.parse(stdout).issues;
  expect(issues.filter(({ severity }) => severity === "error")).toEqual([]);
  expect(code).toBe(0);
  for (const [name, { eeg, physio }] of entriesOf(runs)) {
    for (const { meanError } of entriesOf(physio).map(([, file]) => file))
      expect.soft(meanError, name).toBeLessThan(0.05);
    if (eeg?.placement === "copied") expect.soft(eeg.isExact, name).toBe(true);
    else if (eeg) {
      expect.soft(eeg.meanError, name).toBeLessThan(0.01);
      expect.soft(eeg.spread, name).toBeCloseTo(1, 1);
    }
  }
  return runs;
}

/** For each time, how far the nearest edge lies after it. */
const lagsMs = (times: number[], edges: number[]) =>
  times.map(
    (at) =>
      1000 *
      edges.reduce(
        (least, edge) => (Math.abs(edge - at) < Math.abs(least) ? edge - at : least),
        Infinity,
      ),
  );
const largest = (values: number[]) => Math.max(...values.map(Math.abs));
const countOf = (types: string[], type: string) => types.filter((each) => each === type).length;

/** A wave that rises every 10 s, seen by a slow EPOC that loses packets, by a Shimmer, and by markers. */
async function plantedEdges(seconds: number) {
  const wave = { wave: "square", waveHz: 0.1 };
  const faults = { trueRateHz: 126.8873, lossPercent: 0.5, outage: ["203:4"] };
  const epoc = await simulateBridge("emotiv", { ...wave, ...faults }, seconds);
  const shimmer = await simulateBridge("shimmer", { ...wave, driftPpm: 300 }, seconds);
  const times = evenTimes(seconds / 10 - 1, 0.1, 1010);
  const markers = streamOf(markerPlan(times.map((at) => [at, "edge"])));
  return (await saved(memoryRecording([...epoc.streams, ...shimmer.streams, markers]), "a.xdf"))
    .path;
}

test(
  "both kits, awkward text, and edges after 20 minutes of a drifting EPOC with loss",
  { timeout: SLOW_MS },
  async () => {
    const root = scratchPath("dataset");
    for (const [kit, more] of [
      ["lightweight", {}],
      ["heavyweight", SCREEN],
    ] as const) {
      const path = scratchPath("kit.xdf");
      const { code, stderr } = await runCli([
        "kit",
        kit,
        "--emulate",
        "--record",
        path,
        "--duration",
        // In less, the samples at the two ends sway the mean that is compared.
        "8",
      ]);
      expect(code, stderr).toBe(0);
      await add(root, kit, path, more);
    }
    await add(root, "edge", await plantedEdges(1200));
    // The first of these has to be given a number, or the second's events are ambiguous.
    const twice = (
      await saved(recordingOf(rampPlan(9, 10), rampPlan(9, 10, { type: "GSR" })), "a.xdf")
    ).path;
    await add(root, "text", twice, { task: "twice", sourcedata: false });
    await add(root, "text", twice, { task: "twice", sourcedata: false, run: "2" });
    const texts = [...AWKWARD_TEXTS, ...FORMULAS, '"open', "n/a", "007"];
    const channels = ["a,b", "a,b", "=A1", "Ω\t脳", "[Comment]"];
    const awkward = recordingOf(
      rampPlan(300, 100, { channels, row: (_, at) => channels.map(() => at) }),
      markerPlan(texts.map((text, at) => [100.1 + at / 7, text])),
    );
    await add(root, "text", (await saved(awkward, "a.xdf")).path);
    const { lightweight, heavyweight, edge, text } = await judged(root);

    expect(countOf(lightweight.eeg.types, "eeg")).toBe(14);
    expect(countOf(heavyweight.eeg.types, "eeg")).toBe(64);
    for (const { eeg, physio } of [lightweight, heavyweight]) {
      expect(Math.abs(Date.parse(eeg.date) - Date.now())).toBeLessThan(SLOW_MS);
      expect(physio.Shimmer.columns.slice(0, 2)).toEqual(["cardiac", "eda"]);
      expect(physio.eye2.columns.slice(0, 4)).toEqual([
        "timestamp",
        "x_coordinate",
        "y_coordinate",
        "pupil_size",
      ]);
    }
    expect(text.eeg.texts).toEqual([
      ...["Größe – 5 €", "脳波 🧠", 'a,"b"; c', "two lines", "spaced", "(empty)"],
      ...FORMULAS.map((formula) => `'${formula}`),
      ...[`'"open`, "(n/a)", "007"],
    ]);

    const { markers, gaps, edges } = edge.eeg;
    expect(markers).toHaveLength(119);
    expect(gaps.length).toBeGreaterThan(150);
    // Among many more crossings, some would lie near a marker by chance.
    expect(Math.max(edges.length, edge.physio.Shimmer.edges.length)).toBeLessThanOrEqual(121);
    expect(largest(gaps.map(([, seconds]) => seconds))).toBeCloseTo(4, 0);
    const clear = markers.filter(
      (at) => !gaps.some(([from, length]) => at > from - 0.03 && at < from + length + 0.03),
    );
    expect(clear.length).toBeGreaterThan(110);
    // A sample lasts 7.8 ms.
    expect(largest(lagsMs(clear, edges))).toBeLessThan(2);
    expect(largest(lagsMs(markers, edge.physio.Shimmer.edges))).toBeLessThan(2);
  },
);

testWithSamples(
  "every public recording is valid, and reads back in MNE",
  { timeout: SLOW_MS },
  async () => {
    const root = scratchPath("dataset");
    const folder = referencePath("samples/xdf");
    const names = readdirSync(folder).filter((name) => name.endsWith(".xdf"));
    for (const name of names)
      await add(root, name.slice(0, -4).replaceAll("-", "").slice(0, 32), join(folder, name));
    const runs = await judged(root);
    expect(Object.keys(runs)).toHaveLength(names.length);
    for (const [name, { eeg }] of entriesOf(runs).filter(([, run]) => run.eeg)) {
      expect.soft(eeg.unknownTexts, name).toEqual([]);
      expect.soft(eeg.markers.length, name).toBe(eeg.markersInSource);
      // pyxdf counts from the first sample's arrival, which retiming moves by that sample's delay.
      expect.soft(eeg.markerErrorMs, name).toBeLessThan(name.startsWith("unicorn") ? 20 : 4);
    }
    const { types, markers, texts, edges } = runs.unicornlightsensormarkers.eeg;
    expect(countOf(types, "eeg")).toBe(8);
    const lags = lagsMs(
      markers.filter((_, at) => texts[at] === "1"),
      edges,
    );
    expect(lags).toHaveLength(100);
    expect(Math.abs(mean(lags) - 60)).toBeLessThan(10);
    // By the recorded stamps it is 5.2 ms.
    expect(standardDeviation(lags)).toBeLessThan(2);
  },
);
