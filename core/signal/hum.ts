import { quantile } from "../statistics.js";
import { thinOut } from "./trace.js";

const MAINS_HZ = [50, 60, 100, 120, 150, 180];
const BLOCK_SECONDS = 0.25;
const LEAST_BLOCK_SAMPLES = 32;
const PROBE_BLOCKS = 24;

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
      let [sum, count] = [0, 0];
      for (const miss of misses) {
        if (miss > 3 * typical) continue;
        sum += miss;
        count++;
      }
      typical = sum / count;
    }
    return typical;
  }

  private solve(block: Float64Array, mostMiss: number): [cosine: number, sine: number] {
    const { cosines, sines, misses } = this;
    let [cc, ss, cs, cy, sy] = [0, 0, 0, 0, 0];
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

/**
 * Subtracts mains hum where there is any. A notch filter would ring at each edge and move it;
 * this leaves edges as they are.
 */
export function withoutHum(values: Float64Array, rateHz: number): Float64Array {
  const length = Math.max(Math.round(BLOCK_SECONDS * rateHz), LEAST_BLOCK_SAMPLES);
  const starts = Array.from({ length: Math.floor(values.length / length) }, (_, at) => at * length);
  let cleaned = values;
  for (const toneHz of MAINS_HZ) {
    const cyclesPerSample = Math.abs(toneHz / rateHz - Math.round(toneHz / rateHz));
    // Aliased to near 0 Hz or half the rate, a tone cannot be fitted in one block.
    if (Math.min(cyclesPerSample, 0.5 - cyclesPerSample) * length < 0.9) continue;
    const fitter = new ToneFitter(2 * Math.PI * cyclesPerSample, length);
    const blockAt = (start: number) => cleaned.subarray(start, start + length);
    const probes = thinOut(starts, PROBE_BLOCKS).map((at) => fitter.fit(blockAt(at)).remainder);
    if (!(quantile(probes, 0.5) < 0.75)) continue;
    if (cleaned === values) cleaned = values.slice();
    for (const block of [...starts, values.length - length].map(blockAt)) {
      const { cosine, sine } = fitter.fit(block);
      for (let at = 0; at < length; at++) {
        block[at]! -= cosine * fitter.cosines[at]! + sine * fitter.sines[at]!;
      }
    }
  }
  return cleaned;
}
