// A test bench with known truth: one generator, and devices that spoil its wave in chosen ways.
import { memoryRecording, type StreamInMemory } from "../../core/formats/memory-recording.js";
import { seededRandom } from "../../core/random.js";
import { edgeSeconds, waveLevel, type TestWave } from "../../bridges/emulation/test-wave.js";
import { describeStream } from "../../core/stream/header.js";
import { checkSync, type SyncSettings } from "../../sync-tests/check.js";

export const START = 5000.137;
export const SQUARE: TestWave = { shape: "square", periodSeconds: 1 };
export const CODED: TestWave = { shape: "coded", periodSeconds: 1 };

export interface Device {
  name?: string;
  type?: string;
  labels?: string[];
  seconds?: number;
  rateHz?: number;
  /** How fast it really samples. Its stamps know that. */
  rateErrorPpm?: number;
  /** What the stamps are late by, at a time from the start. */
  lagMs?: (seconds: number) => number;
  wave?: TestWave;
  /** Instead of the wave, at a time from the start. */
  signal?: (seconds: number) => number;
  riseSamples?: number;
  /** These are shares of the wave's height. */
  noise?: number;
  hum?: number;
  wander?: number;
  overshoot?: number;
  humHz?: number;
  highPassHz?: number;
  gain?: number;
  outage?: [from: number, to: number];
  seed?: number;
}

const SUBSTEPS = 4;

export function device(options: Device = {}): StreamInMemory {
  const { name = "Device", seconds = 60, rateHz = 128, wave = SQUARE, riseSamples = 2 } = options;
  const { noise = 0.005, hum = 0, humHz = 50, wander = 0, overshoot = 0, gain = 100 } = options;
  const { highPassHz = 0, outage = [0, 0], labels = ["A"], type = "EEG" } = options;
  const random = seededRandom(options.seed ?? 1);
  const signal = options.signal ?? ((at) => waveLevel(wave, START + at, riseSamples / rateHz));
  const [stamps, values]: number[][] = [[], []];
  const stepSeconds = 1 / (rateHz * (1 + (options.rateErrorPpm ?? 0) / 1e6)) / SUBSTEPS;
  let [previous, coupled, ringing] = [signal(0), 0, 0];
  for (let step = 0; step * stepSeconds < seconds; step++) {
    const at = step * stepSeconds;
    const change = signal(at) - previous;
    previous += change;
    const decay = Math.exp(-2 * Math.PI * highPassHz * stepSeconds);
    coupled = coupled * decay + change * Math.sqrt(decay);
    ringing = ringing * Math.exp(-stepSeconds / 0.015) + change * overshoot;
    if (step % SUBSTEPS > 0 || (at >= outage[0] && at < outage[1])) continue;
    const background =
      hum * Math.sin(2 * Math.PI * humHz * at + 1) +
      wander * Math.sin(at / 3) +
      noise * random.normal();
    stamps.push(START + at + (options.lagMs?.(at) ?? 0) / 1000);
    values.push(...labels.map(() => gain * (40 + coupled + ringing + background)));
  }
  const channels = labels.map((label) => ({ label }));
  return {
    spec: describeStream({ name, type, format: "double64", nominalRateHz: rateHz, channels }),
    blocks: [{ stampsSeconds: Float64Array.from(stamps), values: Float64Array.from(values) }],
  };
}

/** Times count from the start. */
export function markers(
  times: number[],
  valueOf: (index: number) => string = () => "TTL",
  name = "Markers",
) {
  const channels = [{ label: "event" }];
  return {
    spec: describeStream({ name, type: "Markers", format: "string", nominalRateHz: 0, channels }),
    blocks: [
      {
        stampsSeconds: Float64Array.from(times, (at) => START + at),
        values: times.map((_, index) => valueOf(index)),
      },
    ],
  };
}

export function fallingTimes(seconds = 60, wave = SQUARE) {
  const first = 2 * Math.floor(START / wave.periodSeconds) + 1;
  const length = Math.ceil(seconds / wave.periodSeconds) + 1;
  return Array.from({ length }, (_, at) => edgeSeconds(wave, first + 2 * at) - START).filter(
    (at) => at > 0 && at < seconds,
  );
}

/** Judges the other streams against the first. */
export async function judge(streams: StreamInMemory[], settings: Partial<SyncSettings> = {}) {
  const [reference, ...targets] = streams.map(({ spec }) => spec.name);
  const result = await checkSync(memoryRecording(streams), {
    test: "square",
    reference,
    targets,
    ...settings,
  });
  const [pair] = result.pairs;
  return { ...pair, kinds: pair.faults.map(({ kind }) => kind), result };
}

/** Judges a device against exact markers of the wave's falling edges. */
export function judgeDevice(options: Device, settings?: Partial<SyncSettings>) {
  return judge([markers(fallingTimes(options.seconds, options.wave)), device(options)], settings);
}
