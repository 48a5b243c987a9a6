import { describe, expect, test } from "vitest";
import { electrodePlace } from "../../../app/dashboard/electrode-places.js";
import { DisplayFilter } from "../../../app/dashboard/streams/display-filter.js";
import { sensorsOf } from "../../../app/dashboard/streams/sensors.js";
import { loadTraces } from "../../../app/dashboard/work/stored-traces.js";
import { memoryRecording } from "../../../core/formats/memory-recording.js";
import { seededRandom } from "../../../core/random.js";
import type { Channel } from "../../../core/stream/channels.js";
import { describeStream, headerOf } from "../../../core/stream/header.js";

const RATE_HZ = 256;
type Wave = (seconds: number) => number;
const sine =
  (hz: number, size: number): Wave =>
  (seconds) =>
    size * Math.sin(2 * Math.PI * hz * seconds);
const eeg = (label: string) => ({ label, type: "EEG", unit: "microvolts" });

function streamOf(type: string, waves: [Channel, Wave][], lengthSeconds = 16) {
  const channels = waves.map(([channel]) => channel);
  const spec = describeStream({
    name: type,
    type,
    format: "float32",
    nominalRateHz: RATE_HZ,
    channels,
  });
  const blocks = Array.from({ length: 4 * lengthSeconds }, (_, block) => {
    const stampsSeconds = Float64Array.from(
      { length: RATE_HZ / 4 },
      (_, at) => block / 4 + at / RATE_HZ,
    );
    const values = Float32Array.from(
      [...stampsSeconds].flatMap((seconds) => waves.map(([, wave]) => wave(seconds))),
    );
    return { stampsSeconds, values };
  });
  return { header: headerOf(spec), blocks };
}

function read(
  { header, blocks }: ReturnType<typeof streamOf>,
  grades: Record<string, number> = {},
) {
  const [sensor] = sensorsOf(header);
  for (const block of blocks) sensor.add(block);
  return sensor.read(new Map(Object.entries(grades)));
}

describe("the fit of a sensor", () => {
  const random = seededRandom(1);
  const noise = (size: number) => () => size * (random.uniform() - 0.5);
  const good = noise(40);
  const cap = (...waves: Wave[]) =>
    streamOf(
      "EEG",
      waves.map((wave, at) => [eeg(`E${at}`), wave]),
      6,
    );
  const statuses = (reading: ReturnType<typeof read>) =>
    reading.kind === "eeg" && reading.electrodes.map(({ status }) => status);

  test("each electrode shows its fault", () => {
    const clipped: Wave = (seconds) => Math.min(sine(3, 60)(seconds) + good(), 30);
    const reading = read(
      cap(
        good,
        good,
        good,
        () => 7,
        clipped,
        noise(900),
        (seconds) => good() + sine(50, 80)(seconds),
      ),
    );
    expect(statuses(reading)).toEqual(["good", "good", "good", "flat", "clipped", "noisy", "hum"]);
    expect(reading).toMatchObject({
      state: "failed",
      text: "E3: flat. E4: clipped. E5: noisy. E6: mains hum.",
    });
  });

  test("a device's own grades count, but do not hide a flat signal", () => {
    const reading = read(
      cap(good, good, good, () => 7),
      { E0: 4, E1: 2, E2: 1, E3: 4 },
    );
    expect(statuses(reading)).toEqual(["good", "fair contact", "poor contact", "flat"]);
  });

  test("nothing is called good before it is measured", () => {
    expect(read(streamOf("EEG", [[eeg("Cz"), good]], 1))).toMatchObject({
      state: "pending",
      electrodes: [{ status: "unknown" }],
    });
  });

  test("the spectrum peaks at the signal's frequency", () => {
    const reading = read(cap((seconds) => good() + sine(10, 30)(seconds)));
    const { decibels, binHz } = (reading.kind === "eeg" && reading.spectrum) || {
      decibels: [],
      binHz: 0,
    };
    expect(decibels.indexOf(Math.max(...decibels)) * binHz).toBe(10);
  });

  test("skin conductance follows the last seconds", () => {
    const gsr = (wave: Wave) =>
      read(streamOf("GSR", [[{ label: "GSR", unit: "microsiemens" }, wave]]));
    expect(gsr((seconds) => (seconds < 8 ? 0.01 : 4))).toMatchObject({
      state: "passed",
      figure: "4 µS",
    });
    expect(gsr((seconds) => (seconds < 8 ? 4 : 0.01)).state).toBe("failed");
  });

  test("a pulse is found in a pulse, and not in noise", () => {
    const pulse = (wave: Wave) => read(streamOf("PPG", [[{ label: "PPG" }, wave]]));
    const beat: Wave = (seconds) => 100 * Math.exp(-((((seconds * 1.1) % 1) - 0.3) ** 2) / 0.02);
    expect(pulse(beat)).toMatchObject({ state: "passed", figure: "66 bpm" });
    expect(pulse(noise(5)).state).toBe("failed");
  });

  test("gaze gives its point and its share of valid samples", () => {
    const gaze = (seenShare: number) => {
      const axis =
        (place: number): Wave =>
        (seconds) =>
          seconds % 1 >= 1 - seenShare ? place + noise(0.5)() : 0;
      return read(
        streamOf("Gaze", [
          [{ label: "x" }, axis(300)],
          [{ label: "y" }, axis(700)],
        ]),
      );
    };
    const seen = gaze(0.9);
    expect(seen).toMatchObject({ state: "passed", figure: "90 % valid" });
    expect(seen.kind === "gaze" && seen.trail.at(-1)!.map(Math.round)).toEqual([300, 700]);
    expect(gaze(0.3).state).toBe("failed");
  });
});

test("display filters take out an offset and the mains from EEG, survive a NaN, and leave their input alone", () => {
  const mixed: Wave = (seconds) =>
    seconds === 2 ? NaN : 4000 + sine(50, 100)(seconds) + sine(12, 10)(seconds);
  const { header, blocks } = streamOf("EEG", [
    [{ label: "GSR" }, () => 5],
    [eeg("Cz"), mixed],
  ]);
  const before = structuredClone(blocks);
  const filter = new DisplayFilter(header, [1, 0], { highPassHz: 1, notchHz: 50 });
  const { values } = blocks.map((block) => filter.apply(block)).at(-1)!;
  const cz = values.filter((_, at) => at % 2 === 0);
  expect([Math.min(...cz), Math.max(...cz)].map(Math.round)).toEqual([-10, 10]);
  expect(values[1]).toBe(5);
  expect(blocks).toEqual(before);
});

test.each([1e9, 2000])(
  "a stored spike and its marker keep their time, with room for %d values",
  async (maxValues) => {
    const signal = streamOf("EEG", [
      [eeg("Cz"), (seconds) => (seconds === 9 + 12 / RATE_HZ ? 500 : 0)],
    ]);
    const cues = describeStream({
      name: "Cues",
      type: "Markers",
      format: "string",
      nominalRateHz: 0,
      channels: [{ label: "Marker" }],
    });
    const recording = memoryRecording([
      { spec: signal.header, blocks: signal.blocks },
      { spec: cues, blocks: [{ stampsSeconds: Float64Array.of(9), values: ["go"] }] },
    ]);
    const { index, window } = await loadTraces(
      recording,
      { highPassHz: 0, notchHz: 0 },
      { maxValues },
    );
    expect(index).toMatchObject({
      markers: [{ seconds: 9, text: "go" }],
      isReduced: maxValues < 1e9,
    });
    const [columns] = window({ fromSeconds: 8, spanSeconds: 2, columns: 20 });
    expect([columns[0], columns[columns.indexOf(500) - 2]]).toEqual([80, 90]);
  },
);

test("electrodes lie where their names say", () => {
  const at = (label: string) => electrodePlace(label)!;
  expect(at("Cz")).toEqual({ x: 0, y: 0 });
  expect([at("T3").x, at("EEG T8-REF").x]).toEqual([-0.8, 0.8]);
  const fromNose = ["Fp1", "AF3", "F3", "FC3", "C3", "CP3", "P3", "PO3", "O1"].map(
    (label) => at(label).y,
  );
  expect(fromNose).toEqual(fromNose.toSorted((a, b) => b - a));
  expect(["ch1", "EOG", "constructor"].map(electrodePlace)).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});
