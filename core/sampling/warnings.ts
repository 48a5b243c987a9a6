import { counted } from "../wording.js";
import { JUMP_SECONDS, MAX_TIED_STAMPS } from "./limits.js";
import type { Sampling } from "./sampling.js";

/** Such as "2 gaps, 0.50 s in all". */
export function describeGaps({ gapCount, gapSeconds }: Sampling): string {
  return `${counted(gapCount, "gap")}, ${gapSeconds.toFixed(gapSeconds < 0.1 ? 3 : 2)} s in total`;
}

/**
 * What is wrong with the stamps themselves. Each text continues a sentence about the stream.
 * `placeOf` names a sample by its index, such as with its line in a table.
 */
export function describeDisorder(
  sampling: Sampling,
  placeOf = (sample: number) => `sample ${sample + 1}`,
): { invalid?: string; outliers?: string; jumps?: string; still?: string } {
  const { count, rateHz, invalidCount, outlierCount, outliers, jumpCount, jumps } = sampling;
  const [jump] = jumps;
  const texts: ReturnType<typeof describeDisorder> = {};
  if (invalidCount > 0) {
    const are = invalidCount === 1 ? "is not a number" : "are not numbers";
    texts.invalid = `has ${counted(invalidCount, "time stamp")} that ${are}`;
  }
  if (outlierCount > 0) {
    const isKnown = invalidCount === 0 && outliers.length <= outlierCount;
    const from = isKnown ? `, starting at ${placeOf(outliers[0]!.sample)}` : "";
    texts.outliers = `has ${counted(outlierCount, "time stamp")} far from those of the neighbouring samples${from}`;
  }
  if (jump) {
    const others = jumpCount > 1 ? `, and jumps back ${counted(jumpCount - 1, "more time")}` : "";
    texts.jumps = `goes back ${+jump.seconds.toFixed(3)} s in time after ${placeOf(jump.sample - 1)}${others}`;
  }
  if (!jump && rateHz === null && count - invalidCount > MAX_TIED_STAMPS)
    texts.still = "has time stamps that do not increase";
  return texts;
}

/** For a stored stream: its disorder, and its gaps if one of them is long. */
export function samplingWarnings(
  sampling: Sampling,
  placeOf?: (sample: number) => string,
): string[] {
  const warnings = Object.values(describeDisorder(sampling, placeOf));
  if (sampling.gaps.some(({ seconds }) => seconds > JUMP_SECONDS))
    warnings.push(`has ${describeGaps(sampling)}`);
  return warnings;
}
