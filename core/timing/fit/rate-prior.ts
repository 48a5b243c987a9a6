// While the arrivals say little of a clock's rate, what is known of all clocks has its say. Most are
// crystals, close to their nominal rate. The errors of the others follow a Cauchy distribution.
import { CLOCKS } from "../tuning.js";

/** The prior's two parts at a slope that was measured with this standard error. */
function densitiesAt(slope: number, sd: number): { crystals: number; others: number } {
  const crystalWidth = Math.hypot(CLOCKS.crystalRateError, sd);
  const otherWidth = CLOCKS.usualRateError + sd;
  return {
    crystals: Math.exp(-((slope / crystalWidth) ** 2) / 2) / crystalWidth,
    others: otherWidth / (otherWidth ** 2 + slope ** 2) / CLOCKS.crystalOdds,
  };
}

/**
 * The slope to go by, given a measured one. A backlog adds to `sd` but not to `edgeSd`: it makes any
 * slope pass for a crystal's, and is no reason to think that the clock is one.
 */
export function likelySlope(measured: number, sd: number, edgeSd: number): number {
  if (!Number.isFinite(sd)) return 0;
  const { crystals, others } = densitiesAt(measured, edgeSd);
  const ifCrystal = measured / (1 + (edgeSd / CLOCKS.crystalRateError) ** 2);
  const ifOther = measured / (1 + (2 * sd ** 2) / (CLOCKS.usualRateError ** 2 + measured ** 2));
  return (crystals * ifCrystal + others * ifOther) / (crystals + others);
}

/**
 * After one jump, a clock's slope lies between the link's and `creep` beyond it. Gives the posterior's
 * median, as a share of that. The further a clock is out of step, the likelier it was to jump at all.
 */
export function likelyShareOfCreep(linkSlope: number, creep: number): number {
  const steps = CLOCKS.posteriorSteps;
  let sum = 0;
  const sums = Array.from({ length: steps }, (_, step) => {
    const share = (step + 0.5) / steps;
    const { crystals, others } = densitiesAt(linkSlope + share * creep, 0);
    return (sum += share * (crystals + others));
  });
  const step = sums.findIndex((partial) => partial >= sum / 2);
  const before = sums[step - 1] ?? 0;
  return (step + (sum / 2 - before) / (sums[step]! - before)) / steps;
}
