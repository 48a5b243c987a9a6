// A square wave or flashes as real inputs deliver them, and channels that hold neither.
import {
  biquad,
  boxcar,
  clip,
  highPass,
  lowPass,
  noiseSource,
  sampleSeconds,
  type Chance,
  type Filter,
  type Signal,
} from "./parts.js";

export interface Wave {
  seconds: number;
  /** Rising and falling by turns. */
  edgesSeconds: number[];
}

/** The generator may be switched on a moment late, and may move each edge by a code. */
export function squareWave(random: Chance, seconds: number, periodSeconds = 1): Wave {
  const first = random.between(0.2, 1) * periodSeconds + random.oneOf(0, 0, 3);
  const codeSteps = random.oneOf(1, 1, 1, 4);
  const edgesSeconds = Array.from(
    { length: (2 * seconds) / periodSeconds },
    (_, at) => first + (at / 2 + Math.floor(random.between(0, codeSteps)) / 16) * periodSeconds,
  );
  return { seconds, edgesSeconds: edgesSeconds.filter((at) => at < seconds) };
}

export interface Input {
  rateHz: number;
  /** From the low level to the high one. Noise and hum are in the same unit. */
  height: number;
  noise: number;
  pinkShare?: number;
  hum?: number;
  /** They run this many times faster than the device samples. */
  oversampling?: number;
  filters?: (fastHz: number) => Filter[];
  /** The delay of the filters that the device's stamps allow for, in their own steps. */
  delaySteps?: number;
}

/** The wave through an input, with true stamps. */
export function through(random: Chance, wave: Wave, input: Input, name = "Target"): Signal {
  const { rateHz, height, noise, hum = 0, oversampling = 1, delaySteps = 0 } = input;
  const seconds = sampleSeconds(random, rateHz, wave.seconds);
  const stepSeconds = (seconds[1]! - seconds[0]!) / oversampling;
  const filters = input.filters?.(rateHz * oversampling) ?? [];
  const background = noiseSource(random, rateHz, input.pinkShare ?? 0);
  const humHz = random.oneOf(50, 60) + random.between(-0.05, 0.05);
  const fast = new Float64Array(seconds.length * oversampling);
  for (let step = 0, next = 0; step < fast.length; step++) {
    const end = seconds[0]! + (step + delaySteps + 0.5) * stepSeconds;
    while (wave.edgesSeconds[next]! < end) next++;
    const share = Math.min((end - (wave.edgesSeconds[next - 1] ?? -Infinity)) / stepSeconds, 1);
    fast[step] = height * (next % 2 ? share - 0.5 : 0.5 - share);
  }
  for (const filter of filters) {
    for (let step = 0; step < fast.length; step++) fast[step] = filter(fast[step]!);
  }
  const [wander, wanderSeconds] = [random.oneOf(0, 0.5) * height, random.between(3, 20)];
  const count = random.oneOf(height / 10_000, 0.51);
  const values = seconds.map((at, index) => {
    const spoiling =
      hum * Math.sin(2 * Math.PI * humHz * at) + wander * Math.sin(at / wanderSeconds);
    return (
      count *
      Math.round((4200 + fast[index * oversampling]! + noise * background() + spoiling) / count)
    );
  });
  return { name, type: "EEG", rateHz, labels: ["A"], seconds, values };
}

/** An EPOC: AC coupling, a sinc filter down to 128 Hz, and notches at 50 and 60 Hz. */
export function epoc(random: Chance, clipping?: "before" | "after"): Input {
  const height = random.logBetween(150, 1000);
  const [order, quality] = [random.oneOf(3, 5), random.logBetween(4, 30)];
  const length = random.oneOf(5, 8);
  const limit = clip(height * random.between(0.15, 0.48));
  const cornerHz = random.between(0.16, 0.25);
  return {
    rateHz: 128,
    height,
    noise: random.between(1, 8),
    pinkShare: random.between(0, 0.9),
    oversampling: 8,
    delaySteps: (order * (length - 1)) / 2,
    filters: (fastHz) => [
      highPass(cornerHz, fastHz),
      ...(clipping === "before" ? [limit] : []),
      ...Array.from({ length: order }, () => boxcar(length)),
      ...[50, 60].map((hz) => biquad("notch", hz, quality, fastHz)),
      ...(clipping === "after" ? [limit] : []),
    ],
  };
}

export function weakWave(random: Chance, noise?: number): Input {
  return { ...epoc(random), height: 20, noise: noise ?? random.between(2, 8) };
}

export function withHum(random: Chance): Input {
  const input = random.oneOf(epoc(random), amplifier(random));
  return { ...input, hum: input.height * random.between(0.4, 1) };
}

export function amplifier(random: Chance): Input {
  const rateHz = random.oneOf(250, 256, 500, 512);
  const filters = () => [boxcar(2), boxcar(2)];
  return {
    rateHz,
    height: 500,
    noise: random.between(0.5, 8),
    oversampling: 2,
    delaySteps: 1,
    filters,
  };
}

/** A GSR input, or a photoresistor. */
export function slowInput(random: Chance): Input {
  const rateHz = random.oneOf(32, 51.2, 64, 128, 256, 512, 1000);
  const seconds = random.oneOf(0.01, 0.3, random.logBetween(0.01, 0.3), random.between(0.01, 0.3));
  return {
    rateHz,
    height: 100,
    noise: random.logBetween(0.05, 3),
    pinkShare: random.oneOf(0, 0, 0.5),
    oversampling: Math.ceil(500 / rateHz),
    filters: (fastHz) => [lowPass(seconds, fastHz)],
  };
}

export function steepHighPass(random: Chance): Input {
  const input = random.oneOf(epoc(random), amplifier(random));
  const isSecondOrder = random.oneOf(true, false);
  const coupling = (fastHz: number) =>
    isSecondOrder ? biquad("high", 3, Math.SQRT1_2, fastHz) : highPass(3, fastHz);
  return { ...input, filters: (fastHz) => [coupling(fastHz), ...input.filters!(fastHz)] };
}

/** A few flashes of milliseconds, among pulses of the same shape that are many times fainter. */
export function shortFlashes(random: Chance): {
  onsetsSeconds: number[];
  signal: Signal;
  sign: number;
} {
  const [rateHz, sign] = [random.oneOf(500, 1000, 1024, 2048), random.oneOf(1, -1)];
  const [interval, delay] = [random.between(0.4, 1.2), random.between(0.02, 0.1)];
  const unevenness = random.oneOf(0, 0.4);
  const onsetsSeconds = Array.from(
    { length: 6 },
    (_, at) => 0.2 + (at + unevenness * random.uniform()) * interval,
  );
  const [width, faintInterval] = [random.between(1, 4) / rateHz, random.between(0.025, 0.12)];
  const height = 100 * random.logBetween(20, 300);
  const pulse = (since: number) => Math.exp(-0.5 * (since / width) ** 2);
  const seconds = sampleSeconds(random, rateHz, 6.5 * interval);
  const values = seconds.map((at) => {
    const flash = onsetsSeconds.reduce((sum, onset) => sum + pulse(at - onset - delay), 0);
    const faint = pulse((at % faintInterval) - faintInterval / 2);
    return Math.round(sign * (height * flash + 100 * faint) + 1.5 * random.normal());
  });
  const signal = { name: "Target", type: "EEG", rateHz, labels: ["Light"], seconds, values };
  return { onsetsSeconds, signal, sign };
}

/** The sum of a shape at each of a series of moments. */
function repeated(next: (at: number) => number, seconds: number, shape: (since: number) => number) {
  const moments = [next(0)];
  while (moments.at(-1)! < seconds) moments.push(moments.at(-1)! + next(moments.at(-1)!));
  let latest = 0;
  return (at: number) => {
    while (moments[latest + 1]! <= at) latest++;
    let sum = 0;
    for (let one = Math.max(latest - 3, 0); one <= latest; one++) {
      if (at > moments[one]!) sum += shape(at - moments[one]!);
    }
    return sum;
  };
}

const bell = (from: number, width: number) => Math.exp(-0.5 * (from / width) ** 2);

/** A sensor that is still on a person. */
export function bodySignal(random: Chance, kind: "pulse" | "GSR" | "EEG", length: number): Signal {
  const rateHz = random.oneOf(64, 128, 256);
  const beatSeconds = 60 / random.oneOf(random.between(58, 62), random.between(48, 100));
  const [variation, rise] = [random.between(0.01, 0.05), random.between(0.02, 0.07)];
  const noise = noiseSource(random, rateHz, kind === "EEG" ? 0.9 : 0);
  const beat = (at: number) =>
    beatSeconds * (1 + variation * (Math.sin(1.5 * at) + random.normal()));
  const events = {
    pulse: repeated(
      beat,
      length,
      (since) => 100 * bell(since - 0.25, rise) + 45 * bell(since - 0.45, 0.12),
    ),
    GSR: repeated(
      () => 2 + 12 * random.exponential(),
      length,
      (since) => 60 * (Math.exp(-since / 4) - Math.exp(-since / 0.7)),
    ),
    EEG: repeated(
      () => 1 + 4 * random.exponential(),
      length,
      (since) => 150 * bell(since - 0.25, 0.06),
    ),
  }[kind];
  const [deviation, alpha] =
    kind === "EEG" ? [10, random.between(0, 25)] : [random.logBetween(0.05, 2), 0];
  const seconds = sampleSeconds(random, rateHz, length);
  const values = seconds.map((at) =>
    Math.round(
      2000 +
        events(at) +
        10 * Math.sin(at / 9) +
        deviation * noise() +
        alpha * Math.sin(at) * Math.sin(63 * at),
    ),
  );
  return { name: "Target", type: kind, rateHz, labels: ["A"], seconds, values };
}
