// What simulated recordings are made of: random choices, filters, noise and stamped streams.
import type { StreamInMemory } from "../../../core/formats/memory-recording.js";
import { seededRandom } from "../../../core/random.js";
import { describeStream } from "../../../core/stream/header.js";

const START_SECONDS = 1000;

export function chance(seed: number) {
  const random = seededRandom(seed);
  const between = (low: number, high: number) => low + (high - low) * random.uniform();
  return {
    ...random,
    between,
    logBetween: (low: number, high: number) => low * (high / low) ** random.uniform(),
    oneOf: <Item>(...items: Item[]): Item => items[Math.floor(between(0, items.length))]!,
  };
}

export type Chance = ReturnType<typeof chance>;
export type Filter = (value: number) => number;

export function lowPass(seconds: number, rateHz: number): Filter {
  const share = 1 - Math.exp(-1 / (seconds * rateHz));
  let level = 0;
  return (value) => (level += share * (value - level));
}

export function highPass(cornerHz: number, rateHz: number): Filter {
  const slow = lowPass(1 / (2 * Math.PI * cornerHz), rateHz);
  return (value) => value - slow(value);
}

/** A second-order notch or high-pass. */
export function biquad(
  kind: "notch" | "high",
  hz: number,
  quality: number,
  rateHz: number,
): Filter {
  const cosine = Math.cos((2 * Math.PI * hz) / rateHz);
  const alpha = Math.sin((2 * Math.PI * hz) / rateHz) / (2 * quality);
  const [outer, inner] = kind === "notch" ? [1, -2 * cosine] : [(1 + cosine) / 2, -1 - cosine];
  let [first, second] = [0, 0];
  return (value) => {
    const output = (outer * value + first) / (1 + alpha);
    first = inner * value + 2 * cosine * output + second;
    second = outer * value - (1 - alpha) * output;
    return output;
  };
}

/** One stage of a sinc filter. It delays by (length − 1) / 2 samples. */
export function boxcar(length: number): Filter {
  const ring = new Float64Array(length);
  let [sum, at] = [0, 0];
  return (value) => {
    sum += value - ring[at]!;
    ring[at] = value;
    at = (at + 1) % length;
    return sum / length;
  };
}

export const clip =
  (limit: number): Filter =>
  (value) =>
    Math.min(Math.max(value, -limit), limit);

/** Noise with a deviation of 1, of which `pinkShare` of the power falls off as 1/f from 0.3 Hz. */
export function noiseSource(random: Chance, rateHz: number, pinkShare: number): () => number {
  const keeps = [0.3, 1.2, 5, 20].map((hz) => Math.exp((-2 * Math.PI * hz) / rateHz));
  const levels = keeps.map(() => random.normal());
  return () => {
    let pink = 0;
    for (let band = 0; pinkShare > 0 && band < keeps.length; band++) {
      const fresh = Math.sqrt(12 * (1 - keeps[band]! ** 2)) * (random.uniform() - 0.5);
      pink += levels[band] = keeps[band]! * levels[band]! + fresh;
    }
    return Math.sqrt(pinkShare / keeps.length) * pink + Math.sqrt(1 - pinkShare) * random.normal();
  };
}

/** What is wrong with a target. Times count from the start. */
export interface Flaw {
  lateMs?: (seconds: number) => number;
  endSeconds?: number;
}

export interface Signal {
  name: string;
  type: string;
  rateHz: number;
  labels: string[];
  /** When each sample was really taken. */
  seconds: ArrayLike<number>;
  values: ArrayLike<number>;
}

export function stamped(
  signal: Signal,
  { lateMs, endSeconds = Infinity }: Flaw = {},
): StreamInMemory {
  const { name, type, rateHz, labels } = signal;
  const stampsSeconds = Float64Array.from(signal.seconds)
    .filter((at) => at < endSeconds)
    .map((at) => START_SECONDS + at + (lateMs?.(at) ?? 0) / 1000);
  const values = Float32Array.from(signal.values).slice(0, stampsSeconds.length * labels.length);
  const channels = labels.map((label) => ({ label }));
  return {
    spec: describeStream({ name, type, format: "float32", nominalRateHz: rateHz, channels }),
    blocks: [{ stampsSeconds, values }],
  };
}

export function markerStream(seconds: readonly number[]): StreamInMemory {
  const spec = { name: "Reference", type: "Markers", format: "string", nominalRateHz: 0 } as const;
  const stampsSeconds = Float64Array.from(seconds, (at) => START_SECONDS + at);
  return {
    spec: describeStream({ ...spec, channels: [{ label: "event" }] }),
    blocks: [{ stampsSeconds, values: seconds.map(() => "1") }],
  };
}

/** The moments at which a device with a slightly wrong crystal samples. */
export function sampleSeconds(random: Chance, rateHz: number, seconds: number): Float64Array {
  const trueHz = rateHz * (1 + random.oneOf(0, 1e-4, 1e-3) * random.between(-1, 1));
  const first = random.uniform() / rateHz;
  return new Float64Array(Math.floor(seconds * trueHz)).map((_, at) => first + at / trueHz);
}
