// How much of a measured rate may be shown.
import { MAX_RATE_DOUBT } from "./limits.js";

/** How far a rate may be off if its stamps may be off by `doubtSeconds` from one end to the other. */
export function rateDoubtHz(rateHz: number, doubtSeconds: number, spanSeconds: number): number {
  return (rateHz * doubtSeconds) / spanSeconds;
}

/** Ends with the first decimal that is in doubt. Undefined if the stamps do not show the rate. */
export function rateFigure(
  rateHz: number | null,
  doubtHz: number | undefined,
  maxDecimals: number,
): string | undefined {
  if (rateHz === null || !((doubtHz ?? 0) <= MAX_RATE_DOUBT * rateHz)) return undefined;
  const decimals = Math.ceil(-Math.log10(doubtHz ?? 0));
  return rateHz.toFixed(Math.min(Math.max(decimals, 0), maxDecimals));
}
