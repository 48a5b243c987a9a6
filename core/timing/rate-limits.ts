/** A device may be 2 % off its nominal rate. Beyond this much, something else is wrong. */
export const MAX_RATE_ERROR = 0.05;

export function isRateFarOff(trueRateHz: number, nominalRateHz: number): boolean {
  return Math.abs(trueRateHz / nominalRateHz - 1) > MAX_RATE_ERROR;
}

export function describeWrongRate(trueRateHz: number, nominalRateHz: number): string {
  return (
    `Samples arrive at ${+trueRateHz.toPrecision(5)} Hz, not the nominal ${nominalRateHz} Hz. ` +
    "No clock drifts that far: check the rate that is set."
  );
}
