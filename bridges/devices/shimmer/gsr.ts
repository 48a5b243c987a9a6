/** In the order of the firmware's codes. */
export const GSR_RANGES = ["8-63k", "63-220k", "220-680k", "680-4700k", "auto"] as const;
export const AUTO_RANGE = GSR_RANGES.indexOf("auto");

const FEEDBACK_KILOHMS = [40.2, 287, 1000, 3300];
const SPAN_EDGES_KILOHMS = [8, 63, 220, 680, 4700];
// The amplifier's 0.5 V reference, on a 12-bit converter that spans 3 V.
const REFERENCE_COUNTS = 682.5;

export function gsrRangeOf(word: number): number {
  return word >> 14;
}

/** As in the vendor's software, a fixed range limits the result to its span. */
export function gsrMicrosiemens(word: number, setRange: number): number {
  const range = gsrRangeOf(word);
  // Below the reference, as with open electrodes, the formula would turn negative.
  const counts = Math.max(word & 0x0fff, Math.ceil(REFERENCE_COUNTS));
  const kilohms = FEEDBACK_KILOHMS[range]! / (counts / REFERENCE_COUNTS - 1);
  if (setRange !== range) return 1000 / kilohms;
  const [least, most] = [SPAN_EDGES_KILOHMS[range]!, SPAN_EDGES_KILOHMS[range + 1]!];
  return 1000 / Math.min(Math.max(kilohms, least), most);
}

/** What the device sends for a conductance. */
export function gsrWord(microsiemens: number, setRange: number): number {
  const edgesBelow = SPAN_EDGES_KILOHMS.slice(1, -1).filter((edge) => edge < 1000 / microsiemens);
  const range = setRange === AUTO_RANGE ? edgesBelow.length : setRange;
  const counts = ((microsiemens * FEEDBACK_KILOHMS[range]!) / 1000 + 1) * REFERENCE_COUNTS;
  return (range << 14) | Math.min(Math.round(counts), 0x0fff);
}
