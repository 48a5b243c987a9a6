import { median } from "../../core/statistics.js";
import { thinOut } from "./trace.js";

const MAINS_HZ = [50, 60, 100, 120, 150, 180];
const LOWEST_HARMONIC_ALIAS_HZ = 20;
/** Hum that is aliased to below this, as at 51.2 Hz, cannot be told from a slow wave. */
const LOWEST_ALIAS_HZ = 3;
const BLOCK_SECONDS = 0.25;
const LEAST_BLOCK_SAMPLES = 32;
const PROBE_BLOCKS = 24;
const RATE_ERRORS = [-0.005, 0.005, -0.01, 0.01, -0.015, 0.015, -0.02, 0.02];
/** A tone that leaves less than these is worth a closer look, and is hum. */
const HINT_REMAINDER = 0.9;
const HUM_REMAINDER = 0.75;

interface Tone {
  cosine: number;
  sine: number;
  /** What remains of the sample-to-sample changes without the tone, from 0 to about 1. */
  remainder: number;
}

/** Fits one tone to blocks of a signal. It works on the differences, where edges are mere outliers. */
class ToneFitter {
  readonly cosines: Float64Array;
  readonly sines: Float64Array;
  private readonly misses: Float64Array;

  constructor(radiansPerSample: number, length: number) {
    this.cosines = Float64Array.from({ length }, (_, at) => Math.cos(radiansPerSample * at));
    this.sines = Float64Array.from({ length }, (_, at) => Math.sin(radiansPerSample * at));
    this.misses = new Float64Array(length - 1);
  }

  fit(block: Float64Array): Tone {
    this.misses.fill(0);
    const before = this.measure(block, 0, 0);
    let tone = { cosine: 0, sine: 0, remainder: 1 };
    for (let round = 0, miss = before; round < 3 && miss > 0; round++) {
      const [cosine, sine] = this.solve(block, 2 * miss);
      miss = this.measure(block, cosine, sine);
      tone = { cosine, sine, remainder: miss / before };
    }
    return tone.remainder < 1 ? tone : { cosine: 0, sine: 0, remainder: 1 };
  }

  /** The mean miss, leaving out the far ones. */
  private measure(block: Float64Array, cosine: number, sine: number): number {
    const { cosines, sines, misses } = this;
    for (let at = 0; at < misses.length; at++) {
      const tone =
        cosine * (cosines[at + 1]! - cosines[at]!) + sine * (sines[at + 1]! - sines[at]!);
      misses[at] = Math.abs(block[at + 1]! - block[at]! - tone);
    }
    let typical = Infinity;
    for (let round = 0; round < 3; round++) {
      let sum = 0;
      let count = 0;
      for (let at = 0; at < misses.length; at++) {
        if (misses[at]! > 3 * typical) continue;
        sum += misses[at]!;
        count++;
      }
      typical = sum / count;
    }
    return typical;
  }

  private solve(block: Float64Array, mostMiss: number): [cosine: number, sine: number] {
    const { cosines, sines, misses } = this;
    let cc = 0;
    let ss = 0;
    let cs = 0;
    let cy = 0;
    let sy = 0;
    for (let at = 0; at < misses.length; at++) {
      if (misses[at]! > mostMiss) continue;
      const c = cosines[at + 1]! - cosines[at]!;
      const s = sines[at + 1]! - sines[at]!;
      const y = block[at + 1]! - block[at]!;
      cc += c * c;
      ss += s * s;
      cs += c * s;
      cy += c * y;
      sy += s * y;
    }
    const determinant = cc * ss - cs * cs;
    return [(cy * ss - sy * cs) / determinant, (sy * cc - cy * cs) / determinant];
  }
}

/** Each block's tone fades into the next, as a sudden change would make a step of its own. */
function subtractTones(
  values: Float64Array,
  tones: Tone[],
  length: number,
  radiansPerSample: number,
): void {
  const { cosines, sines } = new ToneFitter(radiansPerSample, 2 * length);
  for (const [block, { cosine, sine }] of tones.entries()) {
    const [start, centre] = [block * length, (block + 0.5) * length];
    const [isFirst, isLast] = [block === 0, block === tones.length - 1];
    const end = isLast ? values.length : centre + length;
    for (let at = Math.max(Math.ceil(centre - length), 0); at < end; at++) {
      const weight = (at < centre ? isFirst : isLast) ? 1 : 1 - Math.abs(at - centre) / length;
      const turn = Math.abs(at - start);
      values[at]! -=
        weight * (cosine * cosines[turn]! + sine * Math.sign(at - start) * sines[turn]!);
    }
  }
}

/** One frequency, tried on a few blocks of a signal. */
interface Trial {
  radiansPerSample: number;
  fitter: ToneFitter;
  blocks: Float64Array[];
  remainder: number;
}

function tryTone(values: Float64Array, rateHz: number, toneHz: number): Trial | undefined {
  const cyclesPerSample = Math.abs(toneHz / rateHz - Math.round(toneHz / rateHz));
  const usualLength = Math.max(Math.round(BLOCK_SECONDS * rateHz), LEAST_BLOCK_SAMPLES);
  // Aliased to near 0 Hz or half the rate, a tone needs a longer block, or cannot be fitted.
  const neededLength = Math.ceil(1 / Math.min(cyclesPerSample, 0.5 - cyclesPerSample));
  if (neededLength > 2 * usualLength || cyclesPerSample * rateHz < LOWEST_ALIAS_HZ)
    return undefined;
  // A device's filter takes out a harmonic that far above its band. What is there is signal.
  if (toneHz > 90 && cyclesPerSample * rateHz < LOWEST_HARMONIC_ALIAS_HZ) return undefined;
  const length = Math.max(usualLength, neededLength);
  const blocks = Array.from({ length: Math.floor(values.length / length) }, (_, at) =>
    values.subarray(at * length, (at + 1) * length),
  );
  const radiansPerSample = 2 * Math.PI * cyclesPerSample;
  const fitter = new ToneFitter(radiansPerSample, length);
  const probes = thinOut(blocks, PROBE_BLOCKS).map((block) => fitter.fit(block).remainder);
  return { radiansPerSample, fitter, blocks, remainder: median(probes) };
}

/** The stamps of a drifting device give a wrong rate, so the tone is also sought nearby. */
function findTone(values: Float64Array, rateHz: number, toneHz: number): Trial | undefined {
  const first = tryTone(values, rateHz, toneHz);
  if (!first || !(first.remainder < HINT_REMAINDER)) return undefined;
  const best = RATE_ERRORS.flatMap(
    (error) => tryTone(values, rateHz, toneHz * (1 + error)) ?? [],
  ).reduce((one, other) => (other.remainder < 0.95 * one.remainder ? other : one), first);
  return best.remainder < HUM_REMAINDER ? best : undefined;
}

/**
 * Subtracts mains hum where there is any. A notch filter would ring at each edge and move it;
 * this leaves edges as they are.
 */
export function withoutHum(values: Float64Array, rateHz: number): Float64Array {
  let cleaned = values;
  for (const toneHz of MAINS_HZ) {
    const trial = findTone(cleaned, rateHz, toneHz);
    if (!trial) continue;
    const tones = trial.blocks.map((block) => trial.fitter.fit(block));
    if (cleaned === values) cleaned = values.slice();
    subtractTones(cleaned, tones, trial.blocks[0]!.length, trial.radiansPerSample);
  }
  return cleaned;
}
