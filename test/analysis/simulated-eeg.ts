// A head in microvolts, with its brain signal and its blinks kept apart as the truth.
import { seededRandom, type Random } from "../../core/random.js";
import { combine, dot } from "../../analysis/eeg/rows.js";
import { mean } from "../../core/statistics.js";
import { sampled, sine } from "./derive.js";

type Place = [x: number, y: number, z: number];

const BACKGROUND_SOURCES = 80;
const BACKGROUND_MICROVOLTS = 10;
const SENSOR_MICROVOLTS = 1.5;
const BLINK_MICROVOLTS = 150;
const BLINK_SECONDS = 0.3;
const EYES: Place = [0, 0.95, 0.1];
export const VISUAL_CORTEX: Place = [0, -0.9, 0.35];

/** Spread evenly over the upper half of a sphere, whose nose points along y. */
function electrodes(count: number): Place[] {
  return Array.from({ length: count }, (_, index) => {
    const z = (index + 0.5) / count;
    const [radius, angle] = [Math.sqrt(1 - z * z), index * Math.PI * (3 - Math.sqrt(5))];
    return [radius * Math.sin(angle), radius * Math.cos(angle), z];
  });
}

/** How strongly each electrode sees a source. The nearest has 1. */
export function patternOf(source: Place, channelCount: number, width = 0.6) {
  const weights = electrodes(channelCount).map((place) => {
    const distance = Math.hypot(...place.map((value, axis) => value - source[axis]));
    return (1 + (distance / width) ** 2) ** -1.5;
  });
  return weights.map((weight) => weight / Math.max(...weights));
}

/** About 1/f from 0.5 to 32 Hz, with a variance of 1. */
function pinkNoise(seconds: number, rateHz: number, random: Random) {
  const keeps = [0.5, 2, 8, 32].map((hz) => Math.exp((-2 * Math.PI * hz) / rateHz));
  const states = keeps.map(() => random.normal());
  return sampled(seconds, rateHz, () => {
    let sum = 0;
    for (let pole = 0; pole < keeps.length; pole++) {
      const fresh = Math.sqrt(12 * (1 - keeps[pole] ** 2)) * (random.uniform() - 0.5);
      sum += states[pole] = keeps[pole] * states[pole] + fresh;
    }
    return sum / 2;
  });
}

export interface Head {
  channelCount: number;
  rateHz: number;
  seconds: number;
  /** The flicker's frequency at each time. */
  flickerHz?: (at: number) => number;
  ssvepMicrovolts?: number;
  seed?: number;
}

export function simulateEeg(head: Head) {
  const { channelCount, rateHz, seconds, flickerHz = () => 10, ssvepMicrovolts = 3 } = head;
  const random = seededRandom(head.seed ?? 1);
  const patterns = electrodes(BACKGROUND_SOURCES).map((at) => patternOf(at, channelCount, 0.4));
  const weights = Array.from({ length: channelCount }, (_, channel) => {
    const row = patterns.map((pattern) => pattern[channel]);
    return row.map((weight) => (BACKGROUND_MICROVOLTS * weight) / Math.hypot(...row));
  });
  const sources = patterns.map(() => pinkNoise(seconds, rateHz, random));
  const ssvep = sampled(
    seconds,
    rateHz,
    (at) => ssvepMicrovolts * (sine(flickerHz(at))(at) + sine(2 * flickerHz(at))(at) / 2),
  );
  const visual = patternOf(VISUAL_CORTEX, channelCount);
  const brain = combine(weights, sources).map((signal, channel) =>
    signal.map(
      (value, at) => value + visual[channel] * ssvep[at] + SENSOR_MICROVOLTS * random.normal(),
    ),
  );
  const lids = new Float64Array(ssvep.length);
  const isBlink = new Uint8Array(ssvep.length);
  const length = Math.round(BLINK_SECONDS * rateHz);
  for (let at = 1; at < seconds - 1; at += 1.5 + 3 * random.uniform()) {
    const [first, size] = [
      Math.round(at * rateHz),
      BLINK_MICROVOLTS * (0.7 + 0.6 * random.uniform()),
    ];
    for (let step = 0; step < length; step++) {
      lids[first + step] = size * Math.sin((Math.PI * step) / length) ** 2;
      isBlink[first + step] = 1;
    }
  }
  const frontal = patternOf(EYES, channelCount);
  const recorded = brain.map((signal, channel) =>
    signal.map((value, at) => value + frontal[channel] * lids[at]),
  );
  return { brain, recorded, lids, isBlink, ssvep };
}

const centred = (signal: Float64Array) => {
  const level = mean(signal);
  return signal.map((value) => value - level);
};

/** The size, over all channels, of what follows a time course. */
function sizeAlong(signals: Float64Array[], course: Float64Array) {
  const shape = centred(course);
  return Math.hypot(...signals.map((signal) => dot(signal, shape)));
}

const less = (a: Float64Array[], b: Float64Array[]) =>
  a.map((signal, channel) => signal.map((value, at) => value - b[channel][at]));

/** As shares. `reference` brings the truth to the reference of the cleaned signal. */
export function scoreCleaning(
  { brain, recorded, lids, isBlink }: ReturnType<typeof simulateEeg>,
  cleaned: Float64Array[],
  reference = (signals: Float64Array[]) => signals,
) {
  const truth = reference(brain);
  const errors = less(cleaned, truth);
  const energyBetweenBlinks = (signals: Float64Array[]) =>
    signals
      .map((signal) => centred(signal.filter((_, at) => !isBlink[at])))
      .reduce((sum, signal) => sum + dot(signal, signal), 0);
  return {
    blinkRemoved: 1 - sizeAlong(errors, lids) / sizeAlong(less(recorded, brain), lids),
    eegKept: 1 - energyBetweenBlinks(errors) / energyBetweenBlinks(truth),
  };
}
